package push

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

// A mode decides whose requests are served, and what sets frames off. The default is paced; lockStep and
// pairwise are the papers' own.
type mode interface {
	heard(now time.Time, n *neighbor, f messages.Frame)
	// admits reports whether a request may be served now.
	admits(now time.Time, r request) bool
	cancelled(n *neighbor, tag messages.ContentTag)
	left(n *neighbor)
	gained(now time.Time)
	// send sends what is due. beyond says that the pacer wants one frame beyond its window.
	send(now time.Time, beyond bool)
	choked() bool
}

func newMode(q *Queue, settings config.Config) mode {
	var m mode = paced{q.sender}
	if settings.LockStep {
		m = &lockStep{paced: paced{q.sender}, silence: settings.BeaconInterval / 2}
	}
	if settings.Pairwise > 0 {
		m = &pairwise{mode: m, queue: q, limit: settings.Pairwise, period: settings.Resync, news: map[*neighbor]resync{}}
	}
	return m
}

func wayOf(settings config.Config) config.Way {
	if settings.Pairwise > 0 && settings.Way == config.WayAuto {
		return config.WayUnicast
	}
	return settings.Way
}

// paced serves everyone at once, as fast as the pacer allows.
type paced struct{ sender *sender }

func (paced) heard(time.Time, *neighbor, messages.Frame) {}
func (paced) admits(time.Time, request) bool             { return true }
func (paced) cancelled(*neighbor, messages.ContentTag)   {}
func (paced) left(*neighbor)                             {}
func (paced) gained(time.Time)                           {}
func (paced) choked() bool                               { return false }

func (m paced) send(now time.Time, beyond bool) {
	m.sender.sendControl(now)
	m.sender.sendBlocks(now, beyond)
	m.sender.sendProbes(now)
}
