package goruntime

import (
	"slices"
	"testing"
)

func TestSpeedsUpAtOnceAndSlowsDownLate(t *testing.T) {
	var g gear
	var got []bool
	for _, share := range slices.Concat([]float64{0.3, 0.9, 0.2}, slices.Repeat([]float64{0.01}, calmPeriods)) {
		g.shift(share)
		got = append(got, g.busy)
	}
	if want := slices.Concat([]bool{false}, slices.Repeat([]bool{true}, calmPeriods+1), []bool{false}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
