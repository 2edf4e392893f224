// Package pace decides when frames go on the air: blocks, feedback and beacons.
// It takes the time and randomness as arguments, and does no I/O.
//
// Loss is not congestion here, but delay is. A sender keeps a short queue,
// measured in time, standing at the bottleneck:
//
//  1. Receivers time runs of its frames (Meter), which gives each lane's cost (Lanes).
//  2. From the costs the Pacer reckons when the queue will be empty, and tops it up.
//  3. Each report says when one frame really arrived, which corrects that reckoning. Whatever
//     delays the frame, such as another flow's queue, makes the sender wait.
//  4. A window bounds the frames that no report has covered, in case the reckoning is wrong.
package pace

import (
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// A Pacer paces one radio.
type Pacer struct {
	Lanes  *Lanes
	Bursts Bursts

	info  radio.Info
	log   frameLog
	base  baseDelay
	hold  hold
	depth depth
	room  room
	burst burst
	floor floor
	// absence is how long this node takes to read a report, and slowest how long one takes to come.
	absence, slowest peak

	askers    int
	lane      *Lane         // of the last blocks
	frame     time.Duration // the mean airtime of the frames in flight
	emptyAt   time.Time     // when the bottleneck will be empty, by our reckoning
	late      time.Duration // by which the last report put emptyAt later, and was not yet believed
	dry       int           // round trips in a row in which the queue has run dry
	hurriedAt FrameNo       // the first frame sent since the last hurry
	jitter    time.Duration // by which reports show the queue to be emptier than reckoned, on average
	lostAt    time.Time
	unicasts  int          // frames of blocks in a row that went by unicast
	usualLoss [2]usualLoss // of broadcasts and of unicasts, at all receivers
	filling   bool         // the queue is being topped up
	capUntil  time.Time
	heldUntil time.Time     // before this, another broadcast might overflow an access point that holds them
	interval  time.Duration // between reports, as last advised
	spacing   float64       // the most frames between two reports, lately
	maxWindow int

	progressAt time.Time
	probes     int // frames sent beyond the window since progressAt
}

const firstWindow = params.MinQueue * params.MinQueue

// NewPacer numbers frames from a random start.
func NewPacer(info radio.Info, rng *rand.Rand) *Pacer {
	first := messages.Seq(rng.Uint32())
	p := &Pacer{floor: floor{rng: rng}, Lanes: NewLanes(info), info: info, log: frameLog{first: FrameNo(first), landed: FrameNo(first)}, maxWindow: firstWindow}
	p.lane = &p.Lanes.Broadcast
	return p
}

// Next returns the number of the frame to be sent next.
func (p *Pacer) Next() FrameNo { return p.log.next() }

// Landed returns the number of the oldest frame that may still be on its way.
func (p *Pacer) Landed() FrameNo { return p.log.landed }

// LandAll takes every frame sent so far to have left the air.
func (p *Pacer) LandAll() { p.log.land(p.Next()) }

// SetAskers records how many receivers are being served.
func (p *Pacer) SetAskers(n int) { p.askers = n }

// Sent records the next frame. lane is nil for a broadcast.
func (p *Pacer) Sent(now time.Time, size int, to messages.SenderID, lane *Lane, blocks bool) {
	if lane == nil {
		lane = &p.Lanes.Broadcast
	}
	s := sent{at: now, wait: max(p.emptyAt.Sub(now), 0), lane: lane, to: to, bytes: int32(weigh(size)), blocks: blocks}
	airtime := p.Lanes.airtime(&s)
	if blocks {
		if p.log.flight == 0 {
			if now.Sub(p.progressAt) > params.CostLife {
				p.maxWindow = firstWindow
			}
			p.progressAt, p.probes = now, 0
		}
		p.burst.add(lane == p.lane, p.log.flight == 0, p.Timed(lane))
		p.unicasts++
		if s.broadcast() {
			p.unicasts = 0
		}
		p.lane, p.frame = lane, p.frame+(airtime-p.frame)/time.Duration(p.log.flight+1)
	}
	p.log.add(s)
	p.emptyAt = later(p.emptyAt, now).Add(airtime)
	if blocks && lane == &p.Lanes.Broadcast && p.Lanes.Held() { // reports then come in clumps, so corrections are spread out
		p.heldUntil = later(p.heldUntil, now.Add(-params.CapSlack)).Add(max(p.Lanes.held, airtime*7/8))
	}
	if p.info.Rate > 0 {
		p.capUntil = later(p.capUntil, now.Add(-params.CapSlack)).Add(time.Duration(int64(size+p.info.Overhead) * int64(time.Second) / p.info.Rate))
	}
}

// Timed reports whether the cost of l rests on a timing.
func (p *Pacer) Timed(l *Lane) bool { return p.Lanes.timed(l) }

// burst counts the frames sent on a lane that has not been timed. They go back to back, so that they can
// be timed, and then the sender waits for a report. Each burst that fails to be timed is twice as long.
type burst struct{ frames, failed int }

func (b *burst) add(sameLane, landed, timed bool) {
	switch {
	case timed || !sameLane:
		*b = burst{}
	case landed && b.frames >= params.MinQueue:
		*b = burst{failed: min(b.failed+1, params.LostReports)}
	}
	b.frames++
}

// BurstEnds reports whether lane is untimed, and its burst is over once more frames have gone.
func (p *Pacer) BurstEnds(lane *Lane, more int) bool {
	size := params.MinQueue << p.burst.failed
	if lane != &p.Lanes.Broadcast {
		size <<= 1 + p.burst.failed/2 // one aggregate cannot be timed
	}
	return !p.Timed(lane) && lane == p.lane && p.burst.frames+more >= size && (more == 0 || p.log.flight > 0)
}

// Overheard records that a neighbor is broadcasting blocks.
func (p *Pacer) Overheard(now time.Time, from messages.SenderID) { p.floor.heard(now, from) }

// Contended reports whether several other senders are broadcasting.
func (p *Pacer) Contended(now time.Time) bool {
	return p.floor.count(now, params.CostLife) >= params.Speakers
}

// Cycle returns the longest wait while other senders have the air, or 0 if they are too few for that.
func (p *Pacer) Cycle(now time.Time) time.Duration {
	return p.floor.cycle(now, p.Lanes.Frame(&p.Lanes.Broadcast))
}

// CapAt returns when the user's rate cap next lets any frame out.
func (p *Pacer) CapAt() time.Time { return p.capUntil }

// Open reports whether a frame of blocks may go now. If not, it returns when
// to ask again, or the zero time if only a report or Check can open the way.
func (p *Pacer) Open(now time.Time) (bool, time.Time) {
	if p.lane == &p.Lanes.Broadcast && p.lane.Known() && p.askers > 0 {
		waited := !p.floor.waitingAt.IsZero()
		if open, at := p.floor.open(now, p.Lanes.Frame(p.lane), p.queueDelay()); !open {
			return false, at
		}
		if waited { // no report was due meanwhile
			p.progressAt, p.probes = now, 0
		}
	}
	switch {
	case p.capUntil.After(now):
		return false, p.capUntil
	case p.heldUntil.After(now) && p.lane == &p.Lanes.Broadcast:
		return false, p.heldUntil
	case !p.Timed(p.lane):
		return p.log.flight == 0 || !p.BurstEnds(p.lane, 0), time.Time{}
	case p.log.flight < params.MinQueue:
		return true, time.Time{}
	case p.log.flight >= p.window():
		return false, time.Time{}
	}
	// The queue is topped up a few frames at a time, which saves timers and lets the frames be timed.
	full := p.queueDelay()
	low := full - full/4
	queued := p.emptyAt.Sub(now)
	p.filling = queued <= low || p.filling && queued < full
	if !p.filling {
		return false, p.emptyAt.Add(-low)
	}
	return true, time.Time{}
}

// Target returns the delay aimed at, unless frames are so slow, or the queue so short, that it cannot be.
func (p *Pacer) Target() time.Duration {
	return min(params.QueueDelay*time.Duration(max(p.askers, 1)), params.CrowdQueueDelay)
}

// queueDelay returns the airtime to keep waiting at the bottleneck.
func (p *Pacer) queueDelay() time.Duration {
	delay := p.Target()
	if away := min(p.absence.time, params.MaxAbsence); away > delay { // on a busy machine, it must outlast the sender's own absence
		delay = 2 * away
	}
	for _, most := range [...]int{p.depth.bound(), p.room.frames} {
		if most > 0 {
			delay = min(delay, time.Duration(most)*p.frame)
		}
	}
	return max(delay, params.MinQueue*p.Lanes.Frame(p.lane)*3/4, params.MinQueue*p.frame)
}

func (p *Pacer) frames(d time.Duration) int { return int(d / max(p.frame, 1)) }

// window returns the most frames that may be in flight: the queue, the path, and a few lost reports.
func (p *Pacer) window() int {
	expected := max(params.MinQueue, p.frames(max(p.Target()*3/4, 2*p.interval)))
	unreported := max(float64(params.LostReports*expected), 2*p.spacing)
	window := p.frames(p.queueDelay()*3/4+min(p.absence.time, params.MaxAbsence)) + int(unreported)
	if p.room.frames > 0 {
		window = min(window, p.room.frames/2+1) // the receiver may not have read the other half yet
	}
	return min(window+p.frames(p.base.least+p.margin()+2*p.Hold()), p.maxWindow)
}

// Hold returns how long the blocks now being sent are held back by an access point.
func (p *Pacer) Hold() time.Duration {
	if p.hold.current == 0 || p.unicasts > params.FirstQueue {
		return 0
	}
	flight := p.log.inFlight()
	for i := len(flight) - 1; i >= 0; i-- {
		if flight[i].blocks && flight[i].broadcast() {
			return p.hold.current
		}
	}
	return 0
}

// Queued returns the frames that this sender keeps waiting, or 0 if it is idle.
func (p *Pacer) Queued() int {
	if p.log.flight == 0 {
		return 0
	}
	return min(p.frames(p.queueDelay()), p.log.flight)
}

// EmptyAt returns when all that has been sent will have left the air.
func (p *Pacer) EmptyAt() time.Time { return p.emptyAt }

// Ahead returns how many bytes should be read and ready to send.
func (p *Pacer) Ahead() int { return 2 * max(p.log.flight, messages.MaxStripeBlocks) * p.info.MTU }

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
