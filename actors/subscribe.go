package actors

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/pattern"
	"github.com/passby-net/passby/messages"
)

// ErrNotFound is wrapped by errors about a channel, file or publisher that the Node does not know.
var ErrNotFound = errors.New("not found")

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

// prepare checks o, and makes its folder unless that is on an unplugged drive.
func (o *SubscribeOptions) prepare(exports *export.Registry, channel messages.ChannelTag) (err error) {
	if err := o.check(); err != nil || o.To == "" {
		return err
	}
	o.To, err = filepath.Abs(o.To)
	if err != nil {
		return fmt.Errorf("cannot use the folder: %w", err)
	}
	return exports.Prepare(export.Folder{Channel: channel, Dir: o.To})
}

// Subscribe follows a channel, for good: it is kept in the store. Called again,
// it replaces the options.
func (n *Node) Subscribe(ctx context.Context, ticket messages.Ticket, o SubscribeOptions) error {
	if err := catalog.CheckName(ticket.Name); err != nil {
		return err
	}
	if n.life.Err() != nil {
		return ErrClosed
	}
	if err := o.prepare(n.exports, ticket.Channel().Tag()); err != nil {
		return err
	}
	return n.change(ctx, subscribe{newDone(), ticket, o.forCatalog()})
}

// Unsubscribe stops following a channel, given by name or ticket, and frees its
// room in the store. Exported files stay. Of a channel published here, it only
// ends the export.
func (n *Node) Unsubscribe(ctx context.Context, channel string) error {
	return n.change(ctx, unsubscribe{newDone(), channel})
}

// Collect follows the channel of the given name of every publisher that a
// trusted authority certifies, now or later. Each is listed as NAME/PUBLISHER,
// and exported to a subfolder with the publisher's name. Unsubscribe with the
// name ends it.
func (n *Node) Collect(ctx context.Context, name string, o SubscribeOptions) error {
	if err := catalog.CheckName(name); err != nil {
		return err
	}
	trusted, err := askCatalog(ctx, n, listAuthorities{newReply[[]catalog.Subscription]()})
	if err != nil {
		return err
	}
	if len(trusted) == 0 {
		return errors.New("no authority is trusted here, so no publisher is certified; " + advice.TrustFirst)
	}
	if err := o.prepare(n.exports, 0); err != nil {
		return err
	}
	return n.change(ctx, collect{newDone(), catalog.Collection{Name: name, Options: o.forCatalog()}})
}

func (o SubscribeOptions) forCatalog() catalog.Options {
	return catalog.Options{
		To: o.To, Temporary: o.Temporary, Include: o.Include, Exclude: o.Exclude,
		Since: o.Since, Keep: o.Keep, Order: catalog.Order(o.Order), Priority: o.Priority,
	}
}

func subscribeOptionsOf(o catalog.Options) SubscribeOptions {
	return SubscribeOptions{o.To, o.Temporary, o.Include, o.Exclude, o.Since, o.Keep, Order(o.Order), o.Priority}
}
