package ether

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
	"github.com/passby-net/passby/radio/internal/sockio"
)

// etherType is the first of the two that IEEE 802 sets aside for local experiments.
const etherType = 0x88B5

// protocol is etherType as socket addresses hold it, in network order.
var protocol = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, etherType))

type etherRadio struct {
	*driverkit.Life
	link   netif.Interface
	fd     int
	waiter *sockio.Waiter
	drops  atomic.Uint64
	outbox outbox
}

func open(info radio.Info, link netif.Interface) (radio.Radio, error) {
	fd, err := netif.RawSocket()
	if err != nil {
		return nil, err
	}
	sockio.Tune(fd)
	info.Buffer = sockio.Capacity(fd, info.MTU, netif.EtherHeader)
	r := &etherRadio{Life: driverkit.NewLife(info), link: link, fd: fd}
	if err = os.NewSyscallError("bind", unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: link.Index})); err == nil {
		r.waiter, err = sockio.NewWaiter(fd)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return r, nil
}

func (r *etherRadio) Info() radio.Info {
	info := r.Life.Info()
	info.Drops = r.drops.Load()
	return info
}

func (r *etherRadio) Start(deliver func([]radio.Frame)) error {
	return r.Begin(deliver, func(context.Context) { r.receive() })
}

func (r *etherRadio) Send(frames []radio.Frame) error { return r.Transmit(frames, r.send) }

func (r *etherRadio) Close() error {
	return r.End(r.waiter.Interrupt, func() error { return errors.Join(r.waiter.Release(), unix.Close(r.fd)) })
}
