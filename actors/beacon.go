package actors

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
)

type (
	// onAir says that the radio has started.
	onAir struct{}
	// sighting says that a neighbor was heard.
	sighting struct {
		crowd    int
		interval time.Duration // from its beacon, or 0
		greet    bool          // it is new, or back
		wait     time.Duration // before the greeting
	}
	// summary is the catalog, as beacons give it.
	summary struct {
		digest messages.Digest
		files  int
	}
	// gainedNews says that this node has more to offer.
	gainedNews struct{ published bool }
	// choked says whether the push queue, in pairwise mode, is busy with one neighbor.
	choked bool
	// hurry says that this node has needs that no neighbor has heard.
	hurry struct{ insist bool } // insist: even in a crowd, since forged ids can make a crowd
)

// startTime is how long a beacon timer waits to hear that its radio is up. A timer
// that has restarted is never told, so it must not wait for good.
const startTime = 50 * time.Millisecond

// beacon is the beacon timer of one radio.
type beacon struct {
	settings        *config.Config
	station         *station
	catalog, intake *stage.Ref

	schedule *pace.Beacons
	next     messages.Beacon
	hears    *messages.Hears
	known    bool // the catalog has given its summary
	news     bool
}

func (a *beacon) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		a.schedule = pace.NewBeacons(now.Add(startTime), a.settings.BeaconInterval, a.frameTime())
		a.next.News, a.next.Carries = uint8(c.Rand.Uint32()), a.settings.Carry > 0
		a.catalog.Send(askSummary{a.station})
	case stage.Stopping:
		return
	case onAir:
		a.schedule.Hurry(now, c.Rand)
	case hurry:
		a.schedule.Hurry(now, c.Rand)
		if m.insist {
			a.schedule.Announce(now, c.Rand)
		}
	case gainedNews:
		a.news = true
		if m.published {
			a.schedule.Announce(now, c.Rand)
		} else {
			a.schedule.Hurry(now, c.Rand)
		}
	case summary:
		if !a.known || m.digest != a.next.Digest {
			a.schedule.Hurry(now, c.Rand)
		}
		a.next.Digest, a.next.Files, a.known = m.digest, m.files, true
	case choked:
		a.next.Choked = bool(m)
	case *messages.Hears:
		a.hears = m
	case sighting:
		a.schedule.Heard(now, m.crowd, m.interval)
		if m.greet {
			a.schedule.Greet(now, m.wait, c.Rand)
		}
	}
	if a.station.isDown.Load() { // an onAir message starts the beacons again
		return
	}
	if !now.Before(a.schedule.Due()) {
		if !a.known {
			if _, rang := m.(stage.Alarm); rang {
				a.catalog.Offer(askSummary{a.station})
			}
			c.Wake(now.Add(a.settings.BeaconInterval))
			return
		}
		a.send(c)
	}
	c.Wake(a.schedule.Due())
}

// send hands a beacon to the intake, which fills it with needs.
func (a *beacon) send(c *stage.Context) {
	if a.news {
		a.next.News, a.news = a.next.News+1, false
	}
	a.next.Number++
	a.schedule.SetFrameTime(a.frameTime())
	a.next.Interval = a.schedule.Sent(c.Now(), c.Rand)
	a.intake.Offer(sendBeacon{a.station, a.next, a.hears})
}

// frameTime returns the airtime by which beacons are spaced.
func (a *beacon) frameTime() time.Duration {
	if a.settings.LockStep { // no beacon is sent during an encounter, so beacons need not leave airtime for blocks
		return 0
	}
	return a.station.frameTime()
}
