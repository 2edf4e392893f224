package ether

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
	"github.com/passby-net/passby/radio/internal/sockio"
)

const (
	writeSlots = 64
	macSize    = 6
)

// An outbox is the frames of one system call.
type outbox struct {
	count   int
	headers [writeSlots]sockio.Header
	targets [writeSlots]unix.RawSockaddrLinklayer
	lengths [writeSlots][netif.EtherHeader]byte
	vectors [writeSlots][2]unix.Iovec

	peer    radio.Addr // the last one parsed
	address net.HardwareAddr
}

func (r *etherRadio) send(frames []radio.Frame) (lost driverkit.Loss) {
	o, mtu, deadline := &r.outbox, r.Info().MTU, time.Now().Add(driverkit.SendPatience)
	for len(frames) > 0 {
		o.count = 0
		for ; o.count < writeSlots && len(frames) > 0; frames = frames[1:] {
			if err := o.add(frames[0], mtu, r.link.Index); err != nil {
				lost.Add(1, err)
			}
		}
		for next := 0; next < o.count; {
			sent, err := write(r.fd, o.headers[next:o.count], deadline)
			next += sent
			if err != nil { // step over it, so that the others still go
				lost.Add(1, err)
				next++
			}
		}
		clear(o.vectors[:o.count]) // lets go of the frames
	}
	return lost
}

func (o *outbox) add(f radio.Frame, mtu, index int) error {
	if err := driverkit.CheckSize(f, mtu); err != nil {
		return err
	}
	target := &o.targets[o.count]
	*target = unix.RawSockaddrLinklayer{
		Family: unix.AF_PACKET, Protocol: protocol, Ifindex: int32(index),
		Halen: macSize, Addr: [8]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
	}
	if f.Peer != radio.Broadcast {
		if f.Peer != o.peer {
			address, err := net.ParseMAC(string(f.Peer))
			if err != nil || len(address) != macSize {
				return fmt.Errorf("%q is not a MAC address", f.Peer)
			}
			o.peer, o.address = f.Peer, address
		}
		copy(target.Addr[:], o.address)
	}
	length, vectors := &o.lengths[o.count], &o.vectors[o.count]
	binary.BigEndian.PutUint16(length[:], uint16(len(f.Data)))
	vectors[0].Base, vectors[1].Base = &length[0], &f.Data[0]
	vectors[0].SetLen(netif.EtherHeader)
	vectors[1].SetLen(len(f.Data))
	o.headers[o.count].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(target)), Namelen: unix.SizeofSockaddrLinklayer, Iov: &vectors[0], Iovlen: 2}
	o.count++
	return nil
}

// write sends at least one message, or says what is wrong with the first.
func write(fd int, messages []sockio.Header, deadline time.Time) (int, error) {
	for {
		n, errno := sockio.Send(fd, messages)
		switch {
		case errno == 0:
			return n, nil
		case errno == unix.ENOBUFS: // dropped by the interface's queue: a loss on the air, which the pacer sees to
			return 1, nil
		case errno != unix.EINTR && errno != unix.EAGAIN:
			return 0, os.NewSyscallError("sendmmsg", errno)
		case !sockio.AwaitRoom(fd, deadline):
			return 0, driverkit.ErrNoRoom
		}
	}
}
