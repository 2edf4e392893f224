package pace

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

const (
	// adviceLife is how long advice holds without being repeated. It outlasts the longest pause.
	adviceLife = 4 * time.Second
	// A receiver that the sender has not heard from, or whose transfer is ending, reports eagerness times
	// sooner than its share.
	eagerness = 4
)

// advice is a sender's latest advice, and this receiver's turn under it.
type advice struct {
	messages.Advice
	at      time.Time
	turnAt  time.Time // zero: not drawn yet
	spokeAt time.Time
}

// take takes in advice, as far as it fits the frames heard, which came gap apart. It may be false.
func (a *advice) take(now time.Time, m messages.Advice, gap time.Duration) {
	m.Interval = min(m.Interval, max(2*params.CrowdQueueDelay, 2*params.ReportFrames*gap))
	if !a.schedules(now) || m.Interval*eagerness < a.Interval {
		a.turnAt = time.Time{}
	}
	a.Advice, a.at = m, now
}

func (a *advice) known(now time.Time) bool { return now.Sub(a.at) < adviceLife }

// schedules reports whether the sender sets the time between reports.
func (a *advice) schedules(now time.Time) bool { return a.Interval > 0 && a.known(now) }

// ends reports whether the sender has said that it is out of blocks.
func (a *advice) ends(now time.Time) bool { return a.schedules(now) && a.Pause == 0 }

// answers reports whether this receiver takes up a prompt by broadcast. A few of the askers do.
func (a *advice) answers(rng *rand.Rand) bool {
	return rng.IntN(max(a.Askers, 1)) < params.LostReports
}

func (a *advice) pause(now time.Time) time.Duration {
	if !a.known(now) {
		return 0
	}
	return a.Pause
}

// share returns the time between one receiver's reports.
func (a *advice) share() time.Duration { return a.Interval * time.Duration(max(a.Askers, 1)) }

func (a *advice) turnHasCome(now time.Time, crowd int, rng *rand.Rand) bool {
	a.Askers = min(a.Askers, params.FewNeighbors*crowd) // it cannot hear them all, but they cannot be many more
	if a.turnAt.IsZero() {                              // the sender may not know of the whole crowd yet
		spread := a.Interval * time.Duration(max(a.Askers, crowd))
		if a.Interval > params.ReportInterval {
			spread /= eagerness
		}
		a.turnAt, a.spokeAt = now.Add(time.Duration(rng.Float64()*float64(spread))), time.Time{}
	}
	// The turn comes sooner if askers have finished since it was drawn.
	return !now.Before(a.turnAt) || !a.spokeAt.IsZero() && now.Sub(a.spokeAt) > 2*a.share()
}

// hasten brings the turn nearer, because there is something new to ask for.
func (a *advice) hasten(now time.Time) {
	if soonest := a.spokeAt.Add(a.share() / eagerness); a.turnAt.After(now) && !a.spokeAt.IsZero() {
		a.turnAt = later(Sooner(soonest, a.turnAt), now.Add(a.turnAt.Sub(now)/eagerness))
	}
}

// skip stops the clock for a time in which no block came, so that a crowd does not all report when blocks
// come again.
func (a *advice) skip(pause time.Duration) {
	if pause > a.Interval && !a.spokeAt.IsZero() && !a.turnAt.IsZero() {
		a.turnAt, a.spokeAt = a.turnAt.Add(pause), a.spokeAt.Add(pause)
	}
}

func (a *advice) spoke(now time.Time, ending bool, rng *rand.Rand) {
	if !a.schedules(now) {
		return
	}
	wait := float64(a.share()) * (0.75 + rng.Float64()/2)
	if ending && a.Interval > params.ReportInterval {
		wait /= eagerness
	}
	a.turnAt, a.spokeAt = now.Add(time.Duration(wait)), now
}

// Advise returns the advice for a frame of blocks. byUnicast says that reports should go that way. turn is
// how long each receiver is served when several get their blocks by unicast, and otherwise 0. ending
// says that nothing more waits to be sent.
func (p *Pacer) Advise(now time.Time, byUnicast bool, turn time.Duration, ending bool) messages.Advice {
	a := messages.Advice{Unicast: byUnicast, Askers: p.askers, Pause: p.hold.current * 5 / 4, Frame: p.Lanes.Timer(now)}
	if p.Timed(p.lane) && p.lane != &p.Lanes.Broadcast {
		a.Frame = max(a.Frame, p.Lanes.Frame(p.lane))
	}
	switch {
	case p.askers <= 1:
	case turn > 0: // each turn ends with a prompt, so the receivers' own timers only make up for lost ones
		a.Interval, a.Pause = 2*turn, 2*turn*time.Duration(p.askers)+p.Target()
		a.Frame = max(a.Frame, p.Lanes.Frame(&p.Lanes.Unicast)*time.Duration(p.askers))
	case p.Lanes.Broadcast.Known():
		broadcast := p.Lanes.Frame(&p.Lanes.Broadcast)
		reports := min(broadcast, cmp.Or(p.Lanes.alone, broadcast)) // the airtime of a full frame, the way that reports go
		if byUnicast {
			reports = p.Lanes.Frame(&p.Lanes.Unicast)
		}
		a.Interval = max(p.Target()*4/5, params.ReportFrames*reports, params.MinQueue*broadcast)
		a.Pause += params.LostReports*a.Interval + p.Target() + p.Cycle(now)
		if ending && p.Cycle(now) == 0 { // the air is free, so those that still lack something may say so at once
			a.Interval = max(2*reports, 2*params.ReportInterval/time.Duration(p.askers))
		}
	}
	if ending { // the silence that follows is real
		a.Pause = 0
	}
	if !ending {
		p.interval = a.Interval
		if turn > 0 {
			p.interval /= 4 // reports come at the end of each turn, and not at random
		}
	}
	return a
}

// Round returns the time in which every asker should have reported once.
func (p *Pacer) Round(now time.Time) time.Duration {
	round := time.Duration(p.askers) * max(p.interval, params.CrowdQueueDelay*3/2)
	if cycle := p.Cycle(now); cycle > 0 { // reports come only while this sender has the floor
		return cycle + round*time.Duration(p.floor.count(now, params.CostLife)+1)/params.Speakers
	}
	return round
}
