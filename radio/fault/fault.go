// Package fault makes any radio worse, repeatably. It starts no goroutine and
// reads only the clock that it is given, so it runs in virtual time too.
//
// Every fault acts on the frames that the wrapped radio receives, so receivers
// with different seeds lose different frames of one broadcast. Only contacts
// also act on sending: between them the radio is both deaf and mute.
//
// An application uses [Wrap] with a [Spec], to try its own radios under faults.
package fault

import (
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

// maxHeld bounds the frames that are being delayed. Newer ones are dropped, and
// counted in Info.Drops.
const maxHeld = 1 << 16

type faulty struct {
	radio.Radio
	spec  Spec
	clock radio.Clock
	drops atomic.Uint64

	mu        sync.Mutex // held while delivering, which makes that one call at a time
	path      *path
	deliver   func([]radio.Frame)
	held      []radio.Frame // in order of At
	timerAt   time.Time
	stopTimer func() // nil while no timer runs
	closed    bool
}

// Wrap returns r with the faults in spec. A received frame's At includes its delay.
func Wrap(r radio.Radio, spec Spec, clock radio.Clock) radio.Radio {
	if spec == (Spec{}) {
		return r
	}
	return &faulty{Radio: r, spec: spec, clock: clock, path: newPath(spec)}
}

// Info keeps quiet about the bottleneck: senders are meant to find it.
func (f *faulty) Info() radio.Info {
	info := f.Radio.Info()
	info.Drops += f.drops.Load()
	return info
}

// Screen lets a private network refuse connections: see driverkit.Screen.
func (f *faulty) Screen(admit func(frame []byte) bool) { driverkit.Screen(f.Radio, admit) }

func (f *faulty) Start(deliver func([]radio.Frame)) error {
	return f.Radio.Start(func(frames []radio.Frame) {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.deliver = deliver
		if len(frames) == 0 {
			deliver(nil)
		}
		f.hold(frames)
		f.release()
	})
}

func (f *faulty) Send(frames []radio.Frame) error {
	if !f.spec.inContact(f.clock.Now()) {
		return nil // a radio cannot tell that nobody is in range
	}
	return f.Radio.Send(frames)
}

func (f *faulty) Close() error {
	f.mu.Lock()
	f.closed, f.held = true, nil
	f.cancelTimer()
	f.mu.Unlock()
	return f.Radio.Close()
}

func (f *faulty) hold(frames []radio.Frame) {
	for _, frame := range frames {
		if frame.At.IsZero() {
			frame.At = f.clock.Now()
		}
		frame, copies := f.path.carry(frame)
		for range copies {
			if len(f.held) >= maxHeld {
				f.drops.Add(1)
				continue
			}
			f.held = slices.Insert(f.held, f.dueBy(frame.At), frame)
		}
	}
}

func (f *faulty) dueBy(at time.Time) int {
	return sort.Search(len(f.held), func(i int) bool { return f.held[i].At.After(at) })
}

// release delivers what is due, and sets the timer for the rest.
func (f *faulty) release() {
	if f.closed {
		return
	}
	now := f.clock.Now()
	if due := f.dueBy(now); due > 0 {
		batch := slices.Clone(f.held[:due])
		clear(f.held[:due])
		f.held = f.held[due:]
		f.deliver(batch)
	}
	if len(f.held) > 0 && (f.stopTimer == nil || f.held[0].At.Before(f.timerAt)) {
		f.cancelTimer()
		f.timerAt = f.held[0].At
		f.stopTimer = f.clock.AfterFunc(f.timerAt.Sub(now), f.onTimer)
	}
}

func (f *faulty) onTimer() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cancelTimer() // a newer one, if this call was already under way when it was stopped
	f.release()
}

func (f *faulty) cancelTimer() {
	if f.stopTimer != nil {
		f.stopTimer()
		f.stopTimer = nil
	}
}
