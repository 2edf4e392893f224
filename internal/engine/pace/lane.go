package pace

import (
	"cmp"
	"math"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/radio"
)

// A Lane is one way to send: broadcast, or unicast to one neighbor. Its cost is the time that a byte
// takes while the lane is kept busy, with retries, relaying and other stations' turns.
type Lane struct {
	bytes, took float64 // sums of the timings, each weighed by its age
	at          time.Time
}

// Known reports whether the lane has been timed.
func (l *Lane) Known() bool { return l.bytes > 0 }

// TimedAt returns when the lane was last timed.
func (l *Lane) TimedAt() time.Time { return l.at }

func (l *Lane) cost() float64 { return l.took / l.bytes }

// add takes in a timing. Older ones fade with their age, and at once if the link has clearly changed.
func (l *Lane) add(now time.Time, bytes, took, frameBytes float64) {
	if l.Known() {
		age := now.Sub(l.at)
		keep := math.Exp2(-float64(age) / float64(params.CostHalfLife))
		least := params.CostFrames * frameBytes
		keep = max(keep, min(least/l.bytes, 1)*math.Exp2(-bytes/least-float64(age)/float64(params.CostLife/4)))
		// A busy machine hands over frames in batches, so one timing may be far out.
		const mostChange = params.CostChange * params.CostChange
		ratio := min(max(took/bytes/l.cost(), 1/mostChange), mostChange)
		took = ratio * l.cost() * bytes
		if long := max(took, bytes*l.cost()) >= float64(params.TrialTime/2); long && max(ratio, 1/ratio) > params.CostChange {
			keep = min(keep, bytes/l.bytes, took/l.took)
		}
		l.bytes, l.took = l.bytes*keep, l.took*keep
	}
	l.bytes, l.took, l.at = l.bytes+bytes, l.took+max(took, 1), now
}

// Lanes is what one radio's ways cost.
type Lanes struct {
	Broadcast Lane
	Unicast   Lane // to all neighbors together

	frameBytes float64
	held       time.Duration // the least time between broadcasts that an access point can hold
	guess      time.Duration // a broadcast frame's airtime, as overheard
	alone      time.Duration
	least      float64 // the cost at the radio's stated rate, or 0
}

// NewLanes returns lanes that have not been timed.
func NewLanes(info radio.Info) *Lanes {
	ls := &Lanes{frameBytes: weigh(info.MTU)}
	ls.least = float64(info.FrameTime()) / ls.frameBytes
	return ls
}

// weigh returns the bytes that a frame puts on the air.
func weigh(size int) float64 { return float64(size + params.Headers) }

// timed reports whether the cost of l is known, from a timing or from the stated rate.
func (ls *Lanes) timed(l *Lane) bool {
	return l.Known() || l != &ls.Broadcast && ls.Unicast.Known() || ls.least > 0
}

// cost returns the nanoseconds that a byte takes on l, or a cautious guess.
func (ls *Lanes) cost(l *Lane) float64 {
	switch {
	case l == &ls.Broadcast && l.Known():
		return l.cost()
	case l == &ls.Broadcast && ls.least > 0:
		return ls.least
	case l == &ls.Broadcast && ls.guess > 0:
		return float64(ls.guess) / ls.frameBytes
	case l == &ls.Broadcast:
		return float64(time.Second) / params.SlowestRate
	case !ls.Unicast.Known():
		return ls.cost(&ls.Broadcast) // no link makes unicast the slower way
	case l == &ls.Unicast || !l.Known() || ls.Unicast.at.Sub(l.at) > params.CostLife:
		return ls.Unicast.cost()
	}
	prior := params.MinQueue * ls.frameBytes // a few frames say little of one neighbor
	return (l.took + prior*ls.Unicast.cost()) / (l.bytes + prior)
}

// Frame returns the airtime of a full frame on l, or a cautious guess if l has not been timed.
func (ls *Lanes) Frame(l *Lane) time.Duration {
	frame := max(time.Duration(max(ls.cost(l), ls.least)*ls.frameBytes), 1)
	if l == &ls.Broadcast {
		return max(frame, ls.held)
	}
	return frame
}

// Alone returns the airtime of a full broadcast frame without other senders' turns, as far as that has been
// overheard, or else 0.
func (ls *Lanes) Alone() time.Duration { return ls.alone }

// Held reports whether an access point holds broadcasts back.
func (ls *Lanes) Held() bool { return ls.held > 0 }

// SetTempo records the airtime of a full broadcast frame as the node has overheard it, with other
// senders' turns and without. Either may be 0.
func (ls *Lanes) SetTempo(frame, alone time.Duration) {
	ls.guess, ls.alone = frame, cmp.Or(alone, ls.alone)
}

// Least returns the airtime of a full frame at the radio's stated rate, or 0.
func (ls *Lanes) Least() time.Duration { return time.Duration(ls.least * ls.frameBytes) }

// Timer returns the airtime of a frame by which timers are stretched: a broadcast's as it was stated,
// timed or overheard, or else 0.
func (ls *Lanes) Timer(now time.Time) time.Duration {
	if !ls.Broadcast.Known() || now.Sub(ls.Broadcast.at) > params.BaseDelayLife {
		return max(ls.Least(), ls.guess)
	}
	return max(ls.Least(), min(ls.Frame(&ls.Broadcast), params.MaxFrameTime))
}

func (ls *Lanes) airtime(s *sent) time.Duration {
	return time.Duration(float64(s.bytes) * ls.cost(s.lane))
}

// predict returns how long a run should take, from its first frame's arrival to its last's.
func (ls *Lanes) predict(run []sent) (took time.Duration) {
	for i := range run[1:] {
		took += ls.airtime(&run[i+1])
	}
	return took
}

// time takes in how long a run of frames took to arrive, from its first frame to its last. The time is
// shared among the run's lanes as their costs predict, and only the lane that took most learns from it.
// last is the passage of the newest frame reported.
func (ls *Lanes) time(now time.Time, run []sent, took time.Duration, last passage) {
	lane := run[len(run)-1].lane
	var bytes, own, all float64
	for i := range run[1:] {
		s := &run[i+1]
		all += float64(ls.airtime(s))
		if s.lane == lane {
			bytes, own = bytes+float64(s.bytes), own+float64(ls.airtime(s))
		}
	}
	if own < all/2 || bytes < ls.frameBytes/2 || took <= 0 {
		return
	}
	// Frames that were sent with pauses, and came about as far apart, show only that the air is at least
	// that fast.
	span := run[len(run)-1].at.Sub(run[0].at)
	paused := float64(span) > all*params.Hurry || last.dry() || !ls.timed(lane)
	if paused && took <= span*3/2 && took >= span/2 {
		// A first timing is taken only if the frames were so slow to arrive that they must have queued.
		if ls.timed(lane) && float64(took) > all || !ls.timed(lane) && last.delay < 2*took/time.Duration(len(run)-1) {
			return
		}
	}
	share := float64(took) * own / max(all, 1)
	lane.add(now, bytes, share, ls.frameBytes)
	if lane != &ls.Broadcast {
		ls.Unicast.add(now, bytes, share, ls.frameBytes)
	}
}

// hurry takes l to be faster than it has been timed.
func (ls *Lanes) hurry(l *Lane, by float64) {
	l.took /= by
	if l != &ls.Broadcast {
		ls.Unicast.took /= by
	}
}
