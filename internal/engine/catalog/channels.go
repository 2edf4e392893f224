package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// ErrChannelLimit is wrapped by the error about a channel that is one too many.
var ErrChannelLimit = errors.New("this node is at its limit")

// Channels are the channels of a node, by their tags.
type Channels map[messages.ChannelTag]*Channel

// Of returns the channel with a ticket, or nil.
func (all Channels) Of(ticket messages.Ticket) *Channel { return all[ticket.Channel().Tag()] }

// Subscription returns the subscription to a channel, which is an empty one if there is none.
func (all Channels) Subscription(ticket messages.Ticket) Subscription {
	if ch := all.Of(ticket); ch != nil {
		return ch.Subscription
	}
	return Subscription{Ticket: ticket}
}

// Put adds a channel, or replaces its subscription.
func (all Channels) Put(s Subscription) *Channel {
	tag := s.Ticket.Channel().Tag()
	if all[tag] == nil {
		all[tag] = &Channel{Tag: tag}
	}
	all[tag].Subscription = s
	return all[tag]
}

// Where returns the channels that pass, by name. A map's order would not replay.
func (all Channels) Where(pass func(*Channel) bool) (found []*Channel) {
	for _, ch := range all {
		if pass(ch) {
			found = append(found, ch)
		}
	}
	slices.SortFunc(found, func(a, b *Channel) int { return cmp.Or(cmp.Compare(a.Label(), b.Label()), cmp.Compare(a.Tag, b.Tag)) })
	return found
}

// Sorted returns every channel, by name.
func (all Channels) Sorted() []*Channel { return all.Where(func(*Channel) bool { return true }) }

// Authorities returns the channels of the trusted authorities.
func (all Channels) Authorities() []*Channel { return all.Where((*Channel).IsAuthority) }

// Named returns the channels that a user may mean by a name or a ticket.
func (all Channels) Named(name string) []*Channel {
	ticket, err := messages.ParseTicket(name)
	found := all.Where(func(ch *Channel) bool {
		return !ch.IsAuthority() && (ch.Label() == name || err == nil && ch.Ticket == ticket)
	})
	// Nobody chose the carried ones, so they must not make a name ambiguous.
	if chosen := slices.DeleteFunc(slices.Clone(found), func(ch *Channel) bool { return ch.Carried }); len(chosen) > 0 {
		return chosen
	}
	return found
}

// RoomFor refuses a new channel beyond the limit. Those that are only carried have a limit of their own.
func (all Channels) RoomFor(s Subscription, limit int) error {
	if ch := all.Of(s.Ticket); s.Carried || ch != nil && !ch.Carried || len(all) < limit {
		return nil
	}
	chosen := 0
	for _, ch := range all {
		if !ch.Carried {
			chosen++
		}
	}
	if chosen < limit {
		return nil
	}
	return fmt.Errorf("%w of %d channels; unsubscribe from one, or raise max_channels", ErrChannelLimit, limit)
}

// CheckName says why users cannot have a channel of that name, or returns nil.
func CheckName(name string) error {
	if name == trust.Channel {
		return fmt.Errorf("the channel name %q is kept for authorities; "+advice.SeeTrust, name)
	}
	return messages.CheckChannelName(name)
}

// HasRoomFor reports whether a channel in the index can take a certificate, given
// the limit on its paths. Deleted files count, since they cost as much to remember.
func HasRoomFor(index *discover.Index, c *messages.Certificate, limit int) bool {
	isKnown := func(path string) bool { return index.Get(c.Channel, messages.FileIDOf(c.Channel, path)).Version > 0 }
	if !index.Has(c.Channel) || index.Files(c.Channel) < limit || messages.Reserved(c.Path) || isKnown(c.Path) {
		return true
	}
	paths := index.Files(c.Channel)
	for _, reserved := range []string{messages.SealPath, messages.AboutPath} {
		if isKnown(reserved) {
			paths--
		}
	}
	return paths < limit
}
