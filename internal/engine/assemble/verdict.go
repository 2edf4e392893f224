package assemble

import (
	"slices"

	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/messages"
)

// wariness is how many chunks in a row must come from one sender alone before blocks are pooled again.
const wariness = 64

// A Verdict is what the store's answer about a chunk shows.
type Verdict struct {
	Added  []messages.ChunkIndex // not held before
	Proven []admit.Origin        // their blocks made a right chunk
	Liars  []admit.Origin        // each has certainly sent a wrong block
}

// Settle records that the store gained chunks from one that Ready returned, or
// none if it could not be stored.
func (a *Assembly) Settle(chunk messages.ChunkIndex, gained []messages.ChunkIndex) (v Verdict) {
	switch t := a.answered(chunk); {
	case t.partial == nil:
	case len(gained) > 0:
		v.Proven = t.origins
		a.judgeRivals(t, &v)
	case !a.provable(chunk): // its hash chunk was wrong, which is no fault of its own
		a.enter(t.partial)
	}
	for _, i := range gained {
		if !a.have.Test(uint(i)) {
			v.Added = append(v.Added, i)
		}
		a.have.Set(uint(i))
		for _, p := range slices.Clone(a.byChunk[i]) {
			a.remove(p)
		}
	}
	return v
}

// judgeRivals compares what other senders gave for a chunk with the right bytes.
func (a *Assembly) judgeRivals(t attempt, v *Verdict) {
	if from, ok := t.only(); ok {
		a.proven = from
	}
	rivals := a.byChunk[t.chunk]
	for _, p := range rivals {
		if from, ok := p.only(); ok && p.contradicts(t.data) {
			v.Liars = append(v.Liars, from)
		}
	}
	if len(rivals) == 0 {
		a.wary = max(a.wary-1, 0)
	}
}

// Refute records that a chunk failed its hash. If one sender gave all its
// blocks, that sender lied. Otherwise the next right chunk will show who did, and
// the honest sender's blocks are not lost.
func (a *Assembly) Refute(chunk messages.ChunkIndex) (v Verdict) {
	t := a.answered(chunk)
	if t.partial == nil {
		return v
	}
	if from, ok := t.only(); ok {
		v.Liars = append(v.Liars, from)
	} else if len(t.origins) > 1 {
		a.enter(t.partial)
	}
	a.separate()
	return v
}

func (a *Assembly) answered(chunk messages.ChunkIndex) attempt {
	t := a.saving[chunk]
	if t.partial != nil {
		delete(a.saving, chunk)
		a.backlog -= len(t.data)
	}
	return t
}

// separate keeps each sender's blocks apart from now on, those held already too.
func (a *Assembly) separate() {
	a.wary = wariness
	pooled := slices.DeleteFunc(slices.Clone(a.partials), func(p *partial) bool { return len(p.origins) == 1 })
	for _, p := range pooled {
		a.remove(p)
	}
	for _, p := range pooled {
		for i, s := range p.stripes {
			for n, h := range s.held {
				a.Add(&messages.Block{Chunk: p.chunk, Stripe: i, Index: h.Index, Data: h.Data}, p.origins[s.from[n]])
			}
		}
	}
}
