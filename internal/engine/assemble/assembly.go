// Package assemble gathers the blocks of one content into chunks, and says what
// is still needed. It proves nothing (the store does) and does no I/O.
package assemble

import (
	"bytes"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

const (
	// maxHeld and maxPartials bound the unfinished chunks of one content, and
	// maxRivals the tries at one chunk. Beyond them the chunk least far along is
	// dropped, to be asked for again.
	maxHeld     = 16 << 20
	maxPartials = 2048
	maxRivals   = 32
	// Honest radios never cut one chunk into more than maxSizes sizes of block.
	maxSizes = 4
)

// An Assembly is the state of one incoming content. It pools the blocks of all
// senders until that gives a wrong chunk, and is then wary: it keeps them apart.
type Assembly struct {
	content   messages.Content
	tag       messages.ContentTag
	have      *bitset.BitSet
	hasBasis  bool
	partials  []*partial                         // oldest first
	byChunk   map[messages.ChunkIndex][]*partial // the partial that last got a block comes first
	saving    map[messages.ChunkIndex]attempt
	held      int
	backlog   int
	dropped   []messages.ChunkIndex
	skip      int // how many of the largest gaps were named already
	riderSkip int // likewise, by riders

	wary   int          // right chunks that must come before blocks are pooled again
	proven admit.Origin // the last sender whose blocks alone made a right chunk
}

// An attempt is a chunk that is joined, and with the store.
type attempt struct {
	*partial
	data []byte
}

// A Chunk is joined, but not yet proved.
type Chunk struct {
	Index messages.ChunkIndex
	Data  []byte
}

// New resumes from the chunks in have, which it keeps, and the blocks that the store holds.
func New(content messages.Content, have *bitset.BitSet, hasBasis bool, saved []messages.Block) *Assembly {
	a := &Assembly{
		content: content, tag: content.Tag(), have: have, hasBasis: hasBasis,
		byChunk: map[messages.ChunkIndex][]*partial{}, saving: map[messages.ChunkIndex]attempt{},
	}
	for i := range saved {
		a.Add(&saved[i], admit.Origin{})
	}
	a.Unsaved(0)
	return a
}

// Add keeps b if it is new and possible, and reports whether it was.
func (a *Assembly) Add(b *messages.Block, from admit.Origin) bool {
	layout := repair.Layout{Size: a.content.Len(b.Chunk), BlockSize: len(b.Data)}
	if !layout.Valid() || b.Stripe >= layout.Stripes() || a.have.Test(uint(b.Chunk)) {
		return false
	}
	if t := a.saving[b.Chunk]; t.partial != nil && a.takes(t.partial, from) {
		return false
	}
	held := repair.Held{Index: b.Index, Data: b.Data}
	if a.wary > 0 { // it may be held for long, and must not keep its whole batch of frames
		held.Data = bytes.Clone(b.Data)
	}
	p := a.partial(b.Chunk, layout, from)
	before := p.cost
	added := p.add(b.Stripe, held, from)
	a.held += p.cost - before
	a.evict(p)
	if a.wary == 0 && len(a.byChunk[b.Chunk]) > maxSizes {
		a.separate()
	}
	return added
}

// takes reports whether a sender's blocks may go in with p's.
func (a *Assembly) takes(p *partial, from admit.Origin) bool {
	return a.wary == 0 || len(p.origins) == 1 && p.origins[0] == from
}

// partial finds or begins the place for a block, and puts it first among its chunk's.
func (a *Assembly) partial(chunk messages.ChunkIndex, layout repair.Layout, from admit.Origin) *partial {
	i := slices.IndexFunc(a.byChunk[chunk], func(p *partial) bool { return p.layout == layout && a.takes(p, from) })
	if i < 0 {
		i = len(a.byChunk[chunk])
		a.enter(newPartial(chunk, layout))
	}
	rivals := a.byChunk[chunk]
	rivals[0], rivals[i] = rivals[i], rivals[0]
	return rivals[0]
}

func (a *Assembly) enter(p *partial) {
	a.byChunk[p.chunk], a.partials, a.held = append(a.byChunk[p.chunk], p), append(a.partials, p), a.held+p.cost
}

func (a *Assembly) remove(p *partial) {
	is := func(other *partial) bool { return other == p }
	a.partials, a.held = slices.DeleteFunc(a.partials, is), a.held-p.cost
	a.byChunk[p.chunk] = slices.DeleteFunc(a.byChunk[p.chunk], is)
	if len(a.byChunk[p.chunk]) == 0 {
		delete(a.byChunk, p.chunk)
	}
}

func (a *Assembly) evict(growing *partial) {
	if rivals := a.byChunk[growing.chunk]; len(rivals) > maxRivals {
		a.dropLeast(rivals, growing)
	}
	for len(a.partials) > 1 && (a.held > maxHeld || len(a.partials) > maxPartials) {
		a.dropLeast(a.partials, growing)
	}
}

// dropLeast drops the partial with the fewest bytes. The proven sender's partials go last.
func (a *Assembly) dropLeast(among []*partial, growing *partial) {
	worth := func(p *partial) int {
		if from, ok := p.only(); ok && from == a.proven {
			return maxHeld + p.bytes
		}
		return p.bytes
	}
	var least *partial
	for _, p := range among {
		if p != growing && (least == nil || worth(p) < worth(least)) {
			least = p
		}
	}
	a.remove(least)
	if slices.ContainsFunc(least.stripes, func(s stripe) bool { return s.saved > 0 }) {
		a.dropped = append(a.dropped, least.chunk)
	}
}

func (a *Assembly) provable(chunk messages.ChunkIndex) bool {
	parent, _, ok := a.content.Parent(chunk)
	return !ok || a.have.Test(uint(parent)) || a.wary == 0 && a.saving[parent].partial != nil
}

// Ready returns the chunks that have all their blocks and whose hash is known,
// or is in a chunk returned earlier. They are to be stored in order, and each
// answered with Settle or Refute.
func (a *Assembly) Ready() (ready []Chunk) {
	for {
		i := slices.IndexFunc(a.partials, func(p *partial) bool {
			return p.open == 0 && a.provable(p.chunk) && a.saving[p.chunk].partial == nil
		})
		if i < 0 {
			return ready
		}
		t := attempt{a.partials[i], a.partials[i].join()}
		ready, a.saving[t.chunk] = append(ready, Chunk{t.chunk, t.data}), t
		a.backlog += len(t.data)
		a.remove(t.partial)
	}
}

// Unsaved returns the blocks of unfinished chunks that it has not returned
// before, and the chunks whose blocks were dropped. It passes over each chunk
// in the first minAge calls, since a chunk that is about to finish is not worth saving.
// While wary it returns no blocks, since the store does not keep who sent them.
func (a *Assembly) Unsaved(minAge int) (blocks []messages.Block, dropped []messages.ChunkIndex) {
	for _, p := range a.partials {
		p.age++
		if p.age <= minAge || a.wary > 0 {
			continue
		}
		for i := range p.stripes {
			s := &p.stripes[i]
			for n := s.saved; n < len(s.held); n++ {
				h := &s.held[n]
				h.Data = bytes.Clone(h.Data) // lets go of its batch of frames
				blocks = append(blocks, messages.Block{Content: a.tag, Chunk: p.chunk, Stripe: i, Index: h.Index, Data: h.Data})
			}
			s.saved = len(s.held)
		}
	}
	dropped, a.dropped = a.dropped, nil
	return blocks, dropped
}

// Held returns the memory that it takes, apart from the backlog.
func (a *Assembly) Held() int { return a.held + int(a.content.Chunks())/8 }

// Backlog returns the bytes that wait for the store.
func (a *Assembly) Backlog() int { return a.backlog }

// AllBegun reports whether every chunk is held or begun, so that only top-ups remain.
func (a *Assembly) AllBegun() bool {
	return int(a.have.Count())+len(a.saving)+len(a.byChunk) >= int(a.content.Chunks())
}
