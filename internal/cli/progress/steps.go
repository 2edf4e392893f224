package progress

import (
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/base/units"
)

// Steps shows the progress of work that comes in pieces of similar size, such as a sweep's runs.
type Steps struct {
	made       atomic.Int64
	stop, done chan struct{}
}

// NewSteps rewrites one line if out is a terminal, and else writes a line every
// few seconds in which a step was made. before is how many of all the steps an earlier run made.
func NewSteps(out io.Writer, noun string, before, all int) *Steps {
	s := &Steps{stop: make(chan struct{}), done: make(chan struct{})}
	terminal, every := NewMeter(out, "").terminal, lineInterval
	if terminal {
		every = barDelay
	}
	go func() {
		defer close(s.done)
		const wipe = "\r\x1b[K"
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for start, shown := time.Now(), -1; ; {
			select {
			case <-s.stop:
				if terminal && shown >= 0 {
					fmt.Fprint(out, wipe)
				}
				return
			case <-ticker.C:
			}
			made, spent := int(s.made.Load()), time.Since(start)
			line := fmt.Sprintf("%d of %s after %s", before+made, Count(all, noun), units.Duration(spent.Round(time.Second)))
			if made > 0 {
				left := spent / time.Duration(made) * time.Duration(all-before-made)
				line += ", about " + units.Duration(max(left.Round(time.Second), time.Second)) + " left"
			}
			if terminal {
				fmt.Fprint(out, wipe+line)
			} else if made != shown {
				fmt.Fprintln(out, line)
			}
			shown = made
		}
	}()
	return s
}

// Add counts a step.
func (s *Steps) Add() { s.made.Add(1) }

// Close takes the line away.
func (s *Steps) Close() {
	close(s.stop)
	<-s.done
}
