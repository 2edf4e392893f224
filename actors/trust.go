package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func (k *catalog) authorities() []*channel {
	return k.where((*channel).isAuthority)
}

func readStatements(store *storage.Store, authority messages.ChannelTag) (all []trust.Statement, err error) {
	for f, err := range store.Files(authority) {
		if err != nil {
			return nil, err
		}
		if s, ok := trust.Read(f.Latest); ok {
			all = append(all, s)
		}
	}
	return all, nil
}

// A standing is what the trusted authorities say of publishers.
type standing struct{ certified, revoked map[messages.PublicKey]bool }

// objection says why nothing is accepted in a channel, if that is so.
func (s standing) objection(ch *channel) string {
	switch {
	case ch.Own || ch.isAuthority():
	case s.revoked[ch.Ticket.Publisher]:
		return "its publisher has been revoked"
	case ch.Collected != "" && !s.certified[ch.Ticket.Publisher]:
		return "its publisher is no longer certified"
	}
	return ""
}

// applyTrust follows the publishers that are certified, and blocks those that no longer are.
func (k *catalog) applyTrust(c *stage.Context) error {
	defer func() { k.trustChanged = false }()
	certified, err := k.readStanding(c.Now())
	if err != nil {
		return err
	}
	for _, s := range certified {
		if err := k.collect(c, s); err != nil {
			return err
		}
	}
	for _, ch := range k.sorted() {
		if k.judge(c, ch) {
			if err := k.scan(c, ch); err != nil {
				return err
			}
		}
	}
	return nil
}

// readStanding returns the first valid statement on each certified publisher.
func (k *catalog) readStanding(now time.Time) (certified []trust.Statement, err error) {
	k.trustAt = time.Time{}
	read := standing{map[messages.PublicKey]bool{}, map[messages.PublicKey]bool{}}
	for _, authority := range k.authorities() {
		statements, err := readStatements(k.store, authority.tag)
		if err != nil {
			return nil, err
		}
		for _, s := range statements {
			if s.Revoked {
				read.revoked[s.Publisher] = true
			} else if s.Valid(now) && !read.certified[s.Publisher] {
				read.certified[s.Publisher], certified = true, append(certified, s)
				k.trustAt = pace.Sooner(k.trustAt, s.Expires)
			}
		}
	}
	k.standing = read
	return certified, nil
}

// judge blocks or unblocks a channel, and reports whether that is a change.
func (k *catalog) judge(c *stage.Context, ch *channel) bool {
	reason := k.standing.objection(ch)
	if reason == ch.blocked {
		return false
	}
	if ch.blocked = reason; reason != "" && len(k.ports) > 0 {
		k.warn(Event{Time: c.Now(), Channel: ch.label(), Detail: "nothing more is accepted: " + reason})
	}
	return true
}
