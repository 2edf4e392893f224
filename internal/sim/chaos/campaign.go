package chaos

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// A Summary is what a campaign found.
type Summary struct {
	Seeds  int       `json:"seeds"`
	Failed []Outcome `json:"failed"`
	// Events adds up those of all seeds.
	Events map[string]int `json:"events"`
	// LongestHeal is the most virtual seconds that a passing seed took to heal.
	LongestHeal float64 `json:"longest_heal_s"`
}

// Replay returns the command that plays o's seed again, and tells all that happens.
func (o Outcome) Replay() string {
	return fmt.Sprintf("passby sim chaos --seed %d --story", o.Seed)
}

// Campaign plays count seeds from first, workers at a time. It calls done
// after each, never twice at once.
func Campaign(ctx context.Context, first uint64, count, workers int, done func(Outcome)) (Summary, error) {
	s := Summary{Failed: []Outcome{}, Events: map[string]int{}}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	var mu sync.Mutex
	for i := 0; i < count && groupCtx.Err() == nil; i++ {
		group.Go(func() error {
			o, err := Run(groupCtx, first+uint64(i), nil)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				s.Add(o)
				done(o)
			}
			return err
		})
	}
	err := cmp.Or(group.Wait(), ctx.Err())
	slices.SortFunc(s.Failed, func(a, b Outcome) int { return cmp.Compare(a.Seed, b.Seed) })
	return s, err
}

// Add counts one seed.
func (s *Summary) Add(o Outcome) {
	s.Seeds++
	for kind, n := range o.Events {
		s.Events[kind] += n
	}
	if o.Failure != "" {
		s.Failed = append(s.Failed, o)
	} else {
		s.LongestHeal = max(s.LongestHeal, o.HealedIn)
	}
}
