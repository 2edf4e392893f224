package netif

import (
	"context"
	"time"
)

const (
	// pollTime is the time between looks at the interfaces, if the system does not announce
	// changes or the last look failed.
	pollTime = time.Second
	// settleTime lets a burst of changes be looked at once.
	settleTime = 20 * time.Millisecond
)

// Follow calls look with the interfaces at once, and whenever they may have
// changed, until ctx ends. If look reports false, it is soon called again even without a change.
func Follow(ctx context.Context, look func([]Interface) (settled bool)) {
	changed, stop := subscribe()
	defer stop()
	for {
		var again <-chan time.Time
		if all, err := List(); err != nil || !look(all) || changed == nil {
			again = time.After(pollTime)
		}
		select {
		case <-ctx.Done():
			return
		case <-again:
		case _, ok := <-changed:
			time.Sleep(settleTime)
			if !ok {
				changed = nil
			}
		}
	}
}
