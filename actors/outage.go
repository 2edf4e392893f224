package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/linkstate"
)

// A radio that comes and goes is warned of once in flapTime.
const flapTime = time.Minute

// changed says that the driver may have gone off the air, or come back.
type changed struct{}

// An outage is what the user has been told of a radio's being off the air.
type outage struct {
	toldAt time.Time
	told   bool // the user has been told of the outage, and not yet of its end
}

// follow starts or stops the beacons, forgets the neighbors of a radio that is
// off the air, and tells the user.
func (a *radioActor) follow(c *stage.Context) {
	info, now := a.station.driver.Info(), c.Now()
	isDown := info.Down != ""
	wasDown := a.station.isDown.Swap(isDown)
	switch {
	case !isDown:
		a.station.beacon.Send(onAir{})
		if wasDown && (a.outage.told || now.Sub(a.outage.toldAt) >= flapTime) {
			a.log.Info("on the air", "radio", info.Name)
		}
		a.outage.told = false
	case info.Down == linkstate.Standby || info.Down == linkstate.Starting:
		a.outage.told = a.outage.told && info.Down == linkstate.Starting
	case !a.outage.told && now.Sub(a.outage.toldAt) >= flapTime:
		a.outage = outage{toldAt: now, told: true}
		a.warn(Event{Time: now, Radio: info.Name, Detail: "off the air, and will keep trying: " + info.Down})
	}
	if isDown && a.byAge.Len() > 0 {
		for a.byAge.Len() > 0 {
			a.evict(c, a.byAge.Front().Value.(*neighborEntry))
		}
		a.tellCrowd()
	}
}
