package pace

import (
	"math"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
)

// witnesses is how many later samples it takes to discard a least sample that is far below them all.
const witnesses = 8

// baseDelay is the round trip over an empty queue: the least one seen lately.
type baseDelay struct {
	least, second time.Duration // 0: unknown
	proven        bool          // least was timed by a probe, which cannot be answered early
	samples       int           // since least
	next          time.Duration // the least since periodAt, which takes over when the period ends
	periodAt      time.Time
	dipAt         time.Time // when the last dip began
}

// add takes in a sample. queued is the most delay that the sender's own queue adds to it.
func (b *baseDelay) add(now time.Time, sample, queued time.Duration, proven bool) {
	sample = max(sample, 1)
	if b.next == 0 || sample < b.next {
		b.next = sample
	}
	if now.Sub(b.periodAt) > params.BaseDelayLife {
		*b = baseDelay{least: b.next, proven: proven && sample == b.next, periodAt: now, dipAt: b.dipAt}
		return
	}
	if sample < b.least {
		if sample < b.least-queued/4 { // what was taken for the path was a queue, so look further down
			b.dipAt = now
		}
		b.least, b.second, b.samples, b.proven = sample, b.least, 0, proven
		return
	}
	if b.second == 0 || sample < b.second {
		b.second = sample
	}
	b.samples++
	// A sample rests on what a receiver says, so one that lies far below all the others is dropped.
	if !b.proven && b.samples >= witnesses && b.second > max(4*b.least, b.least+2*queued) {
		b.least, b.next, b.second, b.samples = b.second, 0, 0, 0
	}
}

// assumed returns the base delay to steer by. Another flow's queue may have been there from the start,
// and would pass for a long path. So now and then the sender aims below the base, for a round trip.
func (b *baseDelay) assumed(now time.Time, queued time.Duration) time.Duration {
	if b.least < queued/2 {
		return b.least
	}
	if now.Sub(b.dipAt) > max(params.DipEvery, 16*(b.least+queued)) {
		b.dipAt = now
	}
	if now.Sub(b.dipAt) < b.least+queued {
		return b.least - queued*3/2
	}
	return b.least
}

// dipping reports whether frames that are reported now may have been sent during a dip.
func (b *baseDelay) dipping(now time.Time, queued time.Duration) bool {
	return now.Sub(b.dipAt) < 3*(b.least+queued)
}

// hold is how long an access point keeps broadcasts back for its sleeping clients. Unicasts overtake
// the held frames, which no queue would let them do, so that delay is not mistaken for congestion.
type hold struct {
	current     time.Duration
	released    FrameNo // the newest broadcast that anyone has reported
	overtakenAt time.Time
	longest     [2]time.Duration // the longest delay of a broadcast in this period, and in the last
	periodAt    time.Time
}

// overtaken takes in a receiver's word. Frames are held for anything up to a period, so the longest counts.
func (h *hold) overtaken(now time.Time, by time.Duration) {
	by = min(by, params.MaxHold)
	faded := float64(h.current) * math.Exp2(-float64(now.Sub(h.overtakenAt))/float64(params.BaseDelayLife))
	h.current, h.overtakenAt = max(by, time.Duration(faded)), now
}

// delayed takes in how long a broadcast took. No hold is believed that the broadcasts themselves do not show.
func (h *hold) delayed(now time.Time, delay time.Duration) {
	if now.Sub(h.periodAt) > params.MaxHold {
		h.longest, h.periodAt = [2]time.Duration{0, h.longest[0]}, now
	}
	h.longest[0] = max(h.longest[0], delay)
	if h.longest[1] > 0 {
		h.current = min(h.current, max(h.longest[0], h.longest[1]))
	}
	if h.current < params.CrowdQueueDelay || now.Sub(h.overtakenAt) > params.BaseDelayLife {
		h.current = 0
	}
}

// A peak is the longest of recent times. It halves every CostLife.
type peak struct {
	time time.Duration
	at   time.Time
}

func (p *peak) add(now time.Time, d time.Duration) {
	faded := time.Duration(float64(p.time) * math.Exp2(-float64(now.Sub(p.at))/float64(params.CostLife)))
	p.time, p.at = max(faded, d), now
}
