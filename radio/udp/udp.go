// Package udp is a radio on one interface, over IPv4 or IPv6. Each radio has two sockets: a
// shared one on the broadcast address, which every node on the host may bind,
// and its own, on a free port, which sends everything and hears unicast. It
// talks to nobody outside the interface's subnet, or else to its fixed neighbors alone.
//
// An application needs only [Open], and only if it passes radios of its own to a node.
package udp

import (
	"context"
	"fmt"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

// DefaultPort is where nodes broadcast unless a spec says otherwise. It lies
// below the ports that systems hand out as free.
const DefaultPort = 27729

// sockets is a pair of sockets, driven in one system's best way.
type sockets interface {
	// receive delivers batches until interrupt is called.
	receive(deliver func([]radio.Frame))
	send(frames []radio.Frame) driverkit.Loss
	// capacity returns Info's Buffer and Drops.
	capacity() (buffer int, drops uint64)
	interrupt() error
	// release is called last, when nothing else is running.
	release() error
}

type udpRadio struct {
	*driverkit.Life
	neighbors []radio.Addr
	copies    []radio.Frame
	sockets   sockets
}

// Open binds the sockets for spec, of kind UDP or UDP6, at the address that its
// interface has now. Only the radios that a node opens from its settings follow
// an interface through changes, or choose their own. The caller keeps to
// spec.Rate, which the radio only reports.
func Open(spec radio.Spec) (radio.Radio, error) {
	if err := driverkit.CheckKind(spec, radio.UDP, radio.UDP6); err != nil {
		return nil, err
	}
	return open(spec, openSockets)
}

func open(spec radio.Spec, bind func(link) (sockets, error)) (radio.Radio, error) {
	all, err := netif.List()
	var l link
	if err == nil {
		l, err = newLink(spec, all)
	}
	var s sockets
	if err == nil {
		s, err = bind(l)
	}
	if err != nil {
		return nil, fmt.Errorf("radio %s: %w", spec.Name(), err)
	}
	info := radio.Info{Name: spec.Name(), MTU: l.mtu, Unicast: true, Rate: spec.Rate, Copies: len(l.neighbors) > 0}
	r := &udpRadio{Life: driverkit.NewLife(info), sockets: s}
	for _, n := range l.neighbors {
		r.neighbors = append(r.neighbors, radio.Addr(n.String()))
	}
	return r, nil
}

func (r *udpRadio) Info() radio.Info {
	info := r.Life.Info()
	info.Buffer, info.Drops = r.sockets.capacity()
	return info
}

func (r *udpRadio) Start(deliver func([]radio.Frame)) error {
	return r.Begin(deliver, func(context.Context) { r.sockets.receive(r.Deliver) })
}

func (r *udpRadio) Send(frames []radio.Frame) error {
	if len(r.neighbors) > 0 {
		frames = r.copy(frames)
	}
	return r.Transmit(frames, r.sockets.send)
}

// copy replaces each broadcast with a frame for each fixed neighbor.
func (r *udpRadio) copy(frames []radio.Frame) []radio.Frame {
	r.copies = r.copies[:0]
	for _, f := range frames {
		if f.Peer != radio.Broadcast {
			r.copies = append(r.copies, f)
			continue
		}
		for _, f.Peer = range r.neighbors {
			r.copies = append(r.copies, f)
		}
	}
	return r.copies
}

func (r *udpRadio) Close() error { return r.End(r.sockets.interrupt, r.sockets.release) }

func bindError(l link, err error) error {
	return fmt.Errorf("%w; if another program holds port %d, give every node another, as in udp:%s:%d",
		err, l.broadcast.Port(), l.name, l.broadcast.Port()^1)
}
