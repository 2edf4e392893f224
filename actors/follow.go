package actors

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/internal/files/pattern"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const subscriptionsTable storage.Table = "subscriptions"

// A subscription is what the store keeps of a channel, as JSON.
type subscription struct {
	Ticket messages.Ticket `json:"ticket"`
	SubscribeOptions
	Own       bool              `json:"own,omitempty"`       // published here
	Collected string            `json:"collected,omitempty"` // the publisher's name, if it is followed because it is certified
	Carried   bool              `json:"carried,omitempty"`   // followed only for neighbors
	Run       messages.SenderID `json:"run,omitempty"`       // that a temporary folder is for
	Watches   []watch           `json:"watches,omitempty"`
}

type channel struct {
	subscription
	tag       messages.ChannelTag
	blocked   string // why nothing is accepted from its publisher
	overQuota int    // files left out for want of room
	tooLong   bool   // files have been left out for max_files
	cost      int    // of its certificates, if it is carried
	diskLog   rateLimitedLog
	export    *exporterLink
	watchers  []*watcherLink
}

func (ch *channel) label() string {
	if ch.Collected != "" {
		return ch.Ticket.Name + "/" + ch.Collected
	}
	return ch.Ticket.Name
}

// isAuthority reports whether it holds an authority's statements, and no files.
func (ch *channel) isAuthority() bool { return ch.Ticket.Name == trust.Channel }

// wants reports whether the subscription takes a file, if there is room.
func (ch *channel) wants(c *messages.Certificate) bool {
	return ch.Own || (len(ch.Include) == 0 || pattern.Match(ch.Include, c.Path)) && !pattern.Match(ch.Exclude, c.Path) &&
		(ch.Since.IsZero() || !dateOf(c).Before(ch.Since))
}

// find returns the channel with a name or ticket.
func (k *catalog) find(name string) (*channel, error) {
	ticket, ticketErr := messages.ParseTicket(name)
	found := k.where(func(ch *channel) bool {
		return !ch.isAuthority() && (ch.label() == name || ticketErr == nil && ch.Ticket == ticket)
	})
	// Nobody chose the carried ones, so they must not make a name ambiguous.
	if chosen := slices.DeleteFunc(slices.Clone(found), func(ch *channel) bool { return ch.Carried }); len(chosen) > 0 {
		found = chosen
	}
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

func (k *catalog) subscription(ticket messages.Ticket) subscription {
	if ch := k.channels[ticket.Channel().Tag()]; ch != nil {
		return ch.subscription
	}
	return subscription{Ticket: ticket}
}

func (k *catalog) load(c *stage.Context) (err error) {
	subscriptions, err := readNotes[subscription](k.store, subscriptionsTable)
	if err != nil {
		return err
	}
	if k.collections, err = readNotes[collection](k.store, collectionsTable); err != nil {
		return err
	}
	if err := k.loadDirectory(); err != nil {
		return err
	}
	for _, s := range subscriptions {
		if s.Temporary && s.Run != k.id {
			s.To, s.Temporary = "", false
		}
		ch := k.channel(s)
		if err := k.scan(c, ch); err != nil {
			return err
		}
		if len(k.ports) > 0 { // a node that only works on its store starts nothing unasked
			k.startChildren(c, ch)
		}
	}
	if k.loadWishes(); len(k.ports) > 0 {
		err = k.carryWished(c)
	}
	return errors.Join(err, k.applyTrust(c))
}

func (k *catalog) channel(s subscription) *channel {
	tag := s.Ticket.Channel().Tag()
	if k.channels[tag] == nil {
		k.channels[tag] = &channel{tag: tag}
	}
	k.channels[tag].subscription = s
	return k.channels[tag]
}

// follow stores a subscription, and brings the node in line with it.
func (k *catalog) follow(c *stage.Context, s subscription) error {
	if err := k.roomForChannel(s); err != nil {
		return err
	}
	id := s.Ticket.Channel()
	if err := putNote(k.store, subscriptionsTable, id[:], s); err != nil {
		return err
	}
	ch := k.channel(s)
	k.judge(c, ch)
	k.startChildren(c, ch)
	err := k.scan(c, ch)
	k.check(c, err)
	k.rerank(ch)
	return err
}

// scan puts a channel's files in the index, wanted or not as its options say.
func (k *catalog) scan(c *stage.Context, ch *channel) error {
	if k.index.Has(ch.tag) == (ch.blocked != "") {
		k.forgetCatalogs()
	}
	k.changed(ch)
	ch.overQuota, ch.cost = 0, 0
	if k.index.Add(ch.tag); ch.blocked != "" {
		k.index.Drop(ch.tag)
	}
	for f, err := range k.store.Files(ch.tag) {
		if err != nil {
			return err
		}
		if ch.Carried {
			ch.cost += certificateCost(f.Latest)
		}
		// Of a blocked publisher, what is whole stays readable, and no more is fetched.
		want := ch.wants(f.Latest) && (ch.blocked == "" || f.Wanted && f.Complete()) && (f.Wanted || !k.planned(ch))
		if want == f.Wanted || f.Latest.Deleted {
			k.enter(f)
			continue
		}
		if err := k.setWanted(c, ch, f.Latest.File(), want); err != nil {
			return err
		}
	}
	return nil
}

// setWanted leaves a file that clashes as it is, so that it holds up no other.
func (k *catalog) setWanted(c *stage.Context, ch *channel, id messages.FileID, wanted bool) error {
	change, err := k.store.SetWanted(ch.tag, id, wanted)
	if errors.Is(err, storage.ErrClash) {
		k.check(c, err)
		change.File, err = k.store.File(ch.tag, id)
	}
	if err == nil {
		k.apply(c, change)
	}
	return err
}

func (k *catalog) unfollow(c *stage.Context, ch *channel) (err error) {
	defer func() { k.check(c, err) }()
	unwanted, err := k.store.DropChannel(ch.tag)
	if k.unwanted = append(k.unwanted, unwanted...); err != nil {
		return err
	}
	id := ch.Ticket.Channel()
	if err := k.store.DeleteNote(subscriptionsTable, id[:]); err != nil {
		return err
	}
	k.stopChildren(c, ch)
	k.index.Drop(ch.tag)
	k.forgetCatalogs()
	k.changed(ch)
	delete(k.channels, ch.tag)
	k.trustChanged = k.trustChanged || ch.isAuthority() || len(k.collections) > 0 // a collection may take it up
	return nil
}

func (k *catalog) startChildren(c *stage.Context, ch *channel) {
	k.stopChildren(c, ch)
	if ch.To != "" {
		k.startExporter(c, ch)
	}
	for _, w := range ch.Watches {
		if len(k.ports) > 0 {
			k.startWatcher(c, ch, w)
		}
	}
}

func (k *catalog) stopChildren(c *stage.Context, ch *channel) {
	if ch.export != nil {
		ch.export.stop(c)
	}
	for _, w := range ch.watchers {
		w.cancel()
		c.Stop(&w.ref)
	}
	ch.export, ch.watchers = nil, nil
}

func (k *catalog) sorted() []*channel { return k.where(func(*channel) bool { return true }) }

// where returns the channels that pass, by name. A map's order would not replay.
func (k *catalog) where(pass func(*channel) bool) (found []*channel) {
	for _, ch := range k.channels {
		if pass(ch) {
			found = append(found, ch)
		}
	}
	slices.SortFunc(found, func(a, b *channel) int {
		return cmp.Or(cmp.Compare(a.label(), b.label()), cmp.Compare(a.tag, b.tag))
	})
	return found
}
