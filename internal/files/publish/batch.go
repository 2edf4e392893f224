package publish

import (
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A batch is the certificates of one commit, while they are signed.
type batch struct {
	signer *signer
	key    ed25519.PrivateKey
	ticket messages.Ticket
	tag    messages.ChannelTag
	sum    channelSum // as it will be afterwards
	certs  []*messages.Certificate
	latest map[place]*messages.Certificate // of certs
}

// A place is a path in the batch's channel, or in the directory.
type place struct {
	channel messages.ChannelTag
	path    string
}

// held returns the newest certificate at a place, or nil.
func (b *batch) held(at place) (*messages.Certificate, error) {
	if c := b.latest[at]; c != nil {
		return c, nil
	}
	f, err := heldFile(b.signer.Store, at.channel, messages.FileIDOf(at.channel, at.path))
	return f.Latest, err
}

// add signs a proposal, or sets its err. It returns only errors of the store.
func (b *batch) add(d *proposal) error {
	at := place{b.tag, d.cert.Path}
	if d.adopted {
		at.channel = d.cert.Channel
	}
	held, err := b.held(at)
	if err != nil {
		return err
	}
	d.err = b.objection(d, at, held)
	if d.err == nil && !d.adopted {
		whole, err := b.isWhole(d.cert)
		if err != nil {
			return err
		}
		d.err = errNotStored
		if whole {
			d.cert.Version = max(recordOf(storage.File{Latest: held}).Version, d.above) + 1
			d.err = d.cert.Sign(b.key, b.ticket.Name)
		}
	}
	if d.err != nil {
		return nil
	}
	b.append(held, d.cert)
	if d.note == nil {
		return nil
	}
	// The note goes first: a version that outlived its note would never get a tombstone.
	d.note.Instance = d.cert.Instance()
	return d.note.put(b.signer.Store, b.tag, d.cert.File())
}

// objection says why a proposal cannot follow held, or returns nil.
func (b *batch) objection(d *proposal, at place, held *messages.Certificate) error {
	record := recordOf(storage.File{Latest: held})
	switch {
	case held != nil && held.Path != at.path:
		return fmt.Errorf("%w: %q has the same file id as %q; rename one of them", storage.ErrClash, at.path, held.Path)
	case d.base != nil && *d.base != record, d.adopted && d.cert.Record().Compare(record) <= 0:
		return errSuperseded
	case held == nil && at.channel == b.tag && !messages.Reserved(at.path) && b.sum.paths >= b.signer.MaxFiles:
		return TooManyFiles(b.signer.MaxFiles)
	}
	return nil
}

func (b *batch) isWhole(c *messages.Certificate) (bool, error) {
	if c.Deleted || c.Content.Size == 0 {
		return true, nil
	}
	h, err := b.signer.Store.Holding(c.Content.Tag())
	if errors.Is(err, storage.ErrNotFound) {
		return false, nil
	}
	return err == nil && h.Content == c.Content && h.Have.All(), err
}

func (b *batch) append(held, c *messages.Certificate) {
	b.certs, b.latest[place{c.Channel, c.Path}] = append(b.certs, c), c
	if c.Channel == b.tag {
		b.sum.replace(held, c)
	}
}
