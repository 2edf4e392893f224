package stage

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestTimersFireInOrderUnlessStopped(t *testing.T) {
	_, v := NewVirtual()
	rng := rand.New(rand.NewPCG(1, 2))
	var got, want []int
	at := make([]time.Duration, 5000)
	stops := make([]func(), len(at))
	for i := range at {
		at[i] = time.Duration(rng.IntN(300))
		stops[i] = v.AfterFunc(at[i], func() { got = append(got, i) })
	}
	for i, stop := range stops {
		if rng.IntN(10) == 0 {
			want = append(want, i)
		} else {
			stop()
			stop()
		}
	}
	if len(v.timers.heap) > len(at)/2 {
		t.Errorf("%d entries are kept for %d timers", len(v.timers.heap), len(want))
	}
	v.Run(time.Second)
	slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(at[a], at[b]) })
	if !slices.Equal(got, want) {
		t.Errorf("fired %v, want %v", got, want)
	}
}
