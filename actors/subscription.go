package actors

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/pattern"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/internal/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// ErrNotFound is wrapped by errors about a channel, file or publisher that the Node does not know.
var ErrNotFound = errors.New("not found")

const subscriptionsTable storage.Table = "subscriptions"

// SubscribeOptions say what of a channel is fetched, and where it goes.
type SubscribeOptions struct {
	// To is a folder in which whole, verified files appear. Without one they
	// stay in the store, to be read with Open and passed on.
	To string `json:"to,omitempty"`
	// Temporary has Subscribe's To last only as long as this Node runs, however it ends.
	Temporary bool `json:"temporary,omitempty"`
	// Include limits the files fetched to those that match a pattern, and
	// Exclude leaves some out. Patterns work as in .gitignore: *.jpg, maps/**.
	Include []string `json:"include,omitempty"`
	Exclude []string `json:"exclude,omitempty"`
	// Since leaves out files dated earlier, and Keep all but the last so many
	// episodes. A file without a signed date goes by when it was modified.
	Since time.Time `json:"since,omitzero"`
	Keep  int       `json:"keep,omitempty"`
	// Order says which files come first. Without it, dated episodes come newest
	// first, and plain files as they are found.
	Order Order `json:"order,omitempty"`
	// Priority, from -100 to 100, puts the channel ahead of those with less, on
	// the air and under a quota.
	Priority int `json:"priority,omitempty"`
}

// An Order is one in which a channel's files are fetched.
type Order string

// The orders.
const (
	Newest   Order = "newest"
	Oldest   Order = "oldest"
	Shuffled Order = "random"
)

const maxPriority = 100

func (o *SubscribeOptions) check() error {
	switch {
	case !slices.Contains([]Order{"", Newest, Oldest, Shuffled}, o.Order):
		return fmt.Errorf("order %q is not newest, oldest or random", o.Order)
	case o.Keep < 0:
		return fmt.Errorf("cannot keep %d episodes; give 1 or more, or 0 for all", o.Keep)
	case o.Priority < -maxPriority || o.Priority > maxPriority:
		return fmt.Errorf("priority %d is not from %d to %d", o.Priority, -maxPriority, maxPriority)
	case !utf8.ValidString(o.To):
		return fmt.Errorf("the folder %q has a name that is not UTF-8; rename it", o.To)
	}
	return errors.Join(pattern.Check(o.Include), pattern.Check(o.Exclude))
}

// prepare checks o, and makes its folder.
func (o *SubscribeOptions) prepare() (err error) {
	if err := o.check(); err != nil || o.To == "" {
		return err
	}
	if o.To, err = filepath.Abs(o.To); err == nil {
		err = os.MkdirAll(o.To, 0o777)
	}
	if err != nil {
		return fmt.Errorf("cannot use the folder: %w", err)
	}
	return nil
}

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
	export    *exporterLink
	watchers  []*stage.Ref
}

func (ch *channel) label() string {
	if ch.Collected != "" {
		return ch.Ticket.Name + "/" + ch.Collected
	}
	return ch.Ticket.Name
}

// wants reports whether the subscription takes a file, if there is room.
func (ch *channel) wants(c *messages.Certificate) bool {
	return ch.Own || (len(ch.Include) == 0 || pattern.Match(ch.Include, c.Path)) && !pattern.Match(ch.Exclude, c.Path) &&
		(ch.Since.IsZero() || !dateOf(c).Before(ch.Since))
}

// Subscribe follows a channel, for good: it is kept in the store. Called again,
// it replaces the options.
func (n *Node) Subscribe(ctx context.Context, ticket messages.Ticket, o SubscribeOptions) error {
	if err := checkName(ticket.Name); err != nil {
		return err
	}
	if err := o.prepare(); err != nil {
		return err
	}
	return n.change(ctx, func(c *stage.Context, k *catalog) error {
		s := k.subscription(ticket)
		s.SubscribeOptions, s.Collected, s.Carried = o, "", false
		if s.Run = 0; o.Temporary {
			s.Run = k.id
		}
		clear(k.wishesSent)
		return k.follow(c, s)
	})
}

func checkName(channel string) error {
	if channel == trust.Channel {
		return fmt.Errorf("the channel name %q is kept for authorities; see `passby trust`", channel)
	}
	return messages.CheckChannelName(channel)
}

// Unsubscribe stops following a channel, given by name or ticket, and frees its
// room in the store. Exported files stay. Of a channel published here, it only
// ends the export.
func (n *Node) Unsubscribe(ctx context.Context, channel string) error {
	return n.change(ctx, func(c *stage.Context, k *catalog) error {
		if done, err := k.uncollect(c, channel); done || err != nil {
			return err
		}
		ch, err := k.find(channel)
		switch {
		case err != nil:
			return err
		case ch.Carried:
			return fmt.Errorf("%q is only carried for neighbors; a node run without --carry drops it", channel)
		case ch.Collected != "":
			return fmt.Errorf("%q is followed for all certified publishers; unsubscribe from %q", ch.label(), ch.Ticket.Name)
		case ch.Own && ch.To == "":
			return fmt.Errorf("%q is published here, and its versions must be kept; to empty it, publish an empty folder with --allow-empty", channel)
		case ch.Own:
			s := ch.subscription
			s.SubscribeOptions = SubscribeOptions{}
			return k.follow(c, s)
		}
		return k.unfollow(c, ch)
	})
}

// find returns the channel with a name or ticket.
func (k *catalog) find(name string) (*channel, error) {
	var found []*channel
	ticket, ticketErr := messages.ParseTicket(name)
	for _, ch := range k.sorted() {
		if ch.Ticket.Name != trust.Channel && (ch.label() == name || ticketErr == nil && ch.Ticket == ticket) {
			found = append(found, ch)
		}
	}
	// Nobody chose the carried ones, so they must not make a name ambiguous.
	if chosen := slices.DeleteFunc(slices.Clone(found), func(ch *channel) bool { return ch.Carried }); len(chosen) > 0 {
		found = chosen
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fmt.Errorf("%d publishers have a channel %q; give its ticket, which `passby channels` shows", len(found), name)
	case ticketErr != nil && strings.HasPrefix(name, "passby1"):
		return nil, ticketErr
	}
	return nil, fmt.Errorf("channel %q: %w; `passby channels` lists those followed here", name, ErrNotFound)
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

func readNotes[T subscription | collection](store *storage.Store, table storage.Table) (all []T, err error) {
	for note, err := range store.Notes(table, nil) {
		var v T
		if err == nil {
			err = json.Unmarshal(note.Value, &v)
		}
		if err != nil {
			return nil, fmt.Errorf("read the %s: %w", table, err)
		}
		all = append(all, v)
	}
	return all, nil
}

func putNote[T subscription | collection](store *storage.Store, table storage.Table, key []byte, v T) error {
	value, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return store.PutNote(table, key, value)
}

func (k *catalog) channel(s subscription) *channel {
	tag := s.Ticket.Channel().Tag()
	if k.channels[tag] == nil {
		k.channels[tag], k.trustChanged = &channel{tag: tag}, true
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
		change, err := k.store.SetWanted(ch.tag, f.Latest.File(), want)
		if err != nil {
			return err
		}
		k.apply(c, change)
	}
	return nil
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
	for _, ref := range ch.watchers {
		c.Stop(ref)
	}
	ch.export, ch.watchers = nil, nil
}
