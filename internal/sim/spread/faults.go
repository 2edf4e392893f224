package spread

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/google/btree"

	"github.com/passby-net/passby/internal/sim/mobility"
	"github.com/passby-net/passby/internal/sim/scenario"
)

// A gate stands between the crowd and the engine, and holds back the contacts
// that a partition or a node that is off makes impossible.
type gate struct {
	faults scenario.Faults
	rng    *rand.Rand
	events *btree.BTreeG[faultEvent]
	next   float64   // the time of the first faultEvent
	near   [][]int32 // who is within range; nil if nothing is ever held back
	off    []bool
	gone   []bool // for good
	split  bool
}

type faultEvent struct {
	at   float64
	kind faultKind
	node int32
}

type faultKind uint8

const (
	crash faultKind = iota
	restart
	leave
	split
	heal
)

func newGate(f scenario.Faults, c roles, rng *rand.Rand) *gate {
	g := &gate{faults: f, rng: rng, next: math.Inf(1), off: make([]bool, len(c.ids)), gone: make([]bool, len(c.ids))}
	g.events = btree.NewG(8, func(a, b faultEvent) bool {
		return a.at < b.at || a.at == b.at && (a.node < b.node || a.node == b.node && a.kind < b.kind)
	})
	for _, p := range f.Partitions {
		g.plan(faultEvent{at: p.Min.Seconds(), kind: split})
		g.plan(faultEvent{at: p.Max.Seconds(), kind: heal})
	}
	for node := range int32(len(c.ids)) {
		if f.CrashEvery > 0 {
			g.plan(faultEvent{rng.ExpFloat64() * f.CrashEvery.Seconds(), crash, node})
		}
		if f.SourceLeaves > 0 && node < c.holders {
			g.plan(faultEvent{f.SourceLeaves.Seconds(), leave, node})
		}
	}
	if g.events.Len() > 0 {
		g.near = make([][]int32, len(c.ids))
	}
	return g
}

func (g *gate) plan(m faultEvent) {
	g.events.ReplaceOrInsert(m)
	g.next = min(g.next, m.at)
}

// open says whether two nodes within range are in contact. Nodes are in random
// order, so dealing them out by number makes random parts of equal size.
func (g *gate) open(a, b int32) bool {
	return !g.off[a] && !g.off[b] && (!g.split || int(a-b)%g.faults.Parts == 0)
}

// passes takes in the start or end of a contact, and reports whether the engine is to see it.
func (g *gate) passes(c mobility.Change) bool {
	if g.near == nil {
		return true
	}
	for _, end := range [...][2]int32{{c.A, c.B}, {c.B, c.A}} {
		if near := &g.near[end[0]]; c.Up {
			*near = append(*near, end[1])
		} else {
			*near = slices.DeleteFunc(*near, func(n int32) bool { return n == end[1] })
		}
	}
	return g.open(c.A, c.B)
}

// applyFault lets the next fault happen.
func (r *run) applyFault() error {
	g := r.gate
	m, _ := g.events.DeleteMin()
	g.next = math.Inf(1)
	if g.events.Len() > 0 {
		first, _ := g.events.Min()
		g.next = first.at
	}
	r.engine.advance(m.at)
	switch {
	case m.kind == split || m.kind == heal:
		r.partition(m.at, m.kind == split)
		return nil
	case g.gone[m.node]:
		return nil
	case m.kind == leave:
		g.gone[m.node] = true
	case m.kind == crash:
		r.Crashes++
		g.plan(faultEvent{m.at + g.rng.ExpFloat64()*g.faults.DownFor.Seconds(), restart, m.node})
	default:
		g.plan(faultEvent{m.at + g.rng.ExpFloat64()*g.faults.CrashEvery.Seconds(), crash, m.node})
	}
	return r.power(m.at, m.node, m.kind == restart)
}

func (r *run) partition(t float64, split bool) {
	g := r.gate
	g.split = split
	for a, near := range g.near {
		for _, b := range near {
			if a := int32(a); a < b && !g.off[a] && !g.off[b] && int(a-b)%g.faults.Parts != 0 {
				r.apply(mobility.Change{At: t, A: a, B: b, Up: !split})
			}
		}
	}
}

func (r *run) power(t float64, node int32, on bool) error {
	g := r.gate
	if g.off[node] != on {
		return nil
	}
	if err := r.engine.power(node, on); err != nil {
		return err
	}
	g.off[node] = false
	for _, peer := range g.near[node] {
		if g.open(node, peer) {
			r.apply(mobility.Change{At: t, A: node, B: peer, Up: on})
		}
	}
	g.off[node] = !on
	return nil
}

// deaf says whether one node never hears another, which may still hear it.
func (r *run) deaf(from, to int32) bool {
	if r.Faults.OneWay == 0 {
		return false
	}
	draw := mix(mix(r.Result.Seed) ^ uint64(min(from, to))<<32 ^ uint64(max(from, to)))
	return float64(draw>>11)/(1<<53) < r.Faults.OneWay && (draw&1 == 0) == (from < to)
}

// fading returns the loss that distance causes at time t. It rises evenly over the outer part of the range.
func (r *run) fading(a, b int32, t float64) float64 {
	if r.Fade == 0 {
		return 0
	}
	p, placed := r.crowd.Place(int(a), t)
	q, _ := r.crowd.Place(int(b), t)
	if !placed {
		return 0
	}
	return min(max(1-(1-p.Distance(q)/r.Range)/r.Fade, 0), 1)
}
