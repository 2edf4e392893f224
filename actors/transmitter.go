package actors

import (
	"errors"
	"net"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
)

// transmit is frames to put on the air.
type transmit struct{ push.Effects }

// transmitter waits on the driver, so that the push queue never does.
type transmitter struct {
	*reporter
	station *station
	trouble rateLimitedLog
}

func (a *transmitter) Receive(c *stage.Context, m stage.Message) {
	t, ok := m.(transmit)
	if !ok {
		return
	}
	defer t.Release()
	if err := a.station.driver.Send(t.Frames); err != nil && !errors.Is(err, net.ErrClosed) && a.life.Err() == nil { // a closing node closes its radios before it stops this actor
		a.counters.sendErrors.Add(1)
		a.trouble.warn(a.reporter, Event{Time: c.Now(), Radio: a.station.name(), Detail: "cannot send, and will keep trying: " + err.Error()})
	}
}
