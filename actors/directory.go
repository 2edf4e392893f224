package actors

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/messages"
)

// A Listing is a channel that has been heard of. Anyone can list any name, so
// only the fingerprint tells whose it is.
type Listing struct {
	Name        string          `json:"name"`
	Ticket      messages.Ticket `json:"ticket"`
	Fingerprint string          `json:"fingerprint"`
	About       About           `json:"about"`
	Followed    bool            `json:"followed"`
}

// Describe sets what is said of one of this Node's channels, which it makes if need be.
func (n *Node) Describe(ctx context.Context, channel string, a About) (messages.Ticket, error) {
	if err := catalog.CheckName(channel); err != nil {
		return messages.Ticket{}, err
	}
	return n.publishing(ctx, channel, func(_ context.Context, ticket messages.Ticket) error {
		return n.publisher.Put(ticket, &messages.Certificate{Path: messages.AboutPath, Deleted: true, Modified: n.now(), Details: a.encode()})
	})
}

// Nearby returns the listed channels that this Node has heard of, by name.
func (n *Node) Nearby(ctx context.Context) ([]Listing, error) {
	return askCatalog(ctx, n, listNearby{newReply[[]Listing]()})
}

// Resolve returns the one channel, listed or followed, with a name, given as NAME or as NAME@ and the
// start of its publisher's fingerprint.
func (n *Node) Resolve(ctx context.Context, name string) (Listing, error) {
	all, err := n.Nearby(ctx)
	if err != nil {
		return Listing{}, err
	}
	channels, err := n.Channels(ctx)
	if err != nil {
		return Listing{}, err
	}
	for _, ch := range channels { // followed channels count too, so that a stranger's listing cannot take an unlisted channel's name
		if !slices.ContainsFunc(all, func(l Listing) bool { return l.Ticket == ch.Ticket }) {
			all = append(all, Listing{ch.Ticket.Name, ch.Ticket, ch.Ticket.Publisher.Fingerprint(), ch.About, !ch.Carried})
		}
	}
	name = norm.NFC.String(name)
	var found []Listing
	var choices []string
	for _, l := range all {
		if prefix, ok := strings.CutPrefix(name, l.Name+"@"); l.Name == name || ok && strings.HasPrefix(l.Fingerprint, strings.ToLower(prefix)) {
			found, choices = append(found, l), append(choices, l.Name+"@"+l.Fingerprint)
		}
	}
	switch len(found) {
	case 0:
		return Listing{}, fmt.Errorf("a listed channel %q: %w; "+advice.ListNearby+", and any other needs its ticket", name, ErrNotFound)
	case 1:
		return found[0], nil
	}
	const shown = 8
	return Listing{}, fmt.Errorf("%d publishers have a channel %q; ask yours for the fingerprint, and give one of: %s",
		len(found), name, strings.Join(choices[:min(len(choices), shown)], ", "))
}
