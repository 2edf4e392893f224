package assemble

import (
	"bytes"
	"math"
	"slices"

	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

// The memory that a stripe and a block take beside their data. Without it, tiny blocks would escape the limits.
const (
	stripeCost = 128
	blockCost  = 33
)

// A partial is a chunk's blocks of one size: radios with different MTUs cut it differently.
type partial struct {
	chunk   messages.ChunkIndex
	layout  repair.Layout
	stripes []stripe
	origins []admit.Origin // of its blocks; the zero Origin stands for any sender that is not known
	open    int            // stripes that lack blocks
	bytes   int            // of data
	cost    int            // of memory
	age     int            // in calls of Unsaved
}

type stripe struct {
	held  []repair.Held
	from  []uint8 // for each of held, its place in origins
	saved int     // how many of held the store has
	seen  [messages.BlockIndexes / 64]uint64
	next  int
}

func (s *stripe) has(i int) bool { return s.seen[i/64]>>(i%64)&1 == 1 }

func newPartial(chunk messages.ChunkIndex, layout repair.Layout) *partial {
	n := layout.Stripes()
	return &partial{chunk: chunk, layout: layout, stripes: make([]stripe, n), open: n, cost: (n + 1) * stripeCost}
}

// add keeps a block unless its stripe has it, or has enough.
func (p *partial) add(i int, h repair.Held, from admit.Origin) bool {
	s := &p.stripes[i]
	_, count := p.layout.Stripe(i)
	if len(s.held) == count || s.has(int(h.Index)) {
		return false
	}
	if s.held == nil {
		s.held, s.from = make([]repair.Held, 0, count), make([]uint8, 0, count)
		p.cost += count * blockCost
	}
	s.held, s.from = append(s.held, h), append(s.from, p.place(from))
	s.seen[h.Index/64] |= 1 << (h.Index % 64)
	s.next = max(s.next, int(h.Index)+1)
	if len(s.held) == count {
		p.open--
	}
	p.bytes, p.cost = p.bytes+len(h.Data), p.cost+len(h.Data)
	return true
}

func (p *partial) place(from admit.Origin) uint8 {
	i := slices.Index(p.origins, from)
	if i < 0 && len(p.origins) >= math.MaxUint8 && from != (admit.Origin{}) {
		return p.place(admit.Origin{})
	}
	if i < 0 {
		i, p.origins = len(p.origins), append(p.origins, from)
	}
	return uint8(i)
}

// only returns the one known origin of all its blocks, if there is one.
func (p *partial) only() (admit.Origin, bool) {
	return p.origins[0], len(p.origins) == 1 && p.origins[0] != admit.Origin{}
}

func (p *partial) join() []byte {
	held := make([][]repair.Held, len(p.stripes))
	for i, s := range p.stripes {
		held[i] = s.held
	}
	return p.layout.Join(held)
}

// contradicts reports whether p's newest block of some stripe differs from what the right chunk gives.
func (p *partial) contradicts(chunk []byte) bool {
	for i, s := range p.stripes {
		if n := len(s.held); n > 0 && !bytes.Equal(s.held[n-1].Data, p.layout.Block(chunk, i, s.held[n-1].Index)) {
			return true
		}
	}
	return false
}
