package air

import (
	"math/rand/v2"
)

// 802.11's contention windows, in slots.
const (
	firstWindow  = 16
	maxDoublings = 6
)

func window(failures int) int { return firstWindow << min(failures, maxDoublings) }

// A backoff is one radio's place in the contention for the air.
type backoff struct {
	slots    int // of silence that are left to wait, if drawn
	drawn    bool
	failures int // of transmissions in a row
}

// left returns the slots that are left to wait, and draws them after each transmission.
func (b *backoff) left(random *rand.Rand) int {
	if !b.drawn {
		b.slots, b.drawn = random.IntN(window(b.failures)), true
	}
	return b.slots
}

// sent ends a wait. The window doubles if the transmission has to be repeated whole.
func (b *backoff) sent(repeat bool) {
	b.drawn = false
	if repeat {
		b.failures++
	} else {
		b.failures = 0
	}
}
