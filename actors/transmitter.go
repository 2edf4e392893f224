package actors

import (
	"errors"
	"net"

	"github.com/passby-net/passby/internal/push"
	"github.com/passby-net/passby/internal/stage"
)

// transmit is frames to put on the air.
type transmit struct{ push.Effects }

// transmitter waits on the driver, so that the push queue never does.
type transmitter struct {
	*wiring
	port    *port
	trouble nag
}

func (a *transmitter) Receive(c *stage.Context, m stage.Message) {
	t, ok := m.(transmit)
	if !ok {
		return
	}
	defer t.Release()
	if err := a.port.driver.Send(t.Frames); err != nil && !errors.Is(err, net.ErrClosed) && a.life.Err() == nil { // radios close first
		a.counters.sendErrors.Add(1)
		a.trouble.warn(a.wiring, Event{Time: c.Now(), Radio: a.port.name(), Detail: "cannot send, and will keep trying: " + err.Error()})
	}
}
