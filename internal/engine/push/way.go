package push

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/radio"
)

const (
	// A content switches to unicast when that delivers takeGain times what broadcast does, and stays there
	// while it delivers keepGain times as much. The margin is there because other neighbors cannot
	// overhear a unicast.
	takeGain = 1.25
	keepGain = 1.1
	// A trial sends a few blocks the way that is not in use, unicast or broadcast, to measure that way's
	// rate.
	trialEvery     = 5 * time.Second
	trialAfter     = 300 * time.Millisecond // of unicast, before broadcast is tried
	fewNeighbors   = 6
	trialDoubt     = 1.8 // the factor by which one trial's result may be wrong
	trialUnicast   = 24
	trialBroadcast = 10
)

// unicastCost is the airtime for each byte that reaches n by unicast.
func (q *Queue) unicastCost(n *neighbor) float64 {
	return q.pacer.Cost(&n.link.Lane) / (1 - n.link.UnicastLoss.Rate())
}

// unicastPays reports whether sending to heads neighbors in turn beats one broadcast by the factor
// gain. each is the cost of a byte by unicast to one of them.
func (q *Queue) unicastPays(now time.Time, heads int, each, gain float64) bool {
	switch {
	case q.settings.Way == config.WayUnicast || q.settings.Pairwise > 0:
		return true
	case !q.pacer.Broadcast.Known() || !q.pacer.Unicast.Known():
		return heads == 1 && q.crowd <= 1
	}
	return gain*float64(heads)*each < q.pacer.Cost(&q.pacer.Broadcast)/(1-q.typical(now).loss)
}

// chooseWay decides between unicast and broadcast for one content.
func (q *Queue) chooseWay(now time.Time, o *offer) {
	if !now.After(o.wayAt) {
		return
	}
	o.wayAt = now.Add(2 * time.Millisecond)
	heads, gain := q.heads(o), takeGain
	if now.Sub(o.askedAt) < time.Duration(len(q.askers))*turnTime { // the others may not have had their turn to ask
		heads = max(heads, len(q.askers))
	}
	if o.unicast {
		gain = keepGain
	}
	unicast := heads > 0 && q.unicastPays(now, heads, q.typical(now).unicastCost, gain)
	if unicast {
		for _, w := range o.wanters {
			// A receiver that has just joined is given a moment to answer its probe.
			joining := o.unicast && w.neighbor.reach.confirmedAt.IsZero() && now.Sub(w.since) < q.pacer.Patience()/2
			unicast = (q.reachable(now, w.neighbor) || joining && w.neighbor.addr != radio.Broadcast) && unicast
		}
	}
	if unicast != o.unicast { // receivers ask again for what the cancelled jobs owed
		o.unicast = unicast
		for _, j := range o.jobs {
			j.cancel()
		}
	}
}

// A trial sends the next few frames the other way.
type trial struct {
	left   int
	to     *neighbor // nil: by broadcast
	count  int       // of unicast trials
	nextAt time.Time
	usual  bool // whether the last frame outside a trial went by unicast
	since  time.Time
}

// route returns where the next frame of j goes: nil for everyone.
func (q *Queue) route(now time.Time, j *job) *neighbor {
	t := &q.trial
	if t.usual != j.unicast || t.since.IsZero() {
		t.usual, t.since, t.left = j.unicast, now, 0
	}
	// A trial can measure a rate only if enough is queued to keep the air busy.
	if t.left == 0 && q.plannedBytes > trialUnicast*q.info.MTU && !now.Before(t.nextAt) && q.settings.Way == config.WayAuto && q.settings.Pairwise == 0 {
		q.beginTrial(now, j)
	}
	if t.left > 0 && (t.to == nil || t.to.address.answered) {
		t.left--
		return t.to
	}
	if j.unicast && j.asker.address.answered {
		return j.asker
	}
	return nil
}

func (q *Queue) beginTrial(now time.Time, j *job) {
	t := &q.trial
	switch {
	case q.takers[j.offer.tag] > fewNeighbors: // unicast cannot pay for so many, and each of those nodes would run trials too
		return
	case j.unicast:
		if now.Sub(t.since) < trialAfter || now.Sub(q.pacer.Broadcast.MeasuredAt) < trialEvery {
			return
		}
		t.left, t.to = trialBroadcast, nil
	case len(j.offer.wanters) > 0 && now.Sub(q.pacer.Unicast.MeasuredAt) > q.unicastTrialEvery(now, j.offer):
		n := j.offer.wanters[t.count%len(j.offer.wanters)].neighbor // each wanter in turn, in case one has a poor link
		if !q.reachable(now, n) {
			if n.reach.wait > 4*firstProbeWait {
				t.count++
			}
			return
		}
		t.left, t.to, t.count = trialUnicast, n, t.count+1
	default:
		return
	}
	t.nextAt = now.Add(q.pacer.Patience()/4 + 100*q.frameTime())
}

// unicastTrialEvery returns the time between trials of unicast. It is short at first if unicast may
// well pay, since one short trial is easily spoiled by other traffic.
func (q *Queue) unicastTrialEvery(now time.Time, o *offer) time.Duration {
	early := q.crowd <= fewNeighbors && q.trial.count < min(len(o.wanters), fewNeighbors/2)
	if early || q.unicastPays(now, q.heads(o), q.pacer.Cost(&q.pacer.Unicast), 1/trialDoubt) {
		return min(trialAfter<<min(q.trial.count, 8)/8, trialEvery)
	}
	return max(trialEvery, time.Duration(len(q.askers))*time.Second)
}

// deciding reports whether a broadcast to a few neighbors has only just begun, and unicast may well
// pay. If so it has those neighbors probed now, so that a switch to unicast need not wait for probes.
func (q *Queue) deciding(now time.Time, o *offer) bool {
	if !q.info.Unicast || q.settings.Way != config.WayAuto || q.crowd > fewNeighbors || now.Sub(q.trial.since) > q.pacer.Patience() {
		return false
	}
	if q.pacer.Unicast.Known() && !q.unicastPays(now, 1, q.pacer.Cost(&q.pacer.Unicast), trialDoubt) {
		return false
	}
	for _, w := range o.wanters {
		q.probeSoon(now, w.neighbor)
	}
	return true
}
