// Package stage runs protoactor actors, in real or in virtual time. It owns
// props, mailboxes, timers, supervision and shutdown, because the library's own
// read the wall clock, grow without bound or give up silently. It knows nothing
// of the protocol.
package stage

import (
	"context"
	"log/slog"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/passby-net/passby/radio"
)

// A Stage is an actor system with its clock and dispatcher. Many trees may share one.
type Stage struct {
	radio.Clock
	system          *actor.ActorSystem
	quick, blocking actor.Dispatcher
	runQueue        *runQueue // nil in virtual time
	virtual         *Virtual  // nil in real time
}

// Real returns a stage on goroutines and the wall clock.
func Real() *Stage {
	r := new(runQueue)
	return &Stage{Clock: radio.WallClock{}, system: newSystem(), quick: r, blocking: actor.NewDefaultDispatcher(0), runQueue: r}
}

func newSystem() *actor.ActorSystem {
	return actor.NewActorSystem(
		actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }),
		// The throttle sleeps in a goroutine, which must not outlive a node.
		actor.WithDeadLetterThrottleInterval(time.Microsecond),
	)
}

// Await returns the next value from c, or ctx's error. In virtual time it runs
// the stage meanwhile, so c must have a buffer or be closed.
func Await[T any](ctx context.Context, s *Stage, c <-chan T) (v T, err error) {
	for s.virtual != nil && ctx.Err() == nil {
		select {
		case v = <-c:
			return v, nil
		default:
			if !s.virtual.step(endOfTime) {
				return v, context.DeadlineExceeded
			}
		}
	}
	select {
	case v = <-c:
		return v, nil
	case <-ctx.Done():
		return v, context.Cause(ctx)
	}
}

// WithTimeout is context.WithTimeout on the stage's clock.
func (s *Stage) WithTimeout(parent context.Context, d time.Duration) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	stop := s.AfterFunc(d, func() { cancel(context.DeadlineExceeded) })
	return ctx, func() { stop(); cancel(nil) }
}

// WithClock returns the same stage, for actors whose clock differs from the others'.
func (s *Stage) WithClock(clock radio.Clock) *Stage {
	other := *s
	other.Clock = clock
	return &other
}
