package pace

import (
	"math"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// Report takes in a neighbor's report, which reached the radio at heardAt. It returns the first frame that the
// report cannot have taken into account, and whether a unicast had arrived.
func (p *Pacer) Report(now, heardAt time.Time, from messages.SenderID, link *Link, r *messages.Report) (unseen FrameNo, unicast bool) {
	i, ok := p.log.index(r.Seq)
	if !ok {
		return p.log.landed, false
	}
	log := p.log.frames
	unicast = log[i].to == from
	if heardAt.After(now) || heardAt.Before(log[i].at) { // the driver's clock is not ours
		heardAt = now
	}
	p.absence.add(now, now.Sub(heardAt))
	arrivedAt, credible := heardAt.Add(-r.Held), possible(r.Held, heardAt.Sub(log[i].at))
	// A report on a frame that landed long ago says nothing of the queue now.
	credible = credible && (p.log.first+FrameNo(i) >= p.log.landed || heardAt.Sub(log[i].at)-r.Held < params.MaxHold)
	var way passage
	if credible {
		way = p.passage(i, arrivedAt)
		p.slowest.add(now, way.delay)
	}
	for _, run := range r.Runs {
		first, ok1 := p.log.index(run.First)
		last, ok2 := p.log.index(run.Last)
		if !ok1 || !ok2 || first > last || !possible(run.Took, now.Sub(log[first].at)) {
			continue
		}
		unicast = unicast || log[last].to == from
		if log[last].broadcast() {
			p.hold.released = max(p.hold.released, p.log.first+FrameNo(last))
		}
		if first < last {
			way.lossy = p.timeRun(now, from, link, log[first:last+1], run, way) || way.lossy
		}
		if last == i && possible(r.Held+run.Took, now.Sub(log[first].at)) { // the first of a burst has waited least
			p.timeFrame(now, first, arrivedAt.Add(-run.Took), false)
		}
	}
	if credible {
		p.timeFrame(now, i, arrivedAt, false)
	}
	p.room.set(now, from, r.Room*1024/p.info.MTU)
	oldest, held := p.overtaken(now, i)
	if held && p.Hold() > 0 {
		return p.log.first + FrameNo(oldest), unicast
	}
	unseen = p.log.first + FrameNo(p.lostTail(now, i, r.Held)+1)
	if unseen > p.log.landed {
		p.maxWindow = max(p.maxWindow, params.WindowGrowth*p.log.flight)
		p.spacing = max(float64(p.log.land(unseen)), p.spacing*7/8)
		p.progressAt, p.probes = now, 0
		if credible {
			p.learn(now, way, log[i].lane)
			p.reckon(now, i, arrivedAt, r.Window)
		}
	}
	if held {
		unseen = p.log.first + FrameNo(oldest)
	}
	return unseen, unicast
}

// Lost records that a receiver has missed unicasts. A full queue drops the end of a burst, which no run shows.
func (p *Pacer) Lost(now time.Time) { p.lostAt = now }

// Echoed records that a probe, which was the given frame, has been answered.
func (p *Pacer) Echoed(now time.Time, frame FrameNo) {
	if frame >= p.log.first && frame < p.Next() {
		p.timeFrame(now, int(frame-p.log.first), now, true)
	}
}

// possible reports whether a receiver can have measured a time that lies within
// elapsed. Its clock may run a little faster than ours.
func possible(claimed, elapsed time.Duration) bool {
	return claimed <= elapsed+elapsed/16+time.Millisecond
}

// timeRun takes in a run's time and losses, and reports whether those were beyond the usual.
//
// Frames that a full queue drops take no airtime. If they counted, the link would seem faster, and the
// sender would overflow it further. So losses beyond the usual never make a lane cheaper.
func (p *Pacer) timeRun(now time.Time, from messages.SenderID, link *Link, frames []sent, run messages.Run, last passage) (lossy bool) {
	audible := 0
	for _, s := range frames[1:] {
		if s.to == from || s.broadcast() {
			audible++
		}
	}
	usual, own := &p.usualLoss[0], &link.BroadcastLoss
	if end := &frames[len(frames)-1]; !end.broadcast() {
		if end.to != from {
			return false
		}
		usual, own = &p.usualLoss[1], &link.UnicastLoss
	}
	took, expected := run.Took, float64(audible)*(1-usual.least)
	if own == &link.BroadcastLoss && p.askers > 1 && own.Rate() > usual.Rate() { // it is the receiver that hears worse
		expected *= (1 - own.Rate()) / (1 - usual.Rate())
	}
	if usual.Known() {
		took = time.Duration(float64(took) * max(expected/float64(max(run.Heard, 1)), 1))
	}
	took = max(min(took, p.Lanes.predict(frames)), run.Took)
	usual.count(now, audible, run.Heard, last.dry() && !p.depth.short)
	own.add(now, audible, run.Heard)
	if own == &link.BroadcastLoss {
		p.Bursts.add(*own, usual.Loss, audible, run.Heard)
	}
	p.Lanes.time(now, frames, took, last)
	return float64(run.Heard) < expected*15/16
}

// passage returns how the frame at index i got through the queue. Nothing is known of that while costs
// are guesses, or an access point holds frames back.
func (p *Pacer) passage(i int, arrivedAt time.Time) passage {
	s, frame := &p.log.frames[i], float64(max(p.frame, 1))
	way := passage{frame: p.log.first + FrameNo(i), delay: arrivedAt.Sub(s.at), lossy: arrivedAt.Sub(p.lostAt) < 2*p.Target()}
	if s.blocks && p.Timed(s.lane) && p.Hold() == 0 {
		way.waited, way.reckoned = float64(arrivedAt.Sub(s.at)-p.base.least-p.Lanes.airtime(s))/frame, float64(s.wait+p.margin())/frame
	}
	return way
}

// learn takes in a frame's passage. A queue that keeps running dry shows that the link has become faster,
// but not how much faster, so the sender speeds up until it sees.
func (p *Pacer) learn(now time.Time, way passage, lane *Lane) {
	p.depth.add(now, way)
	switch {
	case way.waited >= way.reckoned/2 || p.base.dipping(now, p.queueDelay()) || p.depth.overflowing(now):
		p.dry = 0
	case !way.dry():
	case way.frame >= p.hurriedAt:
		p.Lanes.hurry(lane, math.Pow(params.Hurry, float64(p.dry)))
		p.dry, p.hurriedAt = min(p.dry+1, params.LostReports), p.Next()
	}
}

// Overtaken takes in a receiver's word that a unicast has overtaken broadcasts.
func (p *Pacer) Overtaken(now time.Time, m *messages.Overtaken) {
	p.hold.overtaken(now, m.By)
	p.maxWindow = max(p.maxWindow, params.HeldFrames)
	p.Lanes.held = p.hold.current / params.HeldFrames
}

// timeFrame takes in when the frame at index i arrived. That time includes the way back.
func (p *Pacer) timeFrame(now time.Time, i int, arrivedAt time.Time, proven bool) {
	s := &p.log.frames[i]
	delay := arrivedAt.Sub(s.at)
	if p.Timed(s.lane) {
		delay -= p.Lanes.airtime(s)
	}
	p.base.add(now, delay, max(p.queueDelay(), params.CrowdQueueDelay/2), proven)
	if s.broadcast() {
		p.hold.released = max(p.hold.released, p.log.first+FrameNo(i))
		p.hold.delayed(now, delay)
		p.Lanes.held = p.hold.current / params.HeldFrames
	}
}

// overtaken returns the oldest broadcast that the frame at index i may have overtaken.
func (p *Pacer) overtaken(now time.Time, i int) (oldest int, ok bool) {
	log := p.log.frames
	if log[i].broadcast() || p.hold.current == 0 {
		return 0, false
	}
	for j := i - 1; j >= 0 && p.log.first+FrameNo(j) > p.hold.released && now.Sub(log[j].at) < 3*p.hold.current+p.base.least; j-- {
		if log[j].blocks && log[j].broadcast() {
			oldest, ok = j, true
		}
	}
	return oldest, ok
}

// lostTail returns the last frame that has left the air, given that the one at index i came held ago.
// If the last frames sent were lost, no later frame reveals that, but a long enough silence at the
// receiver does. Many unreported frames are more likely to be waiting at a busy receiver; Check's probe
// settles that.
func (p *Pacer) lostTail(now time.Time, i int, held time.Duration) int {
	const longTail = params.LostReports * params.LoneReportFrames
	log := p.log.frames
	for due := params.CapSlack + p.Hold(); i+1 < len(log) && len(log)-i <= longTail; i++ {
		due += 2 * p.Lanes.airtime(&log[i+1])
		if held < due || now.Sub(log[i+1].at) < due+p.base.least {
			break
		}
	}
	return i
}

// reckon works out anew when the queue will be empty, from the arrival of the frame at index i.
// Under a hold, the report has also waited behind some of the released frames.
// theirs is the frames that the reporter keeps waiting itself, behind which its report has stood.
func (p *Pacer) reckon(now time.Time, i int, arrivedAt time.Time, theirs int) {
	emptyAt := arrivedAt.Add(-p.base.assumed(now, p.queueDelay()) - p.margin() - p.Hold()*5/4 - min(time.Duration(theirs)*p.frame, 4*p.queueDelay()))
	var flight time.Duration
	for j := range p.log.frames[i+1:] {
		s := &p.log.frames[i+1+j]
		if p.log.first+FrameNo(i+1+j) < p.log.landed {
			continue
		}
		emptyAt = later(emptyAt, s.at).Add(p.Lanes.airtime(s))
		if s.blocks {
			flight += p.Lanes.airtime(s)
		}
	}
	if p.log.flight > 0 {
		p.frame = flight / time.Duration(p.log.flight)
	}
	// A report can be delayed on its own way, so lateness counts only as far as the last reports agree.
	late := later(emptyAt, now).Sub(later(p.emptyAt, now))
	p.jitter += (max(-late, 0) - p.jitter) / 8
	believed := min(late, max(p.late, 0))
	p.late = late - believed
	p.emptyAt = emptyAt.Add(believed - late)
}

// margin returns the delay that is put down to jitter, and not to a queue.
func (p *Pacer) margin() time.Duration {
	room := max(time.Duration(p.depth.bound())*p.frame-p.queueDelay(), 0)
	if p.depth.short {
		return min(params.JitterMargin*p.jitter, params.QueueDelay, room)
	}
	return min(params.JitterMargin*p.jitter, params.QueueDelay, room+p.queueDelay()/2)
}

// room is the largest buffer that a receiver reports, so that one slow disk does not slow the rest.
type room struct {
	frames int // 0: unknown
	from   messages.SenderID
	at     time.Time
}

func (r *room) set(now time.Time, from messages.SenderID, frames int) {
	if frames >= r.frames || from == r.from || now.Sub(r.at) > 2*params.CrowdQueueDelay {
		*r = room{max(frames, 1), from, now}
	}
}
