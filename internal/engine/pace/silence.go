package pace

import (
	"time"

	"github.com/passby-net/passby/internal/engine/params"
)

// A Verdict is what silence from all receivers calls for.
type Verdict int

// The verdicts.
const (
	Wait   Verdict = iota
	Probe          // send one frame beyond the window
	Doubt          // the same, and probes before this one have failed
	GiveUp         // nobody is listening
)

// Check judges the silence so far, and returns when to check again.
func (p *Pacer) Check(now time.Time) (Verdict, time.Time) {
	if p.log.flight == 0 {
		return Wait, time.Time{}
	}
	if p.floor.waiting(now, p.Lanes.Frame(&p.Lanes.Broadcast)) {
		return Wait, now.Add(params.MinPatience)
	}
	roundTrip := p.roundTrip()
	end := p.progressAt.Add(p.Patience())
	if !now.Before(end) {
		p.LandAll()
		p.slowest = peak{}
		p.base, p.room, p.emptyAt, p.spacing, p.maxWindow = baseDelay{}, room{}, time.Time{}, 0, firstWindow
		return GiveUp, time.Time{}
	}
	probeAt := func() time.Time {
		return Sooner(end, p.progressAt.Add(roundTrip+time.Duration(p.probes)*roundTrip/2))
	}
	if now.Before(probeAt()) {
		return Wait, probeAt()
	}
	for !now.Before(probeAt()) {
		p.probes++
	}
	if p.probes >= params.LostReports {
		return Doubt, probeAt()
	}
	return Probe, probeAt()
}

// roundTrip is the longest that a report should take.
func (p *Pacer) roundTrip() time.Duration {
	wait := max(time.Duration(p.log.flight)*p.frame, p.Target())
	// Under a duty cycle, frames are far further apart than their airtime.
	wait = max(wait, (params.LoneReportFrames+2)*p.info.FrameTime())
	wait = max(wait, min(p.slowest.time, params.MaxHold))
	return wait + 2*(p.base.least+p.Hold()) + params.ReportSlack
}

// Patience returns how long a silence means that a receiver has gone.
func (p *Pacer) Patience() time.Duration { return max(params.MinPatience, 4*p.roundTrip()) }
