package actors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/actorsys/stage"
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
	if err := errors.Join(checkName(channel), messages.Content{ChunkSize: cmp.Or(o.ChunkSize, messages.MinChunkSize)}.Check()); err != nil {
		return Published{}, err
	}
	if o.Watch && !utf8.ValidString(path) {
		return Published{}, fmt.Errorf("cannot watch %q, whose name is not UTF-8; rename it", path)
	}
	w := watch{path, o.ChunkSize}
	p, err := n.publication(channel, w)
	if err != nil {
		return Published{}, err
	}
	p.AllowEmpty, p.Progress = o.AllowEmpty, o.Progress
	if o.Details != nil {
		p.Details = o.Details.encode()
	}
	var r publish.Report
	ticket, err := n.publishing(ctx, channel, func(ctx context.Context, _ messages.Ticket) (err error) {
		r, err = publish.Publish(ctx, p)
		return err
	})
	if err == nil && o.Watch {
		err = n.change(ctx, func(c *stage.Context, k *catalog) error { return k.addWatch(c, ticket, w) })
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

func (w *wiring) publication(channel string, what watch) (publish.Publication, error) {
	key, err := w.key()
	p := publish.Publication{
		Store: w.store, Key: key, Channel: channel, Path: what.Path, ChunkSize: cmp.Or(what.ChunkSize, w.settings.ChunkSize),
		Changed: func(changes []storage.Change) { w.catalog.Send(published(changes)) },
	}
	if err == nil {
		p.Adding = w.roomIn(messages.Ticket{Publisher: messages.PublicKeyOf(key), Name: channel}.Channel().Tag())
	}
	if w.home != "" {
		p.Skip = []string{w.home}
	}
	return p, err
}

// Put publishes size bytes from r as the next version of one file, and returns
// the channel's ticket. If nothing differs from the version held, that stays.
func (n *Node) Put(ctx context.Context, channel, path string, r io.Reader, size int64, d Details) (messages.Ticket, error) {
	if err := errors.Join(checkName(channel), checkPath(path)); err != nil {
		return messages.Ticket{}, err
	}
	if n.life.Err() != nil {
		return messages.Ticket{}, ErrClosed
	}
	// Before the channel is made, so that a reader that fails leaves nothing behind.
	content, gain, err := n.store.Import(r, size, cmp.Or(n.settings.ChunkSize, publish.ChunkSizeFor(size, 0)))
	if err != nil {
		return messages.Ticket{}, err
	}
	n.catalog.Send(filesChanged(gain.Files))
	return n.publishing(ctx, channel, func(ctx context.Context, ticket messages.Ticket) error {
		return n.inCatalog(ctx, func(c *stage.Context, k *catalog) error {
			cert, tag := &messages.Certificate{Path: path, Modified: c.Now(), Content: content, Details: d.encode()}, ticket.Channel().Tag()
			if f, err := k.store.File(tag, messages.FileIDOf(tag, path)); err == nil && f.Latest.Content == content && maps.Equal(f.Latest.Details, cert.Details) {
				k.published(c, published{{File: f}}) // the import may have mended it
				return nil
			}
			return k.sign(c, ticket, cert)
		})
	})
}

// Delete publishes a tombstone for one file of one of this Node's channels.
func (n *Node) Delete(ctx context.Context, channel, path string) error {
	key, err := n.PublicKey()
	if err != nil {
		return err
	}
	tag := messages.Ticket{Publisher: key, Name: channel}.Channel().Tag()
	f, err := n.store.File(tag, messages.FileIDOf(tag, path))
	if err != nil && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	if err != nil || f.Latest.Deleted || checkName(channel) != nil {
		return fmt.Errorf("%q in channel %q: %w", path, channel, ErrNotFound)
	}
	_, err = n.publishing(ctx, channel, func(ctx context.Context, ticket messages.Ticket) error {
		return n.inCatalog(ctx, func(c *stage.Context, k *catalog) error {
			return k.sign(c, ticket, &messages.Certificate{Path: path, Modified: c.Now(), Deleted: true})
		})
	})
	return err
}

func checkPath(path string) error {
	if messages.Reserved(path) {
		return fmt.Errorf("the path %q is kept for the channel's own use", path)
	}
	return messages.CheckPath(path)
}
