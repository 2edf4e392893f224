package chaos

import (
	"slices"
	"time"
)

// A storm strikes the network and the nodes with faults, at the weather's rates.
type storm struct {
	*scene
	net    *network
	doomed *node // loses its power in a moment
}

func (s *storm) step() {
	w := &s.weather
	if s.chance(w.partitions) {
		s.net.togglePartition()
	}
	if s.chance(w.oneWay) {
		s.net.toggleLink()
	}
	n := oneOf(s.rng, s.nodes...)
	if n.drive != nil && s.chance(w.drives) {
		n.drive.toggle()
	}
	switch {
	case !n.running():
		n.boot()
	case s.chance(w.powerCuts):
		n.cutPower()
	case s.chance(w.restarts):
		s.note("restart", n, "", nil)
		n.stop()
	case s.chance(w.clockJumps):
		n.jumpClock(oneOf(s.rng, -3*time.Second, -50*time.Millisecond, time.Second, time.Minute, 30*time.Hour))
	case s.chance(w.fullDisks):
		n.fillDisk(time.Duration(s.rng.Int64N(int64(4 * time.Second))))
	case s.chance(w.rot) && !s.holdsOnlyCopy(n):
		n.rot()
	case s.chance(w.backups) && len(n.published()) > 0:
		n.backUpOrRestore()
	}
}

// holdsOnlyCopy reports whether n publishes files that have no source on the disk.
func (s *storm) holdsOnlyCopy(n *node) bool {
	return slices.ContainsFunc(n.published(), func(ch *channel) bool { return ch.source == nil })
}

// threaten may doom a publisher whose new version has just gone on the air. That
// is likely while its disk is full, when the version can least be durable.
func (s *storm) threaten(publisher *node) {
	if s.stormy && (s.chance(s.weather.cutsAfterSigning) || s.Elapsed() < publisher.fullUntil && s.chance(0.7)) {
		s.doomed = publisher
	}
}

// pass lets d pass, and cuts the power of doomed nodes before they next flush.
func (s *storm) pass(d time.Duration) {
	const moment = 10 * time.Millisecond
	for end := s.Now().Add(d); s.Now().Before(end); {
		s.Run(min(moment, end.Sub(s.Now())))
		if n := s.doomed; n != nil && n.running() {
			n.cutPower()
			n.boot()
		}
		s.doomed = nil
	}
}

// clear brings back every drive and node. The other faults end with the storm.
func (s *storm) clear() {
	for _, n := range s.nodes {
		if n.drive != nil {
			n.drive.repair()
		}
		if !n.running() && s.going() {
			n.boot()
		}
	}
}
