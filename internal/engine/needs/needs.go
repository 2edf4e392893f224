// Package needs turns what a node lacks into the range vector or bit vector
// that says most in the room there is. It does no I/O and keeps no state.
package needs

import (
	"cmp"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

// gapBytes is RLTP's size of a gap. A bit vector gets the room of the gaps it replaces.
const gapBytes = 4

// A Budget says how much a vector may name.
type Budget struct {
	Gaps  int // RLTP's K or M
	Bytes int
	Form  config.NeedsForm
}

// Gaps returns the runs of set bits.
func Gaps(lacks *bitset.BitSet) (gaps []messages.Gap) {
	for start, ok := lacks.NextSet(0); ok; {
		end, found := lacks.NextClear(start)
		if !found {
			end = lacks.Len()
		}
		gaps = append(gaps, messages.Gap{Start: int(start), Len: int(end - start)})
		start, ok = lacks.NextSet(end)
	}
	return gaps
}

// Shortest returns all of gaps, in the form that takes fewer bytes.
func Shortest(gaps []messages.Gap) messages.Vector {
	ranges, bits := messages.Vector{Gaps: gaps}, messages.Vector{Gaps: gaps, Bits: true}
	if len(gaps) > 0 && bits.Len() < ranges.Len() {
		return bits
	}
	return ranges
}

// Choose returns a vector of gaps within the budget. If they do not all fit,
// it leaves out the skip largest, and returns how many to skip to go on from
// there, so that successive calls name every gap, largest first.
func Choose(gaps []messages.Gap, b Budget, skip int) (v messages.Vector, scope messages.Scope, next int) {
	if len(gaps) == 0 {
		return v, messages.ScopeAll, 0
	}
	bitBytes := min(b.Bytes, max(b.Gaps, 2)*gapBytes) // its offset may take one gap's room
	ranges, bits := messages.Vector{Gaps: gaps}, messages.Vector{Gaps: gaps, Bits: true}
	rangesFit := b.Form != config.NeedsBits && len(gaps) <= b.Gaps && ranges.Len() <= b.Bytes
	bitsFit := b.Form != config.NeedsRange && bits.Len() <= bitBytes
	switch {
	case rangesFit && bitsFit:
		return Shortest(gaps), messages.ScopeAll, 0
	case rangesFit:
		return ranges, messages.ScopeAll, 0
	case bitsFit:
		return bits, messages.ScopeAll, 0
	}
	bySize := slices.Clone(gaps)
	slices.SortStableFunc(bySize, func(x, y messages.Gap) int { return cmp.Compare(y.Len, x.Len) })
	if skip >= len(gaps) {
		skip = 0
	}
	ranges, bits = largest(bySize[skip:], b), window(gaps, bySize[skip].Start, bitBytes)
	if b.Form == config.NeedsBits || b.Form != config.NeedsRange && bits.Count() > ranges.Count() {
		next = skip + 1
		for next < len(gaps) && within(bySize[next], bits) {
			next++
		}
		return bits, messages.ScopeSpan, next
	}
	return ranges, messages.ScopeSome, skip + len(ranges.Gaps)
}

func within(g messages.Gap, v messages.Vector) bool {
	return len(v.Gaps) > 0 && g.Start >= v.Gaps[0].Start && g.End() <= v.Gaps[len(v.Gaps)-1].End()
}

func largest(bySize []messages.Gap, b Budget) messages.Vector {
	for n := min(b.Gaps, len(bySize)); n > 0; n-- {
		v := messages.Vector{Gaps: slices.Clone(bySize[:n])}
		slices.SortFunc(v.Gaps, func(x, y messages.Gap) int { return cmp.Compare(x.Start, y.Start) })
		if v.Len() <= b.Bytes {
			return v
		}
	}
	return messages.Vector{}
}

// window returns the bit vector that takes in the gap at start, and as much around it as fits.
func window(gaps []messages.Gap, start, room int) (v messages.Vector) {
	const offsetBytes = 4
	width := (room - offsetBytes) * 8
	start = min(start, gaps[len(gaps)-1].End()-width)
	for _, g := range gaps {
		if from, to := max(g.Start, start), min(g.End(), start+width); from < to {
			v.Gaps, v.Bits = append(v.Gaps, messages.Gap{Start: from, Len: to - from}), true
		}
	}
	return v
}
