package needs

import (
	"reflect"
	"testing"

	"github.com/bits-and-blooms/bitset"
	"pgregory.net/rapid"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

func every(step, length, count int) (gaps []messages.Gap) {
	for i := range count {
		gaps = append(gaps, messages.Gap{Start: i * step, Len: length})
	}
	return gaps
}

func TestTheBetterFormIsChosen(t *testing.T) {
	b := Budget{Gaps: 10, Bytes: 100, Form: config.NeedsAuto}
	for name, c := range map[string]struct {
		gaps  []messages.Gap
		bits  bool
		scope messages.Scope
		count int
	}{
		"one large gap":      {every(0, 5000, 1), false, messages.ScopeAll, 5000},
		"a few close ones":   {every(2, 1, 8), true, messages.ScopeAll, 8},
		"many small ones":    {every(2, 1, 100), true, messages.ScopeAll, 100},
		"too many for bits":  {every(2, 1, 1000), true, messages.ScopeSpan, 144},
		"many that are wide": {every(1000, 100, 50), false, messages.ScopeSome, 1000},
	} {
		if v, scope, _ := Choose(c.gaps, b, 0); v.Bits != c.bits || scope != c.scope || v.Count() != c.count {
			t.Errorf("%s: bits %v, scope %d, %d chunks", name, v.Bits, scope, v.Count())
		}
	}
}

// The gaps are those of RLTP's figure 9.
func TestLargestGapsComeFirst(t *testing.T) {
	gaps := []messages.Gap{{Start: 1, Len: 3}, {Start: 5, Len: 5}, {Start: 15, Len: 2}, {Start: 18, Len: 1}, {Start: 20, Len: 1}}
	b := Budget{Gaps: 2, Bytes: 100, Form: config.NeedsRange}
	first, _, skip := Choose(gaps, b, 0)
	second, _, _ := Choose(gaps, b, skip)
	if !reflect.DeepEqual(first.Gaps, gaps[:2]) || !reflect.DeepEqual(second.Gaps, gaps[2:4]) {
		t.Errorf("got %v, then %v", first.Gaps, second.Gaps)
	}
}

func TestVectorsFitTellTheTruthAndReachEveryGap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lacks := bitset.New(3000)
		for _, start := range rapid.SliceOfN(rapid.UintRange(0, 2900), 1, 200).Draw(t, "starts") {
			lacks.FlipRange(start, start+1+start%7)
		}
		b := Budget{
			Gaps: rapid.IntRange(1, 20).Draw(t, "gaps"), Bytes: rapid.IntRange(8, 200).Draw(t, "bytes"),
			Form: rapid.SampledFrom([]config.NeedsForm{config.NeedsAuto, config.NeedsRange, config.NeedsBits}).Draw(t, "form"),
		}
		gaps, named, skip := Gaps(lacks), bitset.New(3000), 0
		for range gaps {
			var v messages.Vector
			var scope messages.Scope
			v, scope, skip = Choose(gaps, b, skip)
			once := bitset.New(3000)
			for _, g := range v.Gaps {
				once.FlipRange(uint(g.Start), uint(g.End()))
			}
			if v.Len() > b.Bytes || !lacks.IsSuperSet(once) || scope == messages.ScopeAll && !once.Equal(lacks) {
				t.Fatalf("%+v with scope %d", v, scope)
			}
			named.InPlaceUnion(once)
		}
		for _, g := range gaps {
			if !named.Test(uint(g.Start)) {
				t.Fatalf("%v was never named", g)
			}
		}
	})
}
