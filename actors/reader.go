package actors

import (
	"errors"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

type (
	// read is answered with holdings and chunksRead.
	read struct {
		opens  []messages.ContentTag
		chunks []push.Read
		from   *stage.Ref
	}
	holdings []holding
	holding  struct {
		tag             messages.ContentTag
		storage.Holding // zero if the content is unknown
	}
	chunksRead []chunkRead
	chunkRead  struct {
		push.Read
		data []byte
	}
	// readWants is answered with wantsRead.
	readWants struct {
		serial int
		from   *stage.Ref
	}
	wantsRead struct {
		serial int
		wants  []storedWant
		room   int64 // in the store
		err    error
	}
	storedWant struct {
		storage.Want
		have     int64 // verified bytes
		received int64 // have, or if that is 0, enough bytes of saved blocks to show that the content is well begun
	}
)

// reader reads for the push queues and the intake, so that neither waits on the disk, or on a write.
type reader struct {
	store   *storage.Store
	janitor *stage.Ref
}

func (a reader) Receive(_ *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case read:
		a.read(m)
	case readWants:
		wants, err := a.wants()
		m.from.Send(wantsRead{m.serial, wants, a.store.Room(), err})
	}
}

// wants lists the unfinished contents. Progress that cannot be read is left out: their transfers read it again.
func (a reader) wants() (all []storedWant, err error) {
	for want, err := range a.store.Wants() {
		if err != nil {
			return nil, err
		}
		w, tag := storedWant{Want: want}, want.Content.Tag()
		if want.Begun {
			if h, err := a.store.Holding(tag); err == nil {
				w.have = heldBytes(h)
			}
			w.received = w.have
		}
		if want.Begun && w.have == 0 {
			for b, err := range a.store.Blocks(tag) {
				if err != nil { // the count is only a hint
					break
				}
				w.received += int64(len(b.Data))
				if w.received >= want.Content.Size/4 || w.received >= messages.MaxChunkSize {
					break
				}
			}
		}
		all = append(all, w)
	}
	return all, nil
}

func (a reader) read(r read) {
	var opened holdings
	for _, tag := range r.opens {
		h, err := a.store.Holding(tag)
		if err != nil {
			h = storage.Holding{}
		}
		opened = append(opened, holding{tag, h})
	}
	if opened != nil {
		r.from.Send(opened)
	}
	// Chunks go back in small batches, so that sending can begin before the last chunk is read.
	const batchBytes = 64 << 10
	var done chunksRead
	size := 0
	for i, want := range r.chunks {
		data, err := a.store.AppendChunk(push.ChunkBuffer(), want.Content, want.Chunk)
		if errors.Is(err, storage.ErrDamaged) {
			a.janitor.Send(heal(want.Content))
		}
		done, size = append(done, chunkRead{want, data}), size+len(data)
		if size >= batchBytes || i == len(r.chunks)-1 {
			r.from.Send(done)
			done, size = nil, 0
		}
	}
}
