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
	// Tap, if set, sees every frame as it lands, whoever hears it.
	Tap func(Transmission)
	// Info describes the channel's radios. Headers is the bytes that the link adds to a frame.
	Info    radio.Info
	Headers int

	world     *World
	medium    *air.Medium // nil if space is set
	space     *air.Space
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

// NewChannel returns a channel that carries UDP over Ethernet's usual MTU.
func (w *World) NewChannel(model air.Model) *Channel {
	c := w.newChannel()
	c.medium = air.New(model, w.Rand.Uint64(), func(from, to int) float64 {
		if c.Loss == nil || c.stations[to].deliver == nil {
			return 1
		}
		return c.Loss(c.stations[from].host, c.stations[to].host)
	})
	return c
}

// NewSpace returns a channel on which the caller links the hosts, by the order in
// which they joined it; Loss and Tap are not used. landed sees each frame that
// was heard, and returns the bytes that its hearers get.
func (w *World) NewSpace(model air.Model, landed func(f air.Frame, hearers []int) []byte) (*Channel, *air.Space) {
	c := w.newChannel()
	c.space = air.NewSpace(model, w)
	c.space.Landed = func(f air.Frame, hearers []int) {
		f.Data = landed(f, hearers)
		c.deliver(f, hearers)
	}
	return c, c.space
}

func (w *World) newChannel() *Channel {
	return &Channel{world: w, Info: radio.Info{Name: "sim", MTU: air.UDPPayload, Unicast: true}, Headers: air.UDPHeaders}
}

// SetModel changes the channel's model, from the next transmission on.
func (c *Channel) SetModel(model air.Model) { c.medium.SetModel(model) }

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
		for _, s := range h.stations {
			if s.channel == c {
				ledgers = append(ledgers, all[s.number])
			}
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
	s.addr = radio.Addr(strconv.Itoa(s.number))
	c.stations = append(c.stations, s)
	return s
}

func (c *Channel) advance() {
	now := c.world.Now()
	c.advancing = true
	next, more := c.medium.Advance(now, func(f air.Frame, hearers []int) {
		from := c.stations[f.From]
		if c.Tap != nil {
			t := Transmission{At: now, From: from.host, Data: f.Data, Airtime: f.Airtime, Heard: len(hearers)}
			if f.To != air.Everyone {
				t.To = c.stations[f.To].host
			}
			c.Tap(t)
		}
		c.deliver(f, hearers)
	})
	c.advancing, c.cancel = false, nil
	if more {
		c.cancel = c.world.AfterFunc(next.Sub(now), c.advance)
	}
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
	for _, s := range from.stations {
		if s.channel == c {
			return s.Send([]radio.Frame{{Data: data}})
		}
	}
	return fmt.Errorf("the host has no radio on %s", c.Info.Name)
}

// A station is a host's radio.
type station struct {
	channel *Channel
	host    *Host
	number  int
	addr    radio.Addr
	deliver func([]radio.Frame) // nil while it is off
}

func (s *station) Info() radio.Info { return s.channel.Info }

func (s *station) Start(deliver func([]radio.Frame)) error {
	s.deliver = deliver
	return nil
}

func (s *station) Close() error {
	s.deliver = nil
	return nil
}

func (s *station) Send(frames []radio.Frame) (err error) {
	c := s.channel
	for _, f := range frames {
		if len(f.Data) > c.Info.MTU {
			return fmt.Errorf("a frame of %d bytes is over the MTU of %d", len(f.Data), c.Info.MTU)
		}
		to := air.Everyone
		if f.Peer != radio.Broadcast && c.Info.Unicast {
			if c.NoUnicast {
				continue
			}
			if to, err = strconv.Atoi(string(f.Peer)); err != nil {
				return err
			}
		}
		frame := air.Frame{From: s.number, To: to, Data: f.Data, Size: len(f.Data) + c.Headers}
		if c.space != nil {
			c.space.Send(frame)
		} else {
			frame.Data = bytes.Clone(f.Data)
			c.medium.Send(frame, c.world.Now())
		}
	}
	if c.space == nil && !c.advancing && !c.medium.IsBusy() {
		if c.cancel != nil {
			c.cancel()
		}
		c.advance()
	}
	return nil
}
