// Package pace decides when frames go on the air: blocks, feedback and beacons.
// It takes the time and randomness as arguments, and does no I/O.
//
// Loss is not congestion here. A sender keeps a short queue standing at the
// bottleneck, and learns how fast that drains from its receivers' reports.
package pace

import (
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// The sender keeps queueTime of airtime queued, and evenShare frames more, which outlasts three lost
	// reports in a row. The fixed number of frames draws competing senders to equal rates, and on slow
	// radios is nearly the whole queue.
	queueTime      = 40 * time.Millisecond
	evenShare      = 32
	crowdQueueTime = 110 * time.Millisecond
	// maxQueue fits the shallowest queues of drivers and access points, of about 256 frames.
	maxQueue = 192
	// fastQueueTime lifts maxQueue on links so fast that scheduling delays would drain it.
	fastQueueTime = 12 * time.Millisecond
	// firstWindow is how many frames may be in flight before any lane has been measured.
	firstWindow = 16
	// minPatience is the shortest silence after which a sender stops.
	minPatience = 500 * time.Millisecond
	logFrames   = 8192
	logTime     = 30 * time.Second
)

// A FrameNo is a messages.Seq that does not wrap.
type FrameNo uint64

type sent struct {
	at      time.Time
	lane    *Lane
	to      messages.SenderID
	weight  int32
	paced   bool // it carries blocks, so a report is expected
	limited bool // the air may have been idle before it
}

// A Pacer paces one radio.
type Pacer struct {
	Broadcast Lane
	Unicast   Lane // the best recent lane to any neighbor, as a guess for the unmeasured ones

	// Crowd is true while the reports of several receivers pace one stream.
	// They hold their reports back, so sending runs further ahead of them.
	Crowd bool
	// Deciding is true just before a trial of unicast. It keeps the queue short, so as not to delay the
	// trial.
	Deciding bool

	mtu      int
	cap      int64
	overhead int // of each frame, against cap
	log      []sent
	first    FrameNo // of log[0]

	landed       FrameNo // all earlier frames have arrived or been lost
	flight       time.Duration
	flightFrames int
	busyUntil    time.Time // when the bottleneck will be empty, by our estimate
	capUntil     time.Time
	limited      bool

	rtt        minRTT
	progressAt time.Time
	probes     int // sent since progressAt

	theirWindow int // from the last report

	room     int // frames; 0: unknown
	roomFrom messages.SenderID
	roomAt   time.Time
}

// NewPacer numbers frames from first.
func NewPacer(info radio.Info, first messages.Seq) *Pacer {
	return &Pacer{mtu: info.MTU, cap: info.Rate, overhead: info.Overhead, first: FrameNo(first), landed: FrameNo(first)}
}

// Next returns the number of the frame to be sent next.
func (p *Pacer) Next() FrameNo { return p.first + FrameNo(len(p.log)) }

// Landed returns the number of the oldest frame that may still be on its way.
func (p *Pacer) Landed() FrameNo { return p.landed }

// Sent records the next frame. lane is nil for a broadcast.
func (p *Pacer) Sent(now time.Time, size int, to messages.SenderID, lane *Lane, paced bool) {
	if lane == nil {
		lane = &p.Broadcast
	}
	// Every frame also pays for a preamble and headers: about a fifth of a full one.
	s := sent{at: now, lane: lane, to: to, weight: int32(size + p.mtu/5), paced: paced, limited: p.limited}
	// On a long path the window may run out before its reports come, and the air idles.
	if p.rtt.least > 2*queueTime && p.rtt.least > evenShare*p.airtime(s) && now.Sub(p.busyUntil) > tick {
		s.limited = true
	}
	if old := len(p.log) / 2; old > 0 && p.first+FrameNo(old) <= p.landed && now.Sub(p.log[old].at) > logTime || len(p.log) == logFrames {
		p.land(p.first + FrameNo(old))
		p.log, p.first = append(p.log[:0], p.log[old:]...), p.first+FrameNo(old)
	}
	p.log = append(p.log, s)
	if p.cap > 0 {
		p.capUntil = later(p.capUntil, now.Add(-capSlack)).Add(time.Duration(int64(size+p.overhead) * int64(time.Second) / p.cap))
	}
	// The estimate runs a little fast, so that it never holds back a link that has improved.
	p.busyUntil = later(p.busyUntil, now).Add(p.airtime(s) * 15 / 16)
	switch {
	case paced:
		if p.flightFrames == 0 {
			p.progressAt, p.probes = now, 0
		}
		p.limited = false
		p.flight += p.airtime(s)
		p.flightFrames++
	case p.flightFrames == 0:
		p.landed = p.Next()
	}
}

// capSlack lets a capped sender make up for a late timer.
const capSlack = 5 * time.Millisecond

// Idle records that there was room to send, and nothing to send.
func (p *Pacer) Idle() { p.limited = true }

// CapAt returns when the user's rate cap next lets any frame out.
func (p *Pacer) CapAt() time.Time { return p.capUntil }

// Open reports whether a frame of blocks may go now. If not, it returns when
// to ask again, or the zero time if only a report or Check can open the way.
func (p *Pacer) Open(now time.Time) (bool, time.Time) {
	switch {
	case p.capUntil.After(now):
		return false, p.capUntil
	case p.flightFrames == 0:
		return true, time.Time{}
	case !p.Broadcast.Known() && !p.Unicast.Known():
		return p.flightFrames < firstWindow, time.Time{}
	}
	frame, queue := p.queue()
	// When two nodes send to each other, the faster node's reports wait in its long queue, which keeps the
	// slower node slow. A window grows with its sender's rate, so the node with the larger window shrinks
	// its queue, and the other grows its own, until they are equal.
	if p.theirWindow > 0 {
		ratio := float64(max(p.theirWindow-evenShare, 1)) / float64(max(queue-evenShare, 1))
		queue = min(int(float64(queue)*min(max(ratio*ratio*ratio, 0.5), 2)), max(queue, maxQueue))
	}
	if p.room > 0 {
		queue = min(queue, p.room)
	}
	if p.Deciding {
		queue = min(queue, 2*firstWindow)
	}
	window := queue + int(p.rtt.least/frame)
	if p.Crowd {
		window += 2 * queue
	}
	if p.flightFrames >= window {
		return false, time.Time{}
	}
	// The window may be more than the bottleneck can hold at once; the rest goes
	// at the rate it drains, a few frames at a time.
	if at := p.busyUntil.Add(-time.Duration(queue) * frame); at.After(now) {
		return false, at.Add(time.Duration(queue/8) * frame)
	}
	return true, time.Time{}
}

// queue returns the airtime of a frame in flight, and how many should be queued.
func (p *Pacer) queue() (frame time.Duration, frames int) {
	frame = max(p.flight/time.Duration(max(p.flightFrames, 1)), 1)
	target := queueTime
	if p.Crowd {
		target = crowdQueueTime
	}
	return frame, min(int(target/frame)+evenShare, max(maxQueue, int(fastQueueTime/frame)))
}

// Window returns the frames that this sender would keep queued by its own rate, or 0 if it is idle.
func (p *Pacer) Window() int {
	if p.flightFrames == 0 {
		return 0
	}
	_, frames := p.queue()
	return frames
}

// A Verdict is what silence from all receivers calls for.
type Verdict int

// The verdicts.
const (
	Wait   Verdict = iota
	Probe          // send one frame beyond the window
	GiveUp         // nobody is listening
)

// Check judges the silence so far, and returns when to check again.
func (p *Pacer) Check(now time.Time) (Verdict, time.Time) {
	if p.flightFrames == 0 {
		return Wait, time.Time{}
	}
	end := p.progressAt.Add(p.Patience())
	if !now.Before(end) {
		p.land(p.Next())
		p.rtt, p.theirWindow, p.room, p.limited = minRTT{}, 0, 0, true
		return GiveUp, time.Time{}
	}
	probeAt := func() time.Time {
		return Sooner(end, p.progressAt.Add(p.roundTrip()+time.Duration(p.probes)*p.roundTrip()/2))
	}
	if now.Before(probeAt()) {
		return Wait, probeAt()
	}
	for !now.Before(probeAt()) {
		p.probes++
	}
	p.limited = true
	return Probe, probeAt()
}

// roundTrip is the longest that a report should take.
func (p *Pacer) roundTrip() time.Duration {
	wait := max(p.flight, queueTime)
	if p.cap > 0 { // under a duty cycle, frames are far further apart than their airtime
		wait = max(wait, (tickFrames+2)*time.Duration(int64(p.mtu+p.overhead)*int64(time.Second)/p.cap))
	}
	return wait + 2*p.rtt.least + queueTime
}

// Patience returns how long a silence means that a receiver has gone.
func (p *Pacer) Patience() time.Duration { return max(minPatience, 4*p.roundTrip()) }

// Ahead returns how many bytes should be read and ready to send.
func (p *Pacer) Ahead() int { return 2 * max(p.flightFrames, maxQueue/2) * p.mtu }

// LandAll takes every frame sent so far to have left the air.
func (p *Pacer) LandAll() { p.land(p.Next()) }

func (p *Pacer) land(upTo FrameNo) {
	p.landed = max(p.landed, upTo)
	p.flight, p.flightFrames = 0, 0
	for _, s := range p.log[p.landed-p.first:] {
		if s.paced {
			p.flight += p.airtime(s)
			p.flightFrames++
		}
	}
}

// Sooner returns the earlier of two times, where zero stands for never.
func Sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
