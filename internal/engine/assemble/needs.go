package assemble

import (
	"cmp"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/messages"
)

// maxBegun bounds the stripes in one Needs: more than a sender has on the air at once.
const maxBegun = 48

// Needs returns what is lacking within the budget, or nil if nothing is. When
// the gaps do not all fit, successive calls go through them, largest first;
// a call with largest set names those again, and keeps the place. They are for
// one sender, or for messages.Anyone.
func (a *Assembly) Needs(b needs.Budget, largest bool, of messages.SenderID) *messages.Needs {
	lacks, whole := a.lacks(of)
	gaps := needs.Gaps(lacks)
	m := &messages.Needs{Content: a.tag}
	b.Bytes -= messages.NeedsOverhead
	// Begun chunks come first, but leave room for a gap, so that the air stays full.
	const oneGap = 8
	used, all := a.addBegun(m, of, b.Bytes-min(len(gaps), 1)*oneGap)
	b.Bytes -= used
	if largest && a.skip > 0 {
		m.Chunks, m.Scope, _ = needs.Choose(gaps, b, 0)
	} else {
		m.Chunks, m.Scope, a.skip = needs.Choose(gaps, b, a.skip)
	}
	if !whole || !all {
		m.Scope = messages.ScopeSome
	}
	if len(m.Begun)+len(m.Chunks.Gaps) == 0 {
		return nil
	}
	return m
}

// Rider is Needs for the next gaps, to be piggybacked on a block. It keeps its own
// place among the gaps: no block may be sent, and those gaps must still have their turn in Needs.
func (a *Assembly) Rider(b needs.Budget, of messages.SenderID) *messages.Needs {
	place := a.skip
	a.skip = cmp.Or(a.riderSkip, place)
	m := a.Needs(b, false, of)
	a.skip, a.riderSkip = place, a.skip
	return m
}

// lacks returns the untouched chunks to ask for, and whether that is all of them.
func (a *Assembly) lacks(of messages.SenderID) (lacks *bitset.BitSet, whole bool) {
	lacks, whole = bitset.New(uint(a.content.Chunks())).SetAll(), true
	lacks.InPlaceDifference(a.have)
	if a.hasBasis { // a data chunk may turn out to be held already, once its hash is known
		for i := a.content.DataChunks(); i < a.content.Chunks(); i++ {
			first, count := a.content.Children(i)
			if first >= a.content.DataChunks() {
				break
			}
			for n := 0; n < count && !a.have.Test(uint(i)); n++ {
				lacks.Clear(uint(first) + uint(n))
				whole = false
			}
		}
	}
	for i := range a.byChunk {
		if a.view(i, of) != nil {
			lacks.Clear(uint(i))
		}
	}
	for i := range a.saving {
		if a.view(i, of) != nil {
			lacks.Clear(uint(i))
		}
	}
	return lacks, whole
}

// view returns the blocks of a chunk that a sender can add to, if there are any.
func (a *Assembly) view(chunk messages.ChunkIndex, of messages.SenderID) *partial {
	if of == messages.Anyone && a.wary > 0 {
		of = a.proven.ID
	}
	sent := func(p *partial) bool {
		return slices.ContainsFunc(p.origins, func(o admit.Origin) bool { return o.ID == of && of != messages.Anyone })
	}
	if p := a.saving[chunk].partial; p != nil && (a.wary == 0 || sent(p)) {
		return p
	}
	rivals := a.byChunk[chunk]
	if i := slices.IndexFunc(rivals, sent); i >= 0 {
		return rivals[i]
	}
	if len(rivals) > 0 && a.wary == 0 {
		return rivals[0]
	}
	return nil
}

func (a *Assembly) addBegun(m *messages.Needs, of messages.SenderID, room int) (used int, all bool) {
	for _, p := range a.partials {
		if a.view(p.chunk, of) != p {
			continue
		}
		for i := range p.stripes {
			s, ok := p.begun(i)
			if !ok {
				continue
			}
			if used+s.Len() > room || len(m.Begun) == maxBegun {
				return used, false
			}
			used += s.Len()
			m.Begun = append(m.Begun, s)
		}
	}
	return used, true
}

func (p *partial) begun(i int) (messages.Begun, bool) {
	s := &p.stripes[i]
	_, count := p.layout.Stripe(i)
	if len(s.held) == count {
		return messages.Begun{}, false
	}
	missing := bitset.New(uint(count))
	for b := range count {
		missing.SetTo(uint(b), !s.has(b))
	}
	return messages.Begun{
		Chunk: p.chunk, Stripe: i, BlockSize: p.layout.BlockSize,
		Lack: count - len(s.held), Next: s.next, Missing: needs.Shortest(needs.Gaps(missing)),
	}, true
}
