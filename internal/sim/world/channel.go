package world

import (
	"bytes"
	"fmt"
	"strconv"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/radio"
)

// A Channel is one frequency, with the hosts that have a radio on it.
type Channel struct {
	// Loss returns the chance that one host misses one try of another's: 1 if
	// it is out of range. While Loss is nil, all hosts are out of range.
	Loss func(from, to *Host) float64
	// NoUnicast loses every unicast before it takes any airtime, as failing ARP does.
	NoUnicast bool
	// Tap, if set, sees every frame of a host's radio as it lands, whoever hears it.
	Tap func(Transmission)
	// Info describes the channel's radios. Headers is the bytes that the link adds to a frame.
	Info    radio.Info
	Headers int

	world     *World
	medium    *air.Medium // nil if space is set
	space     *air.Space
	ports     int  // given out
	linksAll  bool // in space, every station to every other
	stations  []*station
	advancing bool
	cancel    func() // the timer that advances medium
}

// A Transmission is one frame on a channel.
type Transmission struct {
	At       time.Time
	From, To *Host // To is nil for a broadcast
	Data     []byte
	Airtime  time.Duration
	Heard    int // by how many hosts
}

// NewChannel returns a channel that carries UDP over Ethernet's usual MTU. If the
// model has a Standard, the hosts and any access point stand at the origin until
// Place moves them, and hosts that Loss puts out of range do not sense each other.
func (w *World) NewChannel(model air.Model) *Channel {
	c, seed := w.newChannel(), w.Rand.Uint64()
	if model.Standard == "" {
		c.medium = air.New(model, seed, c.loss)
		return c
	}
	c.space, c.linksAll = air.NewSpace(model, seed, w), true
	c.space.Loss, c.space.Distance, c.space.Landed = c.loss, c.distance, c.land
	return c
}

// NewSpace returns a channel on which the caller links the hosts, by the order in
// which they joined it; Loss, Place and Tap are not used. landed sees each frame
// that was heard, and returns the bytes that its hearers get.
func (w *World) NewSpace(model air.Model, seed uint64, landed func(f air.Frame, hearers []int) []byte) (*Channel, *air.Space) {
	c := w.newChannel()
	c.space = air.NewSpace(model, seed, w)
	c.space.Landed = func(f air.Frame, hearers []int) {
		if len(hearers) > 0 {
			f.Data = landed(f, hearers)
			c.deliver(f, hearers)
		}
	}
	return c, c.space
}

func (c *Channel) loss(from, to int) float64 {
	switch {
	case to == air.AccessPoint:
		return 0
	case c.Loss == nil || !c.stations[to].isOn():
		return 1
	}
	return c.Loss(c.stations[from].host, c.stations[to].host)
}

func (w *World) newChannel() *Channel {
	return &Channel{world: w, Info: radio.Info{Name: "sim", MTU: air.UDPPayload, Unicast: true}, Headers: air.UDPHeaders}
}

// SetModel changes the channel's model, from the next transmission on. Its
// Standard stays, and with a Standard, so does its AccessPoint.
func (c *Channel) SetModel(model air.Model) {
	if c.space != nil {
		c.space.SetModel(model)
	} else {
		c.medium.SetModel(model)
	}
}

// Everyone puts all hosts in range of each other, at one loss.
func (c *Channel) Everyone(loss float64) { c.Loss = func(_, _ *Host) float64 { return loss } }

// Ledger returns what the given hosts have put on the air, or with none, all.
func (c *Channel) Ledger(hosts ...*Host) air.Ledger {
	all := c.ledgers()
	if len(hosts) == 0 {
		return air.Total(all)
	}
	var ledgers []air.Ledger
	for _, h := range hosts {
		if s := c.stationOf(h); s != nil {
			ledgers = append(ledgers, all[s.number])
		}
	}
	return air.Total(ledgers)
}

func (c *Channel) ledgers() []air.Ledger {
	if c.space != nil {
		return c.space.Ledgers
	}
	return c.medium.Ledgers
}

func (c *Channel) join(h *Host) *station {
	s := &station{channel: c, host: h}
	if c.space != nil {
		s.number = c.space.Join()
	} else {
		s.number = c.medium.Join()
	}
	if c.linksAll {
		for other := range s.number {
			c.space.Link(s.number, other, true)
			c.space.Link(other, s.number, true)
		}
	}
	s.addr = radio.Addr(strconv.Itoa(s.number))
	c.stations = append(c.stations, s)
	return s
}

// stationOf returns nil if the host has no radio on the channel.
func (c *Channel) stationOf(h *Host) *station {
	for _, s := range h.stations {
		if s.channel == c {
			return s
		}
	}
	return nil
}

// queue takes a copy of a frame. Call start after the last of a batch, so that the batch can share a transmission.
func (c *Channel) queue(f air.Frame) {
	if c.space != nil {
		c.space.Send(f)
		return
	}
	f.Data = bytes.Clone(f.Data)
	c.medium.Send(f, c.world.Now())
}

func (c *Channel) start() {
	if c.medium == nil || c.advancing || c.medium.IsBusy() {
		return
	}
	if c.cancel != nil {
		c.cancel()
	}
	c.advance()
}

func (c *Channel) advance() {
	now := c.world.Now()
	c.advancing = true
	next, more := c.medium.Advance(now, c.land)
	c.advancing, c.cancel = false, nil
	if more {
		c.cancel = c.world.AfterFunc(next.Sub(now), c.advance)
	}
}

func (c *Channel) land(f air.Frame, hearers []int) {
	if f.Port != nodePort {
		c.deliverPacket(f, hearers)
		return
	}
	if c.Tap != nil {
		t := Transmission{At: c.world.Now(), From: c.stations[f.From].host, Data: f.Data, Airtime: f.Airtime, Heard: len(hearers)}
		if f.To != air.Everyone {
			t.To = c.stations[f.To].host
		}
		c.Tap(t)
	}
	c.deliver(f, hearers)
}

func (c *Channel) deliver(f air.Frame, hearers []int) {
	frame := radio.Frame{Data: f.Data, Peer: c.stations[f.From].addr, Unicast: f.To != air.Everyone, At: c.world.Now()}
	for _, i := range hearers {
		if deliver := c.stations[i].deliver; deliver != nil {
			deliver([]radio.Frame{frame})
		}
	}
}

// Inject puts any bytes on the air as a broadcast of a host's, behind its Node's back.
func (c *Channel) Inject(from *Host, data []byte) error {
	if s := c.stationOf(from); s != nil {
		return s.Send([]radio.Frame{{Data: data}})
	}
	return fmt.Errorf("the host has no radio on %s", c.Info.Name)
}
