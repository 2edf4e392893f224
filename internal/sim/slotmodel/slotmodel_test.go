package slotmodel

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// A run is an engine, and the slots that have passed in it. A chunk takes one second without loss.
type run struct {
	*Engine
	slots []Slot
	loss  float64
}

func newRun(nodes, chunks int, change func(*scenario.Scenario)) *run {
	s := scenario.Default()
	s.Size, s.ChunkSize, s.Rate, s.Strategy = int64(chunks)*1000, 1000, 1000, scenario.Sequential
	if change != nil {
		change(&s)
	}
	r := new(run)
	r.Engine = New(Setup{
		Scenario: s, Nodes: nodes, Rand: rand.New(rand.NewPCG(1, 1)),
		Loss:   func(_, _ int32, _ float64) float64 { return r.loss },
		Passed: func(slot Slot) { r.slots = append(r.slots, slot) },
	})
	return r
}

func (r *run) give(node int32, chunks ...int) {
	for _, chunk := range chunks {
		r.Give(node, chunk)
	}
}

// want runs to the end, and compares the slots with a list of "from>to:chunk@end".
func (r *run) want(t *testing.T, slots string) {
	t.Helper()
	r.Advance(1000)
	var got []string
	for _, s := range r.slots {
		got = append(got, fmt.Sprintf("%d>%d:%d@%g", s.From, s.To, s.Chunk, s.End))
	}
	if strings.Join(got, " ") != slots {
		t.Errorf("the slots are %v, want [%s]", got, slots)
	}
}

func TestHowLongASlotTakes(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*scenario.Scenario)
		loss   float64
		want   string
	}{
		"plain":              {nil, 0, "0>1:0@1 0>1:1@2"},
		"half is lost":       {nil, 0.5, "0>1:0@2 0>1:1@4"},
		"all is lost":        {nil, 1, ""},
		"a header":           {func(s *scenario.Scenario) { s.Header = 500 }, 0, "0>1:0@1.5 0>1:1@3"},
		"a short last chunk": {func(s *scenario.Scenario) { s.Size = 1250 }, 0, "0>1:0@1 0>1:1@1.25"},
		"time to set up":     {func(s *scenario.Scenario) { s.Setup = 3 * time.Second }, 0, "0>1:0@4 0>1:1@5"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRun(2, 2, c.change)
			r.loss = c.loss
			r.give(0, 0, 1)
			r.Meet(0, 1)
			r.want(t, c.want)
		})
	}
}

func TestTwoNodesTakeTurns(t *testing.T) {
	r := newRun(2, 4, nil)
	r.give(0, 0, 1)
	r.give(1, 2, 3)
	r.Meet(0, 1)
	r.want(t, "0>1:0@1 1>0:2@2 0>1:1@3 1>0:3@4")
}

func TestAChunkThatIsCutShortStartsOver(t *testing.T) {
	r := newRun(2, 2, nil)
	r.give(0, 0, 1)
	r.Meet(0, 1)
	r.Advance(1.9)
	r.Part(0, 1)
	r.Advance(10)
	r.Meet(1, 0)
	r.want(t, "0>1:0@1 0>1:1@11")
}

func TestANodeUsesOneLinkAtATimeUnlessItMayUseAll(t *testing.T) {
	for allLinks, want := range map[bool][2]float64{false: {2, 1}, true: {1, 0}} {
		r := newRun(3, 1, func(s *scenario.Scenario) { s.AllLinks = allLinks })
		r.give(0, 0)
		r.Meet(0, 1)
		r.Meet(0, 2)
		r.Advance(10)
		if len(r.slots) != 2 || [2]float64{r.slots[1].End, r.slots[1].Wait} != want {
			t.Errorf("all links: %v; want the second slot to end and wait %v: %+v", allLinks, want, r.slots)
		}
	}
}

func TestARelayPassesOnPartsUnlessItMustBeWhole(t *testing.T) {
	for whole, want := range map[bool]string{false: "0>1:0@1", true: ""} {
		r := newRun(2, 2, func(s *scenario.Scenario) { s.RelayWhole = whole })
		r.give(0, 0)
		r.Meet(0, 1)
		r.want(t, want)
	}
}

func TestACorrupterWastesOneSlotOfAContact(t *testing.T) {
	r := newRun(3, 1, nil)
	r.give(0, 0)
	r.give(2, 0)
	r.Corrupt(0)
	r.Meet(0, 1)
	r.Advance(10)
	r.Meet(2, 1)
	r.want(t, "0>1:0@1 2>1:0@11")
	if !r.slots[0].Wrong || r.slots[1].Wrong {
		t.Errorf("only the first slot was wrong: %+v", r.slots)
	}
}

func TestTheRarestChunkGoesFirst(t *testing.T) {
	const chunks = 8
	for _, strategy := range []scenario.Strategy{scenario.PACS, scenario.Oracle} {
		for rare := range chunks {
			r := newRun(3, chunks, func(s *scenario.Scenario) { s.Strategy = strategy })
			for chunk := range chunks {
				r.Give(0, chunk)
				if chunk != rare {
					r.Give(1, chunk)
				}
			}
			r.Meet(0, 1) // just long enough for node 0 to see what node 1 has
			r.Part(0, 1)
			r.Meet(0, 2)
			r.Advance(1)
			if len(r.slots) != 1 || r.slots[0].Chunk != rare {
				t.Errorf("%s: chunk %d is the rarest, and the slots are %+v", strategy, rare, r.slots)
			}
		}
	}
}

func TestAnyContactsPassOnlyWhatIsHeldAndLacked(t *testing.T) {
	const nodes, chunks = 5, 6
	rapid.Check(t, func(t *rapid.T) {
		r := newRun(nodes, chunks, func(s *scenario.Scenario) {
			s.Strategy = rapid.SampledFrom([]scenario.Strategy{scenario.PACS, scenario.Oracle, scenario.Random, scenario.Sequential}).Draw(t, "strategy")
			s.AllLinks, s.Setup = rapid.Bool().Draw(t, "all links"), time.Duration(rapid.IntRange(0, 1).Draw(t, "setup"))*time.Second/2
		})
		var held [nodes][chunks]bool
		var freeAt [nodes]float64
		for chunk := range chunks {
			source := rapid.Int32Range(0, nodes-1).Draw(t, "source")
			r.Give(source, chunk)
			held[source][chunk] = true
		}
		metAt := map[[2]int32]float64{}
		r.Passed = func(s Slot) {
			since, inContact := metAt[[2]int32{min(s.From, s.To), max(s.From, s.To)}]
			overlaps := s.Start < max(freeAt[s.From], freeAt[s.To]) && !r.Scenario.AllLinks
			if !inContact || s.Start < since+r.Scenario.Setup.Seconds() || overlaps || !held[s.From][s.Chunk] || held[s.To][s.Chunk] {
				t.Fatalf("%+v, with the contacts %v and the chunks %v", s, metAt, held)
			}
			held[s.To][s.Chunk], freeAt[s.From], freeAt[s.To] = true, s.End, s.End
		}
		now := 0.0
		toggle := func(pair [2]int32) {
			if _, inContact := metAt[pair]; inContact {
				delete(metAt, pair)
				r.Part(pair[0], pair[1])
			} else {
				metAt[pair] = now
				r.Meet(pair[0], pair[1])
			}
		}
		for range rapid.IntRange(0, 40).Draw(t, "changes") {
			now += float64(rapid.IntRange(0, 8).Draw(t, "quarters of a second")) / 4
			r.Advance(now)
			a := rapid.Int32Range(0, nodes-2).Draw(t, "a")
			toggle([2]int32{a, rapid.Int32Range(a+1, nodes-1).Draw(t, "b")})
		}
		for a := range int32(nodes - 1) { // at last a line joins them all
			if _, inContact := metAt[[2]int32{a, a + 1}]; !inContact {
				toggle([2]int32{a, a + 1})
			}
		}
		r.Advance(now + 1 + nodes*chunks)
		if strings.Contains(fmt.Sprint(held), "false") {
			t.Fatalf("the spread has stalled at %v", held)
		}
	})
}
