package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/passby-net/passby/internal/sim/spread"
)

// A Shard is every Of-th run. The zero Shard is all of them.
type Shard struct{ Index, Of int }

// ParseShard reads i/n. Schedulers count from 0 or from 1, so 0/n is n/n.
func ParseShard(text string) (Shard, error) {
	first, second, _ := strings.Cut(text, "/")
	i, err := strconv.Atoi(first)
	n, wrong := strconv.Atoi(second)
	if err != nil || wrong != nil || n < 1 || i < 0 || i > n {
		return Shard{}, errors.New("write it like 2/8, where the first number goes from 1 to 8, or from 0 to 7")
	}
	return Shard{(i-1+n)%n + 1, n}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", max(s.Index, 1), max(s.Of, 1)) }

func (s Shard) has(run int) bool { return s.Of == 0 || run%s.Of == s.Index-1 }

// A runID names a run in any plan.
type runID struct {
	Key    string `json:"key"`
	Seed   uint64 `json:"seed"`
	Replay int    `json:"replay,omitempty"`
}

// Results has a place for each run of a plan, point after point, which is nil until the run is made.
type Results []*spread.Result

// NewResults returns the results of a plan that has not begun.
func (p *Plan) NewResults() Results { return make(Results, len(p.Points)*p.Runs) }

func (p *Plan) id(run int) runID {
	point := p.Points[run/p.Runs]
	id := runID{Key: point.Key, Seed: p.Seed + uint64(run%p.Runs)}
	if run%p.Runs == 0 {
		id.Replay = point.Replay
	}
	return id
}

// Count returns how many of a shard's runs are made, and how many it has.
func (r Results) Count(s Shard) (made, all int) {
	for run, result := range r {
		if s.has(run) {
			all++
			if result != nil {
				made++
			}
		}
	}
	return made, all
}

// Run makes the runs of a shard that results lacks, workers at a time. It calls
// done after each, never twice at once, and stops at the first error.
func (p *Plan) Run(ctx context.Context, results Results, shard Shard, workers int, done func(run int) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	var one sync.Mutex
	for run := 0; run < len(results) && running.Err() == nil; run++ {
		if results[run] != nil || !shard.has(run) {
			continue
		}
		group.Go(func() error {
			point, id := p.Points[run/p.Runs], p.id(run)
			point.scenario.Replay = id.Replay
			result, err := spread.Run(running, point.scenario, id.Seed)
			if err != nil {
				return p.at(point, fmt.Errorf("seed %d: %w", id.Seed, err))
			}
			one.Lock()
			defer one.Unlock()
			results[run] = &result
			return done(run)
		})
	}
	err := group.Wait()
	return cmp.Or(context.Cause(ctx), err)
}
