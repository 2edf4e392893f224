package mobility

import (
	"math"
	"math/rand/v2"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// A ground is what all models share: an area, and how fast its nodes go.
type ground struct {
	width, height float64
	speed         scenario.Span[float64]
}

func within(s scenario.Span[float64], rng *rand.Rand) float64 {
	return s.Min + rng.Float64()*(s.Max-s.Min)
}

func (g ground) anywhere(rng *rand.Rand) Point {
	return Point{g.width * rng.Float64(), g.height * rng.Float64()}
}

// travel returns the arrival at a place, at some speed.
func (g ground) travel(from trace.Fix, to Point, rng *rand.Rand) trace.Fix {
	return to.at(from.T + placeOf(from).Distance(to)/within(g.speed, rng))
}

// randomTrip is the random waypoint model in its steady state. An observer who
// comes at a random time finds a node in a round of pause and trip with a chance
// in proportion to its length, and anywhere in it (Le Boudec and Vojnović).
func (g ground) randomTrip(pause scenario.Span[float64], rng *rand.Rand) way {
	round := func(from trace.Fix) [3]trace.Fix {
		rested := placeOf(from).at(from.T + within(pause, rng))
		return [3]trace.Fix{from, rested, g.travel(rested, g.anywhere(rng), rng)}
	}
	longest := pause.Max + math.Hypot(g.width, g.height)/g.speed.Min
	fixes := round(g.anywhere(rng).at(0))
	for rng.Float64()*longest > fixes[2].T {
		fixes = round(g.anywhere(rng).at(0))
	}
	ago := rng.Float64() * fixes[2].T
	for i := range fixes {
		fixes[i].T -= ago
	}
	next := 0
	return func() (trace.Fix, bool) {
		if next == len(fixes) {
			fixes, next = round(fixes[2]), 1
		}
		next++
		return fixes[next-1], true
	}
}

// driveBy has node 0 stand beside the middle of a road, which the others drive along in turn.
func (g ground) driveBy(id int, offset, headway float64, rng *rand.Rand) way {
	if id == 0 {
		return standing(Point{g.width / 2, offset})
	}
	enters := trace.Fix{T: float64(id-1) * headway}
	return along(trace.Track{enters, g.travel(enters, Point{X: g.width}, rng)}, 0)
}

// streets is a grid on which vehicles go straight on at half of the crossings,
// and turn left or right at a quarter each.
type streets struct {
	ground
	block         float64
	across, up    int // blocks
	stay, lasting float64
}

type crossing struct{ x, y int }

func newStreets(g ground, s scenario.Scenario) streets {
	return streets{g, s.Block, int(s.Width / s.Block), int(s.Height / s.Block), s.Stay.Seconds(), s.Limit()}
}

func (s streets) place(c crossing) Point {
	return Point{float64(c.x) * s.block, float64(c.y) * s.block}
}

// turn returns the next heading, which stays on the grid and is never back.
func (s streets) turn(at, heading crossing, rng *rand.Rand) crossing {
	for {
		next := [...]crossing{heading, heading, {-heading.y, heading.x}, {heading.y, -heading.x}}[rng.IntN(4)]
		if x, y := at.x+next.x, at.y+next.y; x >= 0 && x <= s.across && y >= 0 && y <= s.up {
			return next
		}
	}
}

// presence keeps the number on the streets steady: every vehicle is seen during
// the run, and those that are there at its start are what is left of earlier ones.
func (s streets) presence(rng *rand.Rand) (from, to float64) {
	if s.stay == 0 {
		return 0, math.Inf(1)
	}
	from = max(0, rng.Float64()*(s.lasting+s.stay)-s.stay)
	return from, from + rng.ExpFloat64()*s.stay
}

func (s streets) start(_, _ int, rng *rand.Rand) way {
	comes, goes := s.presence(rng)
	at := crossing{rng.IntN(s.across + 1), rng.IntN(s.up + 1)}
	heading := s.turn(at, [...]crossing{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}[rng.IntN(4)], rng)
	last := s.place(at).toward(s.place(crossing{at.x + heading.x, at.y + heading.y}), rng.Float64()).at(comes)
	begun := false
	return func() (trace.Fix, bool) {
		if !begun || last.T >= goes {
			first := !begun
			begun = true
			return last, first
		}
		at = crossing{at.x + heading.x, at.y + heading.y}
		next := s.travel(last, s.place(at), rng)
		if next.T > goes {
			next = placeOf(last).toward(placeOf(next), (goes-last.T)/(next.T-last.T)).at(goes)
		}
		last, heading = next, s.turn(at, heading, rng)
		return last, true
	}
}
