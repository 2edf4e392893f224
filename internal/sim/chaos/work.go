package chaos

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// truth is what users have done, kept apart from any node.
type truth struct {
	channels []*channel
	contents *storage.Store // every version's chunks
}

func newTruth() truth { return truth{contents: storage.NewMemory()} }

type channel struct {
	ticket    messages.Ticket
	tag       messages.ChannelTag
	publisher *node
	files     []*file
	unsure    bool // a change to it has failed, perhaps half way
}

type file struct {
	path string
	id   messages.FileID
	data []byte // as last put; nil if deleted
	past [][]byte
	// signed is the bytes of each version that its publisher has been seen to sign.
	signed map[uint64][][]byte
	unsure bool // its last change failed
	// A failed change may have gone on the air and then been lost in a power cut,
	// so that the next got the same version.
	forkable bool
}

func (r *run) addChannel(name string, publisher *node) {
	ch := &channel{ticket: messages.Ticket{Publisher: messages.PublicKeyOf(publisher.Key), Name: name}, publisher: publisher}
	ch.tag = ch.ticket.Channel().Tag()
	for _, path := range []string{"a", "b", "deep/c", "deep/er/d"}[:1+r.rng.IntN(4)] {
		ch.files = append(ch.files, &file{path: path, id: messages.FileIDOf(ch.tag, path), signed: map[uint64][][]byte{}})
	}
	r.truth.channels = append(r.truth.channels, ch)
}

func (r *run) publishes(n *node) bool {
	return slices.ContainsFunc(r.truth.channels, func(ch *channel) bool { return ch.publisher == n })
}

// work is one step of the users'.
func (r *run) work() {
	ch, n := oneOf(r.rng, r.truth.channels...), oneOf(r.rng, r.nodes...)
	switch {
	case n.Node == nil || n == ch.publisher:
	case !n.follows[ch]:
		r.subscribe(n, ch)
	case r.chance(0.05):
		r.unsubscribe(n, ch)
	}
	if f := oneOf(r.rng, ch.files...); ch.publisher.Node != nil && r.chance(0.4) {
		r.change(ch, f, r.nextData(ch, f))
	}
}

func (r *run) nextData(ch *channel, f *file) []byte {
	switch choice := r.rng.IntN(10); {
	case choice < 2 && f.data != nil:
		return nil
	case choice < 4 && len(f.data) > 0: // an edit, which shares chunks with the last version
		data := bytes.Clone(f.data)
		data[r.rng.IntN(len(data))]++
		return data
	case choice < 5: // a twin, or an old version again
		if other := oneOf(r.rng, ch.files...); other.past != nil {
			return oneOf(r.rng, other.past...)
		}
	}
	data := make([]byte, r.rng.IntN(oneOf(r.rng, 2, 500, 8_000, 8_000, r.air.Info.MTU*40)))
	for i := range data {
		data[i] = byte(r.rng.Uint32())
	}
	return data
}

// change publishes data as f, or deletes f if it is nil.
func (r *run) change(ch *channel, f *file, data []byte) {
	n, kind := ch.publisher, "delete"
	var err error
	if data == nil {
		if err = n.Delete(r.ctx, ch.ticket.Name, f.path); errors.Is(err, actors.ErrNotFound) {
			err = nil // an earlier try worked, or the file never came to be
		}
	} else {
		if kind = "update"; f.data == nil {
			kind = "publish"
		}
		size := int64(len(data))
		if _, _, err := r.truth.contents.Import(bytes.NewReader(data), size, cmp.Or(n.Config.ChunkSize, publish.ChunkSizeFor(size, 0))); err != nil {
			r.fail("import: %v", err)
		}
		f.past = append(f.past, data)
		_, err = n.Put(r.ctx, ch.ticket.Name, f.path, bytes.NewReader(data), size, actors.Details{})
	}
	r.note(kind, n, fmt.Sprintf("%s/%s, %d bytes", ch.ticket.Name, f.path, len(data)), err)
	if err != nil && !r.stormy {
		r.fail("%s cannot %s %s: %v", n.name, kind, f.path, err)
	}
	f.data, f.unsure, ch.unsure = data, err != nil, ch.unsure || err != nil
	r.look()
	if err == nil { // it must outlive any power cut from now on
		n.flushed[f] = n.versions[f]
	}
}

func (r *run) subscribe(n *node, ch *channel) {
	var o actors.SubscribeOptions
	if n.exports != "" {
		o.To = filepath.Join(n.exports, ch.ticket.Name)
	}
	err := n.Subscribe(r.ctx, ch.ticket, o)
	if r.note("subscribe", n, ch.ticket.Name, err); err != nil && !r.stormy {
		r.fail("%s cannot subscribe: %v", n.name, err)
	}
	n.follows[ch] = err == nil
}

func (r *run) unsubscribe(n *node, ch *channel) {
	r.note("unsubscribe", n, ch.ticket.Name, n.Unsubscribe(r.ctx, ch.ticket.Name))
	n.follows[ch] = false
	for _, f := range ch.files { // the user has asked it to forget
		delete(n.versions, f)
		delete(n.flushed, f)
		delete(n.exported, f)
	}
	clear(n.checked)
}

// heal ends the storm, has users do again just what they were told had failed, and waits.
func (r *run) heal() {
	r.tell("the storm is over")
	for _, n := range r.nodes {
		if n.Node == nil && r.going() {
			r.boot(n)
		}
	}
	for _, n := range r.nodes {
		for _, ch := range r.truth.channels {
			if n != ch.publisher && !n.follows[ch] && r.going() {
				r.subscribe(n, ch)
			}
		}
		if n.rotten && r.going() { // what nobody reads is found only by looking
			if _, err := n.Verify(r.ctx); err != nil {
				r.fail("%s cannot verify: %v", n.name, err)
			}
		}
	}
	for _, ch := range r.truth.channels {
		if ch.unsure && r.going() {
			r.redo(ch)
		}
	}
	r.await(r.lacking)
}

func (r *run) redo(ch *channel) {
	describe := func() {
		if _, err := ch.publisher.Describe(r.ctx, ch.ticket.Name, actors.About{}); err != nil {
			r.fail("%s cannot seal %s: %v", ch.publisher.name, ch.ticket.Name, err)
		}
	}
	describe()
	r.await(func() string { return r.disagreement(ch) })
	for _, f := range ch.files {
		if (f.unsure || f.forkable) && r.going() {
			r.change(ch, f, f.data)
		}
	}
	describe()
}
