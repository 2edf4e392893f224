package world

import (
	"fmt"
	"strconv"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/radio"
)

// A station is a host's radio.
type station struct {
	channel *Channel
	host    *Host
	number  int
	addr    radio.Addr
	deliver func([]radio.Frame) // nil while it is off
	sockets map[int]*Socket     // by port
	place   Place
	placed  time.Duration // when it was there
}

func (s *station) isOn() bool { return s.deliver != nil || s.sockets != nil }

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
		c.queue(air.Frame{From: s.number, To: to, Data: f.Data, Size: len(f.Data) + c.Headers})
	}
	c.start()
	return nil
}
