package way

import (
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// maxProbes bounds the probes sent at once, each of which may cost an ARP exchange.
const maxProbes = 8

// probe is the state of one route's probing.
type probe struct {
	wanted bool      // it is in Prober.due
	nextAt time.Time // no probe goes before this
	chases bool      // it goes although the route works
	tries  int
	frame  pace.FrameNo // of the last
}

// A Prober finds out which routes work.
type Prober struct {
	enabled bool
	due     []*Route
}

// Check reports whether a route works, and has it probed if that is in doubt or soon will be.
func (p *Prober) Check(now time.Time, r *Route) bool {
	if !p.enabled || r.Addr == radio.Broadcast {
		return false
	}
	if !r.Works(now.Add(params.ConfirmedLife/4)) && !r.probe.wanted && !now.Before(r.probe.nextAt) && len(p.due) < maxProbes {
		r.probe.wanted, p.due = true, append(p.due, r)
	}
	return r.Works(now)
}

// Chase has a working route probed again, right behind the first broadcasts. If the probe overtakes them,
// the neighbor says so.
func (p *Prober) Chase(now time.Time, r *Route) {
	if p.Check(now, r) && !r.probe.wanted {
		r.probe.wanted, r.probe.chases, p.due = true, true, append(p.due, r)
	}
}

// Send hands each probe that is due to send, which returns its frame. frameTime is the airtime of a full
// frame, or 0.
func (p *Prober) Send(now time.Time, frameTime time.Duration, send func(*Route, *messages.Probe) pace.FrameNo) {
	for _, r := range p.due {
		needed := r.probe.chases || !r.Works(now.Add(params.ConfirmedLife/4))
		r.probe.wanted, r.probe.chases = false, false
		if !needed || !r.Spend() {
			continue
		}
		const mostDoublings = 8
		wait := min(max(params.FirstProbeWait, params.MinQueue*frameTime)<<min(r.probe.tries, mostDoublings), params.MaxProbeWait)
		r.probe.nextAt, r.probe.tries = now.Add(wait), r.probe.tries+1
		r.probe.frame = send(r, &messages.Probe{Token: r.token})
	}
	clear(p.due)
	p.due = p.due[:0]
}
