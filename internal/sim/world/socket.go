package world

import "github.com/passby-net/passby/internal/sim/air"

// nodePort carries the frames of a host's Node.
const nodePort = 0

// A Socket carries another program's packets. They share the queue of their host's
// radio and count in its Ledger, but neither its Node nor the Tap sees them.
type Socket struct {
	station *station
	port    int
	receive func(from *Host, data []byte)
}

// NewPort returns a port that no socket of the channel has yet.
func (c *Channel) NewPort() int {
	c.ports++
	return c.ports
}

// Listen opens a socket on a host that has a radio on the channel. The host need not run a Node.
func (c *Channel) Listen(h *Host, port int, receive func(from *Host, data []byte)) *Socket {
	st := c.stationOf(h)
	if st.sockets == nil {
		st.sockets = map[int]*Socket{}
	}
	st.sockets[port] = &Socket{st, port, receive}
	return st.sockets[port]
}

// Send sends data to the same port of another host, or with nil, of all. The
// packet takes the air of a payload of the given size.
func (s *Socket) Send(to *Host, size int, data []byte) {
	c := s.station.channel
	f := air.Frame{From: s.station.number, To: air.Everyone, Port: s.port, Data: data, Size: size + c.Headers}
	if to != nil {
		f.To = c.stationOf(to).number
	}
	c.queue(f)
	c.start()
}

func (c *Channel) deliverPacket(f air.Frame, hearers []int) {
	for _, i := range hearers {
		if s := c.stations[i].sockets[f.Port]; s != nil {
			s.receive(c.stations[f.From].host, f.Data)
		}
	}
}
