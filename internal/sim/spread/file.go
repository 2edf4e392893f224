package spread

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// The first headBytes of a chunk are enough to identify it, since the file is random.
const headBytes = 16

// A file is random bytes, signed by a publisher that is not on the air. All the
// stores of a run share its chunks.
type file struct {
	ticket       messages.Ticket
	certificates []*messages.Certificate
	content      messages.Content
	tag          messages.ContentTag
	chunks       [][]byte // with the hash chunks
	byHead       map[string]int
}

func publish(ctx context.Context, w *world.World, s scenario.Scenario, rng *rand.Rand) (*file, error) {
	h := w.NewHost()
	h.Config.ChunkSize = s.ChunkSize
	if err := h.Start(); err != nil {
		return nil, err
	}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], rng.Uint64())
	ticket, err := h.Put(ctx, "spread", "file", rand.NewChaCha8(seed), s.Size, actors.Details{})
	if err = errors.Join(err, h.Stop()); err != nil {
		return nil, err
	}
	f := &file{ticket: ticket, byHead: map[string]int{}}
	for _, channel := range []messages.ChannelID{ticket.Channel(), messages.Directory()} {
		for held, err := range h.Store.Files(channel.Tag()) {
			if err != nil {
				return nil, err
			}
			f.certificates = append(f.certificates, held.Latest)
			if !held.Latest.Deleted {
				f.content, f.tag = held.Latest.Content, held.Latest.Content.Tag()
			}
		}
	}
	for i := range f.content.Chunks() {
		data, err := h.Store.Chunk(f.tag, i)
		if err != nil {
			return nil, err
		}
		f.chunks = append(f.chunks, data)
		if i < f.content.DataChunks() {
			f.byHead[string(data[:min(len(data), headBytes)])] = int(i)
		}
	}
	return f, nil
}

// find returns the data chunk that has just these bytes, or nil.
func (f *file) find(data []byte) (int, []byte) {
	if i, ok := f.byHead[string(data[:min(len(data), headBytes)])]; ok && bytes.Equal(data, f.chunks[i]) {
		return i, f.chunks[i]
	}
	return 0, nil
}

// startHost starts a host that follows the channel. A source gets its chunks
// and the certificates at once; other hosts learn even the certificates from their neighbors.
func (f *file) startHost(ctx context.Context, h *world.Host, have *bitset.BitSet) error {
	if err := h.Start(); err != nil {
		return err
	}
	if err := h.Subscribe(ctx, f.ticket, actors.SubscribeOptions{}); err != nil || have.None() {
		return err
	}
	return h.Stock(func() error {
		return errors.Join(h.Give(f.certificates...), h.GiveChunks(f.content, f.chunks, have.Test))
	})
}
