package mobility

import (
	"cmp"
	"slices"

	"github.com/passby-net/passby/internal/sim/trace"
)

// A schedule is a crowd whose contacts were recorded.
type schedule struct{ ahead []Change }

func newSchedule(t *trace.Trace, chosen []int) *schedule {
	number := slices.Repeat([]int32{-1}, len(t.Names))
	for i, id := range chosen {
		number[id] = int32(i)
	}
	var changes []Change
	for _, c := range t.Contacts {
		if a, b := number[c.A], number[c.B]; a >= 0 && b >= 0 {
			changes = append(changes, Change{c.Start - t.Start, a, b, true}, Change{c.End - t.Start, a, b, false})
		}
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.At, b.At) })
	return &schedule{changes}
}

func (s *schedule) Step(until float64) (due []Change) {
	n := 0
	for n < len(s.ahead) && s.ahead[n].At <= until {
		n++
	}
	due, s.ahead = s.ahead[:n], s.ahead[n:]
	return due
}

func (*schedule) Place(int, float64) (Point, bool) { return Point{}, false }
