package pace

import (
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// Report takes in a neighbor's report. It returns the first frame that the
// report cannot have taken into account, and whether a unicast had arrived.
func (p *Pacer) Report(now time.Time, from messages.SenderID, link *Link, r *messages.Report) (unseen FrameNo, unicast bool) {
	i, ok := p.index(r.Seq)
	if !ok {
		return p.landed, false
	}
	if elapsed := now.Sub(p.log[i].at); possible(r.Held, elapsed) {
		p.rtt.add(max(elapsed-r.Held, 1), max(queueTime, evenShare*p.airtime(p.log[i])))
	}
	unicast = p.log[i].to == from
	for _, run := range r.Runs {
		first, ok1 := p.index(run.First)
		last, ok2 := p.index(run.Last)
		if ok1 && ok2 && first < last && possible(run.Took, now.Sub(p.log[first].at)) {
			p.measure(now, p.log[first:last+1], run.Took)
			link.count(now, p.log[first+1:last+1], from, run.Heard)
			unicast = unicast || p.log[last].to == from
		}
	}
	// If the last frames sent were lost, no later frame reveals that, but a long enough silence at the
	// receiver does. Many unreported frames are more likely to be waiting at a busy receiver; Check's
	// probe settles that.
	const slack, longTail = 3 * time.Millisecond, 24
	sinceLanded := r.Held
	for due := slack; i+1 < len(p.log) && len(p.log)-i <= longTail; i++ {
		due += 2 * p.airtime(p.log[i+1])
		if r.Held < due || now.Sub(p.log[i+1].at) < due+p.rtt.least {
			break
		}
		sinceLanded -= p.airtime(p.log[i+1])
	}
	unseen = p.first + FrameNo(i+1)
	progress := unseen > p.landed
	p.land(unseen)
	if progress {
		p.progressAt, p.probes = now, 0
		p.busyUntil = now.Add(p.flight - sinceLanded - p.rtt.least)
	}
	p.theirWindow = r.Window
	p.setRoom(now, from, r.Room*1024/p.mtu)
	return unseen, unicast
}

// possible reports whether a receiver can have measured a time that lies within
// elapsed. Its clock may run a little faster than ours.
func possible(claimed, elapsed time.Duration) bool {
	return claimed <= elapsed+elapsed/16+time.Millisecond
}

// setRoom keeps to the largest buffer that a receiver reports, so that one slow disk does not slow the rest.
func (p *Pacer) setRoom(now time.Time, from messages.SenderID, frames int) {
	if frames >= p.room || from == p.roomFrom || now.Sub(p.roomAt) > 2*queueTime {
		p.room, p.roomFrom, p.roomAt = max(frames, 1), from, now
	}
}

func (p *Pacer) index(seq messages.Seq) (int, bool) {
	i := len(p.log) - 1 - int(messages.Seq(p.Next()-1)-seq)
	return i, i >= 0
}

func (link *Link) count(now time.Time, frames []sent, id messages.SenderID, heard int) {
	audible := 0
	for _, s := range frames {
		if s.to == id || s.to == messages.Anyone {
			audible++
		}
	}
	if frames[len(frames)-1].to == id {
		link.UnicastLoss.add(now, audible, heard)
	} else {
		link.BroadcastLoss.add(now, audible, heard)
	}
}

// measure compares the time that a run took with the time that its lanes' costs predict, and corrects
// each lane's cost by that lane's share of the run.
func (p *Pacer) measure(now time.Time, run []sent, took time.Duration) {
	type share struct {
		lane *Lane
		time time.Duration
	}
	var shares []share
	var predicted time.Duration
	limited := false
	for _, s := range run[1:] {
		i := slices.IndexFunc(shares, func(x share) bool { return x.lane == s.lane })
		if i < 0 {
			i, shares = len(shares), append(shares, share{lane: s.lane})
		}
		shares[i].time += p.airtime(s)
		predicted += p.airtime(s)
		limited = limited || s.limited
	}
	ratio := float64(max(took, 1)) / float64(max(predicted, 1))
	// Frames that were sent with pauses show only that the air is at least that fast.
	if spread := took > run[len(run)-1].at.Sub(run[0].at)*3/2; limited && !spread && ratio > 1 {
		return
	}
	for _, s := range shares {
		part := float64(s.time) / float64(max(predicted, 1))
		l := s.lane
		switch {
		case l.Known() && now.Sub(l.MeasuredAt) < max(time.Second, 4*predicted):
			// One run is a noisy measurement, since a busy machine or access point delivers in bursts.
			l.evidence = min(l.evidence, max(laneMemory, 2*s.time)) + s.time
			l.cost *= 1 + (min(max(ratio, 0.125), 4)-1)*float64(s.time)/float64(max(l.evidence, 1))
		case part > 0.2 && len(run) > 2:
			l.cost = p.Cost(l) * math.Pow(max(ratio, 1.0/16), part)
			l.evidence = time.Duration(part * float64(took))
		}
		if part > 0.2 && s.lane.Known() {
			s.lane.MeasuredAt = now
			// Noise and poor links only make a trial slower, so the guess for unmeasured neighbors is the best
			// recent lane.
			if s.lane != &p.Broadcast && (s.lane.cost < p.Unicast.cost || now.Sub(p.Unicast.MeasuredAt) > time.Second) {
				p.Unicast = *s.lane
			}
		}
	}
}
