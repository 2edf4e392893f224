// Package chaos is the fault campaign. A seed picks a few real nodes, what they
// publish and follow, and all that goes wrong. Safety is checked during the
// storm, and progress after it. It runs in virtual time, and opens no socket.
package chaos

import (
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/fnv"
	"log/slog"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/sim/world"
)

const (
	lookEvery = 250 * time.Millisecond
	// healTime is far more than any seed needs, so that only a true stall fails.
	healTime = 20 * time.Minute
	// maxBusy messages while no time passes are an endless loop.
	maxBusy = 100_000
)

// An Outcome is what one seed did.
type Outcome struct {
	Seed    uint64 `json:"seed"`
	Failure string `json:"failure,omitempty"`
	// Events counts what was done and injected, by kind.
	Events map[string]int `json:"events"`
	// HealedIn is the virtual seconds from the end of the storm until all had all.
	HealedIn float64 `json:"healed_in_s"`
	// Hash is of every frame on the air.
	Hash string `json:"run_hash"`
}

type run struct {
	*world.World
	ctx     context.Context
	rng     *rand.Rand
	start   time.Time
	story   func(line string)
	dir     string
	weather weather
	air     *world.Channel
	nodes   []*node
	links   links
	truth   truth
	frames  hash.Hash64
	events  map[string]int
	failure error

	busyAt time.Time
	busy   int // messages at that one moment

	stormy   bool
	checking bool // the disks do not fail for the checks
}

// Run plays one seed, and tells story, if it is not nil, all that happens. An
// error means that the seed could not be played, not that it failed.
func Run(ctx context.Context, seed uint64, story func(line string)) (_ Outcome, err error) {
	r := &run{World: world.NewWorld(seed), ctx: ctx, story: story, frames: fnv.New64a(), events: map[string]int{}}
	r.rng, r.start, r.Logger = r.Rand, r.Now(), slog.New(listener{run: r})
	if r.dir, err = os.MkdirTemp("", "passby-chaos"); err != nil {
		return Outcome{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(r.dir)) }()
	healed := r.play()
	o := Outcome{Seed: seed, Events: r.events, HealedIn: healed.Seconds(), Hash: fmt.Sprintf("%016x", r.frames.Sum64())}
	if r.failure != nil {
		o.Failure = r.failure.Error()
	}
	return o, ctx.Err()
}

func (r *run) play() (healed time.Duration) {
	defer func() {
		if value := recover(); value != nil {
			r.fail("panic: %v\n%s", value, debug.Stack())
		}
	}()
	r.build()
	r.stormy = true
	for end := r.Now().Add(r.weather.length); r.Now().Before(end) && r.going(); r.look() {
		r.work()
		r.strike()
		r.Run(time.Duration(r.rng.Int64N(int64(2 * lookEvery))))
	}
	r.stormy = false
	calm := r.Now()
	r.heal()
	healed = r.Now().Sub(calm)
	for _, n := range r.nodes {
		r.stop(n)
	}
	return healed
}

// looping counts a message, and reports whether actors keep each other busy for ever.
func (r *run) looping() bool {
	if r.busy++; !r.Now().Equal(r.busyAt) {
		r.busyAt, r.busy = r.Now(), 0
	}
	return r.busy > maxBusy
}

func (r *run) going() bool { return r.failure == nil && r.ctx.Err() == nil }

// await lets time pass until nothing is lacking, and fails the run if that never comes.
func (r *run) await(lacking func() string) {
	for start := r.Now(); r.going(); r.look() {
		waited, what := r.Now().Sub(start), lacking()
		if what == "" {
			return
		}
		if waited > healTime {
			r.fail("%s after healing, %s", healTime, what)
		}
		r.Run(max(lookEvery, waited/8))
	}
}

func (r *run) fail(format string, args ...any) {
	if r.failure == nil {
		r.failure = fmt.Errorf("at %.3f s: %s", r.Now().Sub(r.start).Seconds(), fmt.Sprintf(format, args...))
	}
}

func (r *run) tell(format string, args ...any) {
	if r.story != nil {
		r.story(fmt.Sprintf("%8.3f s  %s", r.Now().Sub(r.start).Seconds(), fmt.Sprintf(format, args...)))
	}
}

// note counts an event, and tells it with its error, if any.
func (r *run) note(kind string, n *node, detail string, err error) {
	if r.events[kind]++; err != nil {
		detail += " failed: " + err.Error()
	}
	r.tell("%s: %s", n.name, strings.TrimSpace(kind+" "+detail))
}

func (r *run) chance(p float64) bool { return p > 0 && r.rng.Float64() < p }

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }
