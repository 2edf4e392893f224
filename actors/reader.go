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
)

// reader reads for the push queues, so that sending never waits on a write.
type reader struct{ *wiring }

func (a reader) Receive(_ *stage.Context, m stage.Message) {
	r, ok := m.(read)
	if !ok {
		return
	}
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
	// Chunks go back in small batches, so that the air never waits for the last.
	const batchBytes = 64 << 10
	var done chunksRead
	size := 0
	for i, want := range r.chunks {
		data, err := a.store.AppendChunk(push.ChunkBuffer(), want.Content, want.Chunk)
		if errors.Is(err, storage.ErrDamaged) {
			a.writer.Send(heal(want.Content))
		}
		done, size = append(done, chunkRead{want, data}), size+len(data)
		if size >= batchBytes || i == len(r.chunks)-1 {
			r.from.Send(done)
			done, size = nil, 0
		}
	}
}
