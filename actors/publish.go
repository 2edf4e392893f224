package actors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// PublishOptions say how a file or folder is published.
type PublishOptions struct {
	// ChunkSize is the unit that is verified and passed on. 0 takes the Node's setting.
	ChunkSize int `json:"chunk_size,omitempty"`
	// Watch has the Node follow the path's changes from now on, also after a restart.
	Watch bool `json:"watch,omitempty"`
	// AllowEmpty lets a path that is empty or gone delete all that it had published.
	AllowEmpty bool `json:"allow_empty,omitempty"`
	// Details are signed with every file. Nil keeps those of its previous version.
	Details *Details `json:"details,omitempty"`
	// Progress, if set, is called with the files looked at and the bytes read so far.
	Progress func(files int, bytes int64) `json:"-"`
}

// Published is what one call of Publish did.
type Published struct {
	Ticket    messages.Ticket `json:"ticket"`
	Added     int             `json:"added"`
	Changed   int             `json:"changed"`
	Deleted   int             `json:"deleted"`
	Unchanged int             `json:"unchanged"`
	Bytes     int64           `json:"bytes"`   // of the added and changed files
	Skipped   []Problem       `json:"skipped"` // links and special files
	Failed    []Problem       `json:"failed"`  // files that could not be published; the rest were
}

// A Problem says why one file was left out.
type Problem struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

// Publish signs a file, or a folder's files under their relative paths, into
// one of this Node's channels. Called again, it publishes what has changed or
// gone. When it returns, the files are safe in the store.
func (n *Node) Publish(ctx context.Context, channel, path string, o PublishOptions) (Published, error) {
	path, err := filepath.Abs(path)
	if err == nil && !o.AllowEmpty {
		_, err = os.Stat(path) // before a mistyped path makes a channel
	}
	if err != nil {
		return Published{}, err
	}
	if err := errors.Join(catalog.CheckName(channel), messages.Content{ChunkSize: cmp.Or(o.ChunkSize, messages.MinChunkSize)}.Check()); err != nil {
		return Published{}, err
	}
	if o.Watch && !utf8.ValidString(path) {
		return Published{}, fmt.Errorf("cannot watch %q, whose name is not UTF-8; rename it", path)
	}
	w := catalog.Watch{Path: path, ChunkSize: o.ChunkSize}
	var r publish.Report
	ticket, err := n.publishing(ctx, channel, func(ctx context.Context, ticket messages.Ticket) (err error) {
		p := n.template.publication(ticket, w)
		p.AllowEmpty, p.Progress, p.WatchFollows = o.AllowEmpty, o.Progress, o.Watch
		if o.Details != nil {
			p.Details = o.Details.encode()
		}
		r, err = n.publisher.Publish(ctx, p)
		return err
	})
	if err == nil && o.Watch {
		err = n.change(ctx, addWatch{newDone(), ticket, w})
	}
	return Published{ticket, r.Added, r.Changed, r.Deleted, r.Unchanged, r.Bytes, problems(r.Skipped), problems(r.Failed)}, err
}

func problems(all []publish.Problem) []Problem {
	converted := make([]Problem, len(all))
	for i, p := range all {
		converted[i] = Problem(p)
	}
	return converted
}

// Put publishes size bytes from r as the next version of one file, and returns
// the channel's ticket. If nothing differs from the version held, that stays.
func (n *Node) Put(ctx context.Context, channel, path string, r io.Reader, size int64, d Details) (messages.Ticket, error) {
	if err := errors.Join(catalog.CheckName(channel), checkPath(path)); err != nil {
		return messages.Ticket{}, err
	}
	if n.life.Err() != nil {
		return messages.Ticket{}, ErrClosed
	}
	// Before the channel is made, so that a reader that fails leaves nothing behind.
	content, err := n.publisher.Import(r, size, cmp.Or(n.settings.ChunkSize, publish.ChunkSizeFor(size, 0)))
	if err != nil {
		return messages.Ticket{}, err
	}
	return n.publishing(ctx, channel, func(_ context.Context, ticket messages.Ticket) error {
		return n.publisher.Put(ticket, &messages.Certificate{Path: path, Modified: n.now(), Content: content, Details: d.encode()})
	})
}

// Delete publishes a tombstone for one file of one of this Node's channels.
func (n *Node) Delete(ctx context.Context, channel, path string) error {
	key, err := n.PublicKey()
	if err != nil {
		return err
	}
	if err := n.publisher.Recover(); err != nil { // a Put that failed half way may yet make the file
		return err
	}
	tag := messages.Ticket{Publisher: key, Name: channel}.Channel().Tag()
	f, err := n.store.File(tag, messages.FileIDOf(tag, path))
	if err != nil && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	if err != nil || f.Latest.Deleted || catalog.CheckName(channel) != nil {
		return fmt.Errorf("%q in channel %q: %w", path, channel, ErrNotFound)
	}
	_, err = n.publishing(ctx, channel, func(_ context.Context, ticket messages.Ticket) error {
		return n.publisher.Put(ticket, &messages.Certificate{Path: path, Modified: n.now(), Deleted: true})
	})
	return err
}

func checkPath(path string) error {
	if messages.Reserved(path) {
		return fmt.Errorf("the path %q is kept for the channel's own use", path)
	}
	return messages.CheckPath(path)
}

// publishing makes the channel if need be, and then runs sign, whose context also ends when the Node closes.
func (n *Node) publishing(ctx context.Context, channel string, sign func(context.Context, messages.Ticket) error) (messages.Ticket, error) {
	key, err := n.PublicKey()
	if err != nil {
		return messages.Ticket{}, err
	}
	ctx, cancel := n.within(ctx)
	defer cancel()
	ticket, mends := messages.Ticket{Publisher: key, Name: channel}, n.mends.soFar()
	if _, err := askCatalog(ctx, n, claimChannel{newDone(), ticket}); err != nil {
		return ticket, err
	}
	err = sign(ctx, ticket)
	return ticket, cmp.Or(err, n.saved(mends))
}

// OnlyFrom reports whether one of this Node's channels has never been fed from
// anything but path. That is also true of a channel that does not exist.
func (n *Node) OnlyFrom(ctx context.Context, channel, path string) (bool, error) {
	if n.life.Err() != nil {
		return false, ErrClosed
	}
	key, err := n.PublicKey()
	if err != nil {
		return false, err
	}
	path, err = filepath.Abs(path)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return false, err
	}
	return n.publisher.OnlyFrom(messages.Ticket{Publisher: key, Name: channel}.Channel().Tag(), path)
}

// Unwatch stops following the changes of a channel's folders. What is published stays.
func (n *Node) Unwatch(ctx context.Context, channel string) error {
	key, err := n.PublicKey()
	if err != nil {
		return err
	}
	return n.change(ctx, removeWatches{newDone(), messages.Ticket{Publisher: key, Name: channel}})
}

// A publicationTemplate is what all of a node's publications have in common.
type publicationTemplate struct {
	life      context.Context
	store     *storage.Store
	exports   *export.Registry
	home      string
	chunkSize int
}

func (t publicationTemplate) publication(ticket messages.Ticket, w catalog.Watch) publish.Publication {
	p := publish.Publication{Ticket: ticket, Path: w.Path, ChunkSize: cmp.Or(w.ChunkSize, t.chunkSize)}
	if t.home != "" {
		p.Skip = []string{t.home}
	}
	exports := t.exports.Recognizer(ticket.Channel().Tag(), followedFolders(t.store))
	p.IsExport = func(path string, _ fs.FileInfo) bool { return exports.IsExport(t.life, path) }
	return p
}

// newPublisher returns the node's one Publisher, which tells the catalog of all that it signs.
func (n *Node) newPublisher() *publish.Publisher {
	return publish.New(publish.Options{
		Store: n.store, Key: n.key, Now: n.now, MaxFiles: n.settings.MaxFiles, Mends: n.mends.soFar,
		Announce: func(changes []storage.Change) { n.catalog.Send(published(changes)) },
		ListingOf: func(description map[string]string) (map[string]string, bool) {
			about := aboutOf(&messages.Certificate{Details: description})
			return about.listing(), about.Unlisted
		},
	})
}

func (n *Node) now() time.Time { return n.tree.Stage.Now() }
