// Package spread runs a scenario once, on either engine, and measures how its
// file spreads. A run is one goroutine and shares nothing that changes, so the
// same seed gives the same result however many run at once.
package spread

import (
	"context"
	"math/rand/v2"

	"github.com/passby-net/passby/internal/sim/mobility"
	"github.com/passby-net/passby/internal/sim/scenario"
)

// An engine passes chunks between the nodes that are in contact, and tells the record.
type engine interface {
	advance(t float64)
	// link and power act at the time last advanced to.
	link(a, b int32, up bool)
	power(node int32, on bool) error
	// close adds the measures that only the engine knows.
	close()
}

type run struct {
	scenario.Scenario
	*record
	roles          roles
	crowd          mobility.Crowd
	gate           *gate
	engine         engine
	replayRecorder *replayRecorder
}

// Each use of randomness has a stream of its own, so that with one seed every
// strategy and both engines meet the same sources, movement and faults.
const (
	rolesStream = iota + 3
	faultStream
	engineStream
	airStream
)

func (r *run) stream(n uint64) *rand.Rand { return rand.New(rand.NewPCG(r.Result.Seed, n)) }

// Run runs s with the given seed, not its own. It loads the trace unless the caller has.
func Run(ctx context.Context, s scenario.Scenario, seed uint64) (Result, error) {
	if err := s.Load(); err != nil {
		return Result{}, err
	}
	r := newRun(s, seed)
	var err error
	if s.Engine == scenario.Contact {
		r.engine = newSlots(r)
	} else if r.engine, err = newFrames(ctx, r); err != nil {
		return Result{}, err
	}
	t, err := r.play(ctx)
	if err != nil {
		return Result{}, err
	}
	r.engine.close()
	if r.replayRecorder != nil {
		r.Result.Replay = &r.replayRecorder.Replay
	}
	return r.close(t), nil
}

func newRun(s scenario.Scenario, seed uint64) *run {
	r := &run{Scenario: s, record: newRecord(s.Radios(), s.Chunks())}
	r.Result.Seed = seed
	r.roles = newRoles(s, r.stream(rolesStream))
	r.crowd, r.gate = mobility.New(s, r.roles.ids, seed), newGate(s.Faults, r.roles, r.stream(faultStream))
	for node, chunk := range r.roles.given {
		r.hold(0, node, chunk)
	}
	r.begin(r.roles)
	if s.Replay > 0 {
		r.replayRecorder = newReplayRecorder(s, r.roles)
	}
	return r
}

// play returns the time at which the run ended.
func (r *run) play(ctx context.Context) (t float64, err error) {
	limit, step := r.Limit(), r.Step.Seconds()
	for n := 1; t < limit && (r.RunOn || !r.done()); n++ {
		if ctx.Err() != nil {
			return t, context.Cause(ctx)
		}
		until := min(float64(n)*step, limit)
		changes := r.crowd.Step(until)
		r.snapshot(t, false)
		for _, c := range changes {
			if err := r.applyFaultsUntil(c.At); err != nil {
				return t, err
			}
			if r.gate.passes(c) {
				r.engine.advance(c.At)
				r.apply(c)
			}
		}
		if err := r.applyFaultsUntil(until); err != nil {
			return t, err
		}
		r.engine.advance(until)
		t = until
	}
	if t > 0 {
		r.snapshot(t, true)
	}
	return t, nil
}

func (r *run) applyFaultsUntil(t float64) (err error) {
	for r.gate.next <= t && err == nil {
		err = r.applyFault()
	}
	return err
}

func (r *run) apply(c mobility.Change) {
	r.change(c)
	r.engine.link(c.A, c.B, c.Up)
}
