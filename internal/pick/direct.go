package pick

import "github.com/bits-and-blooms/bitset"

// The slot model sees a neighbor's chunks outright, and so has no needs to read.

// Add counts a neighbor that holds the given chunks, as Observe does.
func (p *Prevalence) Add(held *bitset.BitSet) {
	for i := range held.EachSet() {
		p.add(int(i))
	}
}

// AddOne counts a neighbor that has gained chunk i.
func (p *Prevalence) AddOne(i int) { p.add(i) }

// SetLacks makes w lack just the given chunks, as Update does. It changes lacks.
func (t *Tally) SetLacks(w *Wanter, lacks *bitset.BitSet) {
	lacks.InPlaceSymmetricDifference(w.lacks)
	for i := range lacks.EachSet() {
		t.flip(w, i)
	}
}

// Restart forgets the last pick, as a Tally that is made for a new encounter has.
func (t *Tally) Restart() { t.last = -1 }
