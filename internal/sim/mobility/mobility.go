// Package mobility moves the nodes of a scenario, by a model or along a trace,
// and says when each two come within range and part. It knows nothing of what
// they send, and takes its randomness from a seed.
package mobility

import (
	"math"
	"math/rand/v2"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// A Point is a place in metres.
type Point struct{ X, Y float64 }

// Distance returns the metres to q.
func (p Point) Distance(q Point) float64 { return math.Sqrt(p.minus(q).squared()) }

func (p Point) minus(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }
func (p Point) dot(q Point) float64 { return p.X*q.X + p.Y*q.Y }
func (p Point) squared() float64    { return p.dot(p) }

func (p Point) toward(q Point, part float64) Point {
	return Point{p.X + part*(q.X-p.X), p.Y + part*(q.Y-p.Y)}
}

func (p Point) at(t float64) trace.Fix { return trace.Fix{T: t, X: p.X, Y: p.Y} }
func placeOf(f trace.Fix) Point        { return Point{f.X, f.Y} }

// A Change is the start or the end of a contact. The changes of one pair alternate, beginning with a start.
type Change struct {
	At   float64 // seconds from the start of the run
	A, B int32
	Up   bool
}

// A Crowd is nodes that meet and part.
type Crowd interface {
	// Step moves on to the time until, and returns the changes on the way, in
	// order. The changes are valid until the next call.
	Step(until float64) []Change
	// Place returns where a node is at a time within the last step. It reports
	// false if the node is absent, or the trace has no places.
	Place(node int, t float64) (Point, bool)
}

// New returns the crowd of a valid, loaded scenario. Its node i is the
// scenario's node chosen[i], and the others are left out.
func New(s scenario.Scenario, chosen []int, seed uint64) Crowd {
	if !s.Placed() {
		return newSchedule(s.Loaded, chosen)
	}
	start := model(s, len(chosen), seed)
	ways := make([]way, len(chosen))
	for i, id := range chosen {
		// Each node has its own random source, so that it goes the same way whoever else is there.
		ways[i] = start(i, id, rand.New(rand.NewPCG(seed, uint64(id)<<8|1)))
	}
	return newField(ways, s.Range)
}

// A way yields a node's fixes in order of time, and false after the last. The
// node moves straight between them, and is present from the first to the last.
type way func() (trace.Fix, bool)

// A starter sets off the crowd's node i, which is the scenario's node id.
type starter func(i, id int, rng *rand.Rand) way

func model(s scenario.Scenario, nodes int, seed uint64) starter {
	g := ground{s.Width, s.Height, s.Speeds()}
	switch {
	case s.Loaded != nil:
		return func(_, id int, _ *rand.Rand) way { return along(s.Loaded.Tracks[id], s.Loaded.Start) }
	case s.Mobility == scenario.Community:
		return newCommunity(g, s, nodes, rand.New(rand.NewPCG(seed, 2))).start
	case s.Mobility == scenario.StreetGrid:
		return newStreets(g, s).start
	case s.Mobility == scenario.DriveBy:
		return func(_, id int, rng *rand.Rand) way { return g.driveBy(id, s.Offset, s.Headway.Seconds(), rng) }
	case s.Mobility == scenario.Still:
		return func(_, _ int, rng *rand.Rand) way { return standing(g.anywhere(rng)) }
	}
	pause := scenario.Span[float64]{Min: s.Pause.Min.Seconds(), Max: s.Pause.Max.Seconds()}
	return func(_, _ int, rng *rand.Rand) way { return g.randomTrip(pause, rng) }
}

func along(track trace.Track, start float64) way {
	return func() (f trace.Fix, ok bool) {
		ok = len(track) > 0
		if ok {
			f, track = track[0], track[1:]
			f.T -= start
		}
		return f, ok
	}
}

func standing(p Point) way { return along(trace.Track{p.at(0), p.at(math.Inf(1))}, 0) }
