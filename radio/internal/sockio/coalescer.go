package sockio

import (
	"slices"
	"time"

	"github.com/passby-net/passby/radio"
)

const (
	// napTime gathers about eight frames at WiFi speed, for one wake-up of every
	// actor down the line.
	napTime = 4 * time.Millisecond
	// In a crowd no one receiver's feedback is urgent, so each can nap longer.
	crowdNapTime = 22 * time.Millisecond
	crowdOrigins = 5
	crowdTime    = time.Second
	// promptFrames are read at once after silence: the start of an encounter is
	// a dialogue, and a nap would delay each turn.
	promptFrames = 16
	// minStreamBytes within a few naps show that blocks are coming in.
	minStreamBytes = 4 << 10
	// maxNapBytes is a batch big enough without a nap.
	maxNapBytes = 64 << 10
)

// A Coalescer decides when a socket's reader naps, so that frames gather into a batch.
type Coalescer struct {
	room     int // the most that should gather during a nap
	lastRead time.Time
	streak   int // frames since the last silence, up to promptFrames
	// Recent bytes and time, each halved as it ages: one read says too little.
	bytes int
	span  time.Duration

	heard   []radio.Addr // since heardAt
	heardAt time.Time
	crowdAt time.Time
}

// NewCoalescer is for a socket that holds buffer bytes.
func NewCoalescer(buffer int) Coalescer { return Coalescer{room: min(buffer/4, maxNapBytes)} }

// Hear is told of each frame's origin.
func (r *Coalescer) Hear(now time.Time, origin radio.Addr) {
	if now.Sub(r.heardAt) > crowdTime/2 {
		r.heard, r.heardAt = r.heard[:0], now
	}
	if len(r.heard) < crowdOrigins && !slices.Contains(r.heard, origin) {
		r.heard = append(r.heard, origin)
		if len(r.heard) == crowdOrigins {
			r.crowdAt = now
		}
	}
}

// Nap is told of each read, and returns how long to wait before the next: 0 for the next frame.
func (r *Coalescer) Nap(now time.Time, frames, bytes int) time.Duration {
	if frames == 0 {
		return 0
	}
	nap := napTime
	if now.Sub(r.crowdAt) < crowdTime {
		nap = crowdNapTime
	}
	gap := now.Sub(r.lastRead)
	r.lastRead = now
	if gap > 4*nap {
		r.streak, r.bytes, r.span, gap = 0, 0, 0, 0
	}
	if r.span > 2*nap {
		r.bytes, r.span = r.bytes/2, r.span/2
	}
	r.streak = min(r.streak+frames, promptFrames)
	r.bytes, r.span = r.bytes+bytes, r.span+gap
	if r.streak < promptFrames || bytes >= r.room {
		return 0
	}
	// A node that hears only feedback is the sender, which must answer at once.
	if nap > napTime && (r.bytes < minStreamBytes || r.overflows(nap)) {
		nap = napTime
	}
	if r.overflows(nap) {
		return 0
	}
	return nap
}

func (r *Coalescer) overflows(nap time.Duration) bool {
	return int64(r.bytes)*int64(nap) >= int64(r.room)*int64(r.span)
}
