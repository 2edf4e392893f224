package actors

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/pace"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/internal/trust"
	"github.com/passby-net/passby/messages"
)

func (k *catalog) authorities() []*channel {
	return slices.DeleteFunc(k.sorted(), func(ch *channel) bool { return ch.Ticket.Name != trust.Channel })
}

func (k *catalog) statements(authority *channel) (all []trust.Statement, err error) {
	for f, err := range k.store.Files(authority.tag) {
		if err != nil {
			return nil, err
		}
		if s, ok := trust.Read(f.Latest); ok {
			all = append(all, s)
		}
	}
	return all, nil
}

// applyTrust follows the publishers that are certified, and blocks those that no longer are.
func (k *catalog) applyTrust(c *stage.Context) error {
	defer func() { k.trustChanged = false }()
	k.trustAt = time.Time{}
	var certified []trust.Statement
	valid, revoked := map[messages.PublicKey]bool{}, map[messages.PublicKey]bool{}
	for _, authority := range k.authorities() {
		statements, err := k.statements(authority)
		if err != nil {
			return err
		}
		for _, s := range statements {
			if s.Revoked {
				revoked[s.Publisher] = true
			} else if s.Valid(c.Now()) && !valid[s.Publisher] {
				valid[s.Publisher], certified = true, append(certified, s)
				k.trustAt = pace.Sooner(k.trustAt, s.Expires)
			}
		}
	}
	for _, s := range certified {
		if err := k.collect(c, s); err != nil {
			return err
		}
	}
	for _, ch := range k.sorted() {
		reason := ""
		switch {
		case ch.Own || ch.Ticket.Name == trust.Channel:
		case revoked[ch.Ticket.Publisher]:
			reason = "its publisher has been revoked"
		case ch.Collected != "" && !valid[ch.Ticket.Publisher]:
			reason = "its publisher is no longer certified"
		}
		if err := k.block(c, ch, reason); err != nil {
			return err
		}
	}
	return nil
}

func (k *catalog) block(c *stage.Context, ch *channel, reason string) error {
	if reason == ch.blocked {
		return nil
	}
	if ch.blocked = reason; reason != "" && len(k.ports) > 0 {
		k.warn(Event{Time: c.Now(), Channel: ch.label(), Detail: "nothing more is accepted: " + reason})
	}
	return k.scan(c, ch)
}
