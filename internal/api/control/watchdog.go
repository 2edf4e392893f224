package control

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	probeInterval = 2 * time.Second
	// maxSilentIntervals is how long a probe may go unanswered. Intervals are counted in
	// place of time, so that suspending the command itself, or the machine, does not count.
	maxSilentIntervals = 4
)

// ErrFrozen is wrapped by the errors of a Client whose node has stopped answering.
var ErrFrozen = errors.New("does not answer")

// Frozen returns the error for a node that does not answer.
func Frozen(home string) error {
	return fmt.Errorf("the node on %s %w; if it is suspended, resume it, and else restart it", home, ErrFrozen)
}

// awaitSilence calls probe again and again, and returns once a call has hung or ctx has
// ended. A request may take any time, but a node that works on it still answers probes.
func awaitSilence(ctx context.Context, probe func()) {
	ticker := time.NewTicker(probeInterval)
	defer ticker.Stop()
	var answered chan struct{} // nil between probes
	for silent := 0; silent < maxSilentIntervals; {
		select {
		case <-ctx.Done():
			return
		case <-answered:
			answered, silent = nil, 0
		case <-ticker.C:
			if answered != nil {
				silent++
				continue
			}
			answered = make(chan struct{})
			go func(done chan<- struct{}) {
				defer close(done)
				probe()
			}(answered)
		}
	}
}
