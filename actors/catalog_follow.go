package actors

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const subscriptionsTable storage.Table = "subscriptions"

// subscriptions begins, changes and ends the following of channels.
type subscriptions struct {
	*reporter
	store       *storage.Store
	files       *fileIndex
	node        messages.SenderID
	maxChannels int
	onAir       bool
	standing    trust.Standing // as the authorities last gave it
}

func (t *subscriptions) load(c *stage.Context) error {
	all, err := readNotes[catalog.Subscription](t.store, subscriptionsTable)
	if err != nil {
		return err
	}
	for _, s := range all {
		if s.Temporary && s.Run != t.node {
			s.To, s.Temporary = "", false
		}
		ch := t.files.channels.Put(s)
		if err := t.files.scan(c, ch); err != nil {
			return err
		}
		if t.onAir { // a node that only works on its store starts nothing unasked
			t.files.children.start(c, ch)
		}
	}
	return nil
}

// follow stores a subscription, and brings the node in line with it.
func (t *subscriptions) follow(c *stage.Context, s catalog.Subscription) error {
	if err := t.files.channels.RoomFor(s, t.maxChannels); err != nil {
		return err
	}
	id := s.Ticket.Channel()
	if err := putNote(t.store, subscriptionsTable, id[:], s); err != nil {
		return err
	}
	ch := t.files.channels.Put(s)
	t.judge(c.Now(), ch)
	t.files.children.start(c, ch)
	err := t.files.scan(c, ch)
	t.files.errors.check(c.Now(), err)
	t.files.rerank(c.Now(), ch)
	return err
}

func (t *subscriptions) unfollow(c *stage.Context, ch *catalog.Channel) error {
	unwanted, err := t.store.DropChannel(ch.Tag)
	t.files.unwanted = append(t.files.unwanted, unwanted...)
	if err == nil {
		id := ch.Ticket.Channel()
		err = t.store.DeleteNote(subscriptionsTable, id[:])
	}
	if err != nil {
		t.files.errors.check(c.Now(), err)
		return err
	}
	t.files.children.stop(c, ch.Tag)
	t.files.drop(ch)
	return nil
}

// judge blocks or unblocks a channel, and reports whether that is a change.
func (t *subscriptions) judge(now time.Time, ch *catalog.Channel) bool {
	changed := ch.Judge(t.standing)
	if changed && ch.Blocked != "" && t.onAir {
		t.warn(channelWarning(now, &ch.Subscription, "nothing more is accepted: "+ch.Blocked))
	}
	return changed
}

func (t *subscriptions) subscribe(c *stage.Context, ticket messages.Ticket, o catalog.Options) error {
	s := t.files.channels.Subscription(ticket)
	s.Options, s.Collected, s.Carried, s.Run = o, "", false, 0
	if o.Temporary {
		s.Run = t.node
	}
	return t.follow(c, s)
}

func (t *subscriptions) unsubscribe(c *stage.Context, name string) error {
	ch, err := findChannel(t.files.channels, name)
	switch {
	case err != nil:
		return err
	case ch.Carried:
		return fmt.Errorf("%q is only carried for neighbors; "+advice.StopCarrying, name)
	case ch.Collected != "":
		return fmt.Errorf("%q is followed for all certified publishers; unsubscribe from %q", ch.Label(), ch.Ticket.Name)
	case ch.Own && ch.To == "":
		return fmt.Errorf("%q is published here, and its versions must be kept; to empty it, "+advice.EmptyChannel, name)
	case ch.Own:
		s := ch.Subscription
		s.Options = catalog.Options{}
		return t.follow(c, s)
	}
	return t.unfollow(c, ch)
}

func (t *subscriptions) claim(c *stage.Context, ticket messages.Ticket) error {
	s := t.files.channels.Subscription(ticket)
	if s.Own {
		return nil
	}
	s.Own, s.Collected, s.Carried = true, "", false
	return t.follow(c, s)
}

func (t *subscriptions) addWatch(c *stage.Context, ticket messages.Ticket, w catalog.Watch) error {
	s := t.files.channels.Subscription(ticket)
	s.Watches = append(slices.DeleteFunc(slices.Clone(s.Watches), func(old catalog.Watch) bool { return old.Path == w.Path }), w)
	return t.follow(c, s)
}

func (t *subscriptions) removeWatches(c *stage.Context, ticket messages.Ticket) error {
	s := t.files.channels.Subscription(ticket)
	if len(s.Watches) == 0 {
		return fmt.Errorf("a watch on channel %q: %w", ticket.Name, ErrNotFound)
	}
	s.Watches = nil
	return t.follow(c, s)
}

// findChannel returns the one channel with a name or ticket.
func findChannel(all catalog.Channels, name string) (*catalog.Channel, error) {
	found := all.Named(name)
	_, ticketErr := messages.ParseTicket(name)
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fmt.Errorf("%d publishers have a channel %q; give its ticket, "+advice.ListTickets, len(found), name)
	case ticketErr != nil && strings.HasPrefix(name, "passby1"):
		return nil, ticketErr
	}
	return nil, fmt.Errorf("channel %q: %w; "+advice.ListFollowed, name, ErrNotFound)
}
