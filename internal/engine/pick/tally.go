// Package pick chooses which chunk of a content to send next, from what the
// neighbors lack and how prevalent each chunk is. It does no I/O, and takes the
// time and randomness as arguments.
package pick

import (
	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/messages"
)

// A Tally counts, for each chunk of one content, the neighbors that lack it.
type Tally struct {
	content    messages.Content
	have       *bitset.BitSet
	benefit    *Benefit
	planned    *bitset.BitSet // picked, and not yet sent
	prevalence *Prevalence
	last       int // the data chunk picked last, or -1
}

// A Wanter is one neighbor's part in a Tally.
type Wanter struct {
	lacks   *bitset.BitSet
	counted *bitset.BitSet // its share of the prevalence, which is taken once an encounter
}

// NewTally keeps have and prevalence, and changes both.
func NewTally(content messages.Content, have *bitset.BitSet, prevalence *Prevalence) *Tally {
	n := uint(content.Chunks())
	return &Tally{
		content: content, have: have, prevalence: prevalence, last: -1,
		benefit: NewBenefit(n), planned: bitset.New(n),
	}
}

// NewWanter returns a neighbor that is not known to lack anything.
func (t *Tally) NewWanter() *Wanter { return &Wanter{t.empty(), t.empty()} }

func (t *Tally) empty() *bitset.BitSet { return bitset.New(uint(len(t.benefit.counts))) }

// Has reports whether this node holds chunk i.
func (t *Tally) Has(i messages.ChunkIndex) bool { return t.have.Test(uint(i)) }

// SetHas records that this node has gained or lost chunk i.
func (t *Tally) SetHas(i messages.ChunkIndex, has bool) { t.have.SetTo(uint(i), has) }

// Lacks reports whether w is taken to lack chunk i.
func (w *Wanter) Lacks(i messages.ChunkIndex) bool { return w.lacks.Test(uint(i)) }

// LacksAny reports whether w is taken to lack anything.
func (w *Wanter) LacksAny() bool { return w.lacks.Any() }

// CanServe reports whether this node holds a chunk that w lacks.
func (t *Tally) CanServe(w *Wanter) bool { return w.lacks.IntersectionCardinality(t.have) > 0 }

// read returns the chunks that m names as untouched, and those it speaks for at all.
func (t *Tally) read(m *messages.Needs) (named, known *bitset.BitSet) {
	n, gaps := len(t.benefit.counts), m.Chunks.Gaps
	named, known = t.empty(), t.empty()
	for _, g := range gaps {
		named.FlipRange(uint(min(g.Start, n)), uint(min(g.End(), n)))
	}
	switch {
	case m.Scope == messages.ScopeAll:
		known.SetAll()
	case m.Scope == messages.ScopeSpan && len(gaps) > 0:
		known.FlipRange(uint(min(gaps[0].Start, n)), uint(min(gaps[len(gaps)-1].End(), n)))
	}
	return named, known
}

// Observe adds what m shows its sender to hold to the prevalence.
func (t *Tally) Observe(w *Wanter, m *messages.Needs) {
	named, held := t.read(m)
	held.InPlaceDifference(named)
	held.InPlaceDifference(w.counted)
	for _, s := range m.Begun {
		held.Clear(uint(s.Chunk))
	}
	w.counted.InPlaceUnion(held)
	t.prevalence.Add(held)
}

// Update sets what w lacks from its needs. It also lacks the chunks in also,
// and not those in underway, which are on their way to it.
func (t *Tally) Update(w *Wanter, m *messages.Needs, also, underway []messages.ChunkIndex) {
	lacks, known := t.read(m)
	for _, s := range m.Begun {
		if int(s.Chunk) < len(t.benefit.counts) {
			known.Set(uint(s.Chunk))
		}
	}
	lacks.InPlaceUnion(w.lacks.Difference(known))
	for _, i := range also {
		lacks.Set(uint(i))
	}
	for _, i := range underway {
		lacks.Clear(uint(i))
	}
	t.SetLacks(w, lacks)
}

// SetLacks makes w lack just the given chunks. It changes lacks.
func (t *Tally) SetLacks(w *Wanter, lacks *bitset.BitSet) {
	lacks.InPlaceSymmetricDifference(w.lacks)
	for i := range lacks.EachSet() {
		t.flip(w, i)
	}
}

func (t *Tally) flip(w *Wanter, i uint) {
	if w.lacks.Flip(i).Test(i) {
		t.benefit.Add(i)
	} else {
		t.benefit.Remove(i)
	}
}

// Served records that chunk i was sent where w could hear it. If it did not
// arrive, w's next needs will say so.
func (t *Tally) Served(w *Wanter, i messages.ChunkIndex) {
	if w.Lacks(i) {
		t.flip(w, uint(i))
	}
}

// Unserved undoes Served.
func (t *Tally) Unserved(w *Wanter, i messages.ChunkIndex) {
	if !w.Lacks(i) {
		t.flip(w, uint(i))
	}
}

// Withdraw forgets all that w lacks.
func (t *Tally) Withdraw(w *Wanter) {
	for i := range w.lacks.Clone().EachSet() {
		t.flip(w, i)
	}
}
