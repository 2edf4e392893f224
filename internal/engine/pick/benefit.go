package pick

import (
	"iter"
	"math"

	"github.com/bits-and-blooms/bitset"
)

// A Benefit counts the neighbors that lack each unit of something: the chunks of
// a content, or the packets of a piece in a cooperative download.
type Benefit struct {
	counts []uint16
	wanted *bitset.BitSet // the units whose count is above 0
}

// NewBenefit returns the benefit of n units that no neighbor lacks.
func NewBenefit(n uint) *Benefit { return &Benefit{make([]uint16, n), bitset.New(n)} }

// Add counts one more neighbor that lacks unit i.
func (b *Benefit) Add(i uint) {
	b.counts[i] = min(b.counts[i], math.MaxUint16-1) + 1
	b.wanted.Set(i)
}

// Remove undoes Add.
func (b *Benefit) Remove(i uint) {
	b.counts[i] = max(b.counts[i], 1) - 1
	b.wanted.SetTo(i, b.counts[i] > 0)
}

// Of returns how many neighbors lack unit i.
func (b *Benefit) Of(i uint) int { return int(b.counts[i]) }

// Wanted yields, in order, the units that any neighbor lacks.
func (b *Benefit) Wanted() iter.Seq[uint] { return b.wanted.EachSet() }
