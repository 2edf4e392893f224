package pace

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// Tempo is how slow a radio's air is, for a node that only listens. Its timers stretch with that, so that
// a crowd does not drown slow air in questions, reports and beacons before any block has been timed.
//
// Senders of blocks say how slow the air is in their advice. Before that, the gap before each broadcast
// bounds its airtime. When many gaps in a row agree on the least bound, the air was full, and that is the
// airtime.
type Tempo struct {
	bounds  [8]time.Duration // of a full frame's airtime, by the last broadcasts
	bytes   [8]float64       // of those
	count   int
	lastAt  time.Time
	fast    int // large frames in a row that came close behind another
	fastAt  time.Time
	heard   time.Duration
	heardAt time.Time

	advised, pause time.Duration
	advisedAt      time.Time
}

// Heard records a broadcast frame of size bytes, on a radio whose full frames have mtu.
func (t *Tempo) Heard(at time.Time, size, mtu int) {
	gap := min(at.Sub(t.lastAt), time.Minute)
	bound := time.Duration(float64(gap) * weigh(mtu) / weigh(size))
	t.bytes[t.count%len(t.bytes)] = weigh(size)
	t.bounds[t.count%len(t.bounds)], t.count, t.lastAt = bound, t.count+1, at
	t.heard = min(t.heard, max(2*bound, 0))
	// Frames that merely come at a steady pace look the same, so air that has shown itself fast stays so.
	if 2*size > mtu {
		t.fast++
		if bound >= params.NoticedFrameTime {
			t.fast = 0
		}
		if t.fast >= len(t.bounds) {
			t.fastAt = at
		}
	}
	if t.count < len(t.bounds) || bound < params.NoticedFrameTime || at.Sub(t.fastAt) < params.WarmLife {
		return
	}
	least := slices.Min(t.bounds[:])
	agree, small, large := 0, weigh(mtu), 0.0
	for i, b := range t.bounds {
		if b < least*3/2 {
			agree, small, large = agree+1, min(small, t.bytes[i]), max(large, t.bytes[i])
		}
	}
	// Small frames of one size may only be keeping to a timer.
	if least < params.MaxFrameTime/2 && 2*agree > len(t.bounds) && (2*large > weigh(mtu) || large > small*3/2) {
		t.heard, t.heardAt = least, at
	}
}

// Advised takes in a sender's advice. The slowest sender counts, until it has been silent for a while.
// Very slow air is believed only if it has also been heard.
func (t *Tempo) Advised(now time.Time, a *messages.Advice) {
	frame, pause := min(a.Frame, max(params.MaxFrameTime/4, 4*t.heard), params.MaxFrameTime), min(a.Pause, params.MaxHold)
	if !t.isAdvised(now) {
		t.advised, t.pause = 0, 0
	}
	if 2*frame >= t.advised && 2*pause >= t.pause {
		t.advisedAt = now
	}
	t.advised, t.pause = max(frame, t.advised), max(pause, t.pause)
}

func (t *Tempo) isAdvised(now time.Time) bool {
	return now.Sub(t.advisedAt) < params.CostLife+2*t.pause
}

// Alone returns the airtime of a full broadcast frame as the gaps have shown it, or 0.
func (t *Tempo) Alone(now time.Time) time.Duration {
	if now.Sub(t.heardAt) < params.CostLife {
		return t.heard
	}
	return 0
}

// Now returns the airtime of a full broadcast frame, and the longest pause that senders make. Both are 0
// if they are unknown.
func (t *Tempo) Now(now time.Time) (frame, pause time.Duration) {
	frame = t.Alone(now)
	if t.isAdvised(now) {
		return max(frame, t.advised), t.pause
	}
	return frame, 0
}
