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

// Check judges the silence so far.
func (p *Pacer) Check(now time.Time) Verdict {
	at := p.CheckAt(now)
	switch {
	case at.IsZero() || now.Before(at):
		return Wait
	case now.Sub(p.progressAt) >= p.Patience():
		p.LandAll()
		p.base, p.room, p.slowest, p.emptyAt, p.spacing, p.maxWindow = baseDelay{}, room{}, peak{}, time.Time{}, 0, firstWindow
		return GiveUp
	}
	for !now.Before(p.CheckAt(now)) {
		p.probes++
	}
	if p.probes >= params.LostReports {
		return Doubt
	}
	return Probe
}

// CheckAt returns when Check is next due, or zero if no report is awaited.
func (p *Pacer) CheckAt(now time.Time) time.Time {
	if p.log.flight == 0 {
		return time.Time{}
	}
	if p.floor.waiting(now, p.Lanes.Frame(&p.Lanes.Broadcast)) {
		return now.Add(params.MinPatience)
	}
	return p.progressAt.Add(min(p.roundTrip()*time.Duration(2+p.probes)/2, p.Patience()))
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
