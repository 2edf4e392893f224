package traffic

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/world"
)

const (
	pingEvery = 50 * time.Millisecond
	pingSize  = 56
)

// A Ping measures the round trip between two hosts, 20 times a second.
type Ping struct {
	Sent       int
	RoundTrips []time.Duration // of those that were answered

	stop func()
}

// StartPing starts a ping between two hosts of a channel, with or without Nodes.
func StartPing(w *world.World, c *world.Channel, from, to *world.Host) *Ping {
	p, port := new(Ping), c.NewPort()
	var echo *world.Socket
	echo = c.Listen(to, port, func(_ *world.Host, data []byte) { echo.Send(from, pingSize, data) })
	socket := c.Listen(from, port, func(_ *world.Host, data []byte) {
		p.RoundTrips = append(p.RoundTrips, w.Elapsed()-parseSegment(data).sentAt)
	})
	var send func()
	send = func() {
		p.Sent++
		socket.Send(to, pingSize, segment{sentAt: w.Elapsed()}.bytes())
		p.stop = w.AfterFunc(pingEvery, send)
	}
	send()
	return p
}

// Stop sends no more.
func (p *Ping) Stop() { p.stop() }

// Median returns the median round trip, or false if no ping was answered.
func (p *Ping) Median() (time.Duration, bool) {
	if len(p.RoundTrips) == 0 {
		return 0, false
	}
	return slices.Sorted(slices.Values(p.RoundTrips))[len(p.RoundTrips)/2], true
}
