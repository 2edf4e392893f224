package scenario

import (
	"cmp"

	"github.com/passby-net/passby/internal/sim/air"
)

// none is the value of the keys standard and fading that turns them off.
const none = "none"

func (s *Scenario) framed() bool { return s.Engine == Frame }

// adapts reports whether distance, not the key rate, sets the rate of unicast.
func (s *Scenario) adapts() bool { return s.framed() && s.Standard != none }

func (s *Scenario) hasFixedRate() bool { return !s.adapts() }

func (s *Scenario) relayed() bool { return s.framed() && s.AccessPoint }

// AirModel returns the channel of the frame engine.
func (s Scenario) AirModel() air.Model {
	const mbit = 1e6 / 8
	usual := air.Model{UnicastMbit: float64(s.Rate) / mbit, BroadcastMbit: float64(s.Rate) / mbit, Tries: 1}
	switch s.Standard {
	case air.G:
		usual = air.AdHocG
	case air.N:
		usual = air.AdHocN
	}
	m := air.Model{
		UnicastMbit: usual.UnicastMbit, BroadcastMbit: cmp.Or(float64(s.BroadcastRate)/mbit, usual.BroadcastMbit),
		Tries: cmp.Or(s.Tries, usual.Tries), Aggregate: cmp.Or(s.Aggregate, usual.Aggregate), Standard: usual.Standard,
		Overhead: s.Overhead, Queue: s.Queue, Lifetime: s.Lifetime, BackPressure: s.BackPressure,
		AccessPoint: s.AccessPoint, DTIM: s.DTIM, Backoff: s.Backoff, Slot: s.Slot,
		Delay: s.Latency, Burst: s.Faults.Outage, Reach: s.Range,
	}
	if s.Fading != none {
		m.Fading = s.Fading
	}
	return m
}

func (s Scenario) checkAir() error {
	switch {
	case !s.framed():
	case s.Faults.Outage > 0 && s.Faults.Burst > 0:
		return newConflict([]string{"faults.outage", "faults.burst"}, "faults.outage and faults.burst both set the length of a run of losses: leave one out")
	case s.adapts() && !s.Placed():
		return newConflict([]string{"standard"}, "a standard picks its rates by distance, and a trace of contacts has no places: leave standard out, or give a trace of tracks")
	case s.adapts() && s.StateRate:
		return newConflict([]string{"state_rate", "standard"}, "a standard has no one rate to tell the nodes: leave out state_rate or standard")
	}
	return nil
}
