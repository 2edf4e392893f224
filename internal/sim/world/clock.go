package world

import (
	"time"

	"github.com/passby-net/passby/radio"
)

// A Clock is one host's clock. Its timers run by the world's clock, but the time that it shows may jump.
type Clock struct {
	radio.Clock
	Ahead time.Duration
}

// Now implements radio.Clock.
func (c *Clock) Now() time.Time { return c.Clock.Now().Add(c.Ahead) }

// restamped is a radio whose frames arrive by its host's clock.
type restamped struct {
	radio.Radio
	clock *Clock
}

func (r restamped) Start(deliver func([]radio.Frame)) error {
	return r.Radio.Start(func(frames []radio.Frame) {
		for i := range frames {
			frames[i].At = frames[i].At.Add(r.clock.Ahead)
		}
		deliver(frames)
	})
}
