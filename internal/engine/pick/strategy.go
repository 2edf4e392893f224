package pick

import (
	"math/rand/v2"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

// scanLimit bounds the work of one choice. Larger files are judged a stretch at a time.
const scanLimit = 2048

// Pick plans the next data chunk and the hash chunks that prove it, or else a
// hash chunk alone. With a wanter, it picks among what that one lacks. Each
// chunk stays planned until Done.
func (t *Tally) Pick(strategy config.Strategy, w *Wanter, rng *rand.Rand) []messages.ChunkIndex {
	open := t.benefit.wanted.Intersection(t.have)
	open.InPlaceDifference(t.planned)
	if w != nil {
		open.InPlaceIntersection(w.lacks)
	}
	data := uint(t.content.DataChunks())
	first, ok := open.NextSet(0)
	switch {
	case !ok:
		return nil
	case first >= data, strategy == config.Sequential:
		return t.plan(open, first)
	case strategy == config.Random:
		return t.plan(open, open.Select(rng.UintN(open.Rank(data-1))))
	}
	t.last = t.rarest(open, rng)
	return t.plan(open, uint(t.last))
}

// plan puts the data first: a chunk cannot be proved before its last block anyway.
func (t *Tally) plan(open *bitset.BitSet, chunk uint) (picks []messages.ChunkIndex) {
	for i, ok := messages.ChunkIndex(chunk), true; ok; i, _, ok = t.content.Parent(i) {
		if open.Test(uint(i)) {
			t.planned.Set(uint(i))
			picks = append(picks, i)
		}
	}
	return picks
}

// Restart forgets the last pick, as a Tally that is made for a new encounter has.
func (t *Tally) Restart() { t.last = -1 }

// Done ends the plan for chunk i.
func (t *Tally) Done(i messages.ChunkIndex) { t.planned.Clear(uint(i)) }

// rarest returns a data chunk of the highest benefit and then the lowest
// prevalence. Among equals it goes on from the last pick, or else fills the
// smallest gap, as RLTP does: both keep the receiver's gaps few and large.
func (t *Tally) rarest(open *bitset.BitSet, rng *rand.Rand) int {
	data := int(t.content.DataChunks())
	start := t.last + 1
	if t.last < 0 {
		start = rng.IntN(data)
	}
	var runs []messages.Gap
	best := -1
	visit := func(from, to, left int) int {
		for u, ok := open.NextSet(uint(from)); ok && int(u) < to && left > 0; u, ok = open.NextSet(u + 1) {
			i := int(u)
			left--
			switch score := t.benefit.Of(u)<<8 - int(t.prevalence.of(i)); {
			case score > best:
				best, runs = score, append(runs[:0], messages.Gap{Start: i, Len: 1})
			case score < best:
			case runs[len(runs)-1].End() == i:
				runs[len(runs)-1].Len++
			default:
				runs = append(runs, messages.Gap{Start: i, Len: 1})
			}
		}
		return left
	}
	visit(0, start, visit(start, data, scanLimit))
	if end := len(runs) - 1; runs[0].Start == start {
		if t.last >= 0 || end == 0 || runs[0].Len+runs[end].Len == data {
			return start
		}
		if runs[end].End() == start { // the random start cut one gap in two
			runs[end].Len += runs[0].Len
			runs = runs[1:]
		}
	}
	choice, ties := runs[0], 1
	for _, run := range runs[1:] {
		if run.Len < choice.Len {
			choice, ties = run, 1
		} else if run.Len == choice.Len {
			ties++
			if rng.IntN(ties) == 0 {
				choice = run
			}
		}
	}
	return choice.Start
}
