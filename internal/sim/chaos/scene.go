package chaos

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/sim/world"
)

// maxBusy messages while no time passes are an endless loop.
const maxBusy = 100_000

// A scene is what all parts of one run share: the world, the seed's choices, and the record of what happened.
type scene struct {
	*world.World
	ctx     context.Context
	rng     *rand.Rand
	dir     string // holds the source and export folders
	plan    plan
	weather weather
	nodes   []*node
	truth   *truth

	stormy   bool
	checking bool // disks do not fail for the checks

	story   func(line string)
	events  map[string]int
	failure error // the first fault of passby's
	broken  error // the first fault of the machine that runs the campaign

	busyAt time.Time
	busy   int // messages at that one moment
}

func newScene(ctx context.Context, seed uint64, dir string, story func(line string)) *scene {
	s := &scene{World: world.NewWorld(seed), ctx: ctx, dir: dir, story: story, events: map[string]int{}}
	s.rng, s.Logger = s.Rand, slog.New(logReader{scene: s})
	s.plan = pickPlan(s.rng)
	s.plan.drawChannel(seed)
	s.weather = pickWeather(s.rng, s.plan)
	s.truth = newTruth(s)
	return s
}

func (s *scene) going() bool { return s.failure == nil && s.broken == nil && s.ctx.Err() == nil }

func (s *scene) fail(format string, args ...any) {
	if s.failure == nil && s.broken == nil {
		s.failure = fmt.Errorf("at %.3f s: %s", s.Elapsed().Seconds(), fmt.Sprintf(format, args...))
	}
}

// must ends the run if the campaign's own work on the disk failed.
func (s *scene) must(err error) {
	if s.broken == nil {
		s.broken = err
	}
}

func (s *scene) tell(format string, args ...any) {
	if s.story != nil {
		line := strings.ReplaceAll(fmt.Sprintf(format, args...), s.dir, "")
		s.story(fmt.Sprintf("%8.3f s  %s", s.Elapsed().Seconds(), line))
	}
}

// note counts an event, and tells it with its error, if any.
func (s *scene) note(kind string, n *node, detail string, err error) {
	s.events[kind]++
	if err != nil {
		detail += " failed: " + err.Error()
	}
	s.tell("%s: %s", n.name, strings.TrimSpace(kind+" "+detail))
}

// beginCheck keeps the disks from failing until end is called. No time may pass meanwhile.
func (s *scene) beginCheck() (end func()) {
	was := s.checking
	s.checking = true
	return func() { s.checking = was }
}

// checkNodes checks what must always hold of every store and export folder.
func (s *scene) checkNodes() {
	for _, n := range s.nodes {
		n.claims.checkEvents()
		n.check.store()
	}
	for _, n := range s.nodes {
		n.check.folders()
	}
}

// looping counts a message, and reports whether actors keep each other busy for ever.
func (s *scene) looping() bool {
	if !s.Now().Equal(s.busyAt) {
		s.busyAt, s.busy = s.Now(), 0
	}
	s.busy++
	return s.busy > maxBusy
}

func (s *scene) chance(p float64) bool { return chance(s.rng, p) }

func chance(rng *rand.Rand, p float64) bool { return p > 0 && rng.Float64() < p }

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }
