// Package publish is the one path from a file to a signed, durable certificate.
// It only ever reads the user's folders, and knows nothing of radios or actors.
// docs/folders.md gives the rules as users see them.
//
//  1. A run walks a folder, and compares each file with its note (walk.go, file.go).
//  2. A changed file is read into the store, and becomes a proposal (read.go). A
//     file that has gone becomes a proposed tombstone (tombstone.go).
//  3. The signer numbers and signs the proposals, and adds the channel's seal (signer.go, seal.go).
//  4. The certificates are written to the journal, which is flushed (journal.go).
//  5. Only then do they enter the store's files, and the node is told of them.
//
// Uploads and descriptions join at step 3. So do the versions that neighbors
// bring back to a publisher that was restored from a backup (overtaken.go).
package publish

import (
	"crypto/ed25519"
	"errors"
	"io"
	"maps"
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// Options are what a Publisher needs of its node.
type Options struct {
	Store *storage.Store
	Key   func() (ed25519.PrivateKey, error)
	Now   func() time.Time
	// MaxFiles bounds the paths of a channel, deleted ones too.
	MaxFiles int
	// Mends counts the times that the store has been mended, each of which may undo unflushed writes.
	Mends func() int
	// Announce gets, in order, the durable changes to the store's files. It must not block.
	Announce func([]storage.Change)
	// ListingOf returns the details of a channel's listing, given those of its
	// description, and whether the channel is unlisted.
	ListingOf func(about map[string]string) (details map[string]string, unlisted bool)
}

// A Publisher signs all of one node's certificates. It is safe for concurrent use.
type Publisher struct {
	store    *storage.Store
	now      func() time.Time
	signer   *signer
	sources  sources
	troubles troubles
	useless  uselessSources
}

// New returns the Publisher of a store. There must be only one.
func New(o Options) *Publisher {
	return &Publisher{
		store: o.Store, now: o.Now, signer: newSigner(o),
		sources: sources{store: o.Store}, troubles: troubles{store: o.Store},
	}
}

// Recover takes in the certificates that were durable, but not yet among the
// store's files, when the node crashed or the store was mended.
func (p *Publisher) Recover() error { return p.signer.recover() }

// Import stores the bytes of an upload, for Put.
func (p *Publisher) Import(r io.Reader, size int64, chunkSize int) (messages.Content, error) {
	content, gain, err := p.store.Import(r, size, chunkSize)
	p.signer.announceWhole(gain.Files)
	return content, err
}

// Put signs c as the next version of its path and seals the channel, unless the
// version held says the same. c's content must have been imported.
func (p *Publisher) Put(ticket messages.Ticket, c *messages.Certificate) error {
	// A change that failed half way may wait in the journal, and c must be compared with that.
	if err := p.Recover(); err != nil {
		return err
	}
	tag := ticket.Channel().Tag()
	held, err := heldFile(p.store, tag, messages.FileIDOf(tag, c.Path))
	if err != nil {
		return err
	}
	same := held.Latest != nil && sameSubstance(held.Latest, c) || held.Latest == nil && c.Deleted && len(c.Details) == 0
	if same {
		return p.signer.commit(ticket, nil, sealed)
	}
	if !c.Deleted {
		all, err := p.sources.of(tag)
		if err != nil {
			return err
		}
		_, hasMain := mainSource(all)
		c.Details = markOrigin(c.Details, hasMain)
	}
	return p.commitOne(ticket, c, sealed)
}

// State signs c as the next version of its path, in a channel that has no seal and no listing.
func (p *Publisher) State(ticket messages.Ticket, c *messages.Certificate) error {
	return p.commitOne(ticket, c, unsealed)
}

func (p *Publisher) commitOne(ticket messages.Ticket, c *messages.Certificate, how sealing) error {
	d := &proposal{cert: c}
	if err := p.signer.commit(ticket, []*proposal{d}, how); err != nil {
		return err
	}
	return d.err
}

// heldFile returns a File without Latest if the store has none.
func heldFile(store *storage.Store, tag messages.ChannelTag, id messages.FileID) (storage.File, error) {
	f, err := store.File(tag, id)
	if errors.Is(err, storage.ErrNotFound) {
		err = nil
	}
	return f, err
}

// recordOf returns the record of f's latest version, which is zero if there is none.
func recordOf(f storage.File) messages.Record {
	if f.Latest == nil {
		return messages.Record{}
	}
	return f.Latest.Record()
}

// sameSubstance reports whether two versions differ only in their numbers and times.
func sameSubstance(a, b *messages.Certificate) bool {
	return a.Deleted == b.Deleted && a.Executable == b.Executable && a.Content == b.Content &&
		maps.Equal(markOrigin(a.Details, false), markOrigin(b.Details, false))
}
