package ether

import (
	"bytes"
	"encoding/binary"
	"net"
	"time"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
	"github.com/passby-net/passby/radio/internal/sockio"
)

// readSlots packets are read at once.
const readSlots = 64

type mac [macSize]byte

func (m mac) String() string { return net.HardwareAddr(m[:]).String() }

func (r *etherRadio) receive() {
	in, names := sockio.NewInbox[unix.RawSockaddrLinklayer](r.fd, readSlots), driverkit.Names[mac]{}
	coalescer := sockio.NewCoalescer(r.Info().Buffer)
	var parts [][]byte
	for isOpen := true; isOpen; {
		packets, dropped := in.Read()
		r.drops.Add(dropped)
		batch, now := make([]radio.Frame, 0, len(packets)), time.Now()
		parts = parts[:0]
		for _, p := range packets {
			if f, ok := frameIn(p, names); ok {
				coalescer.Hear(now, f.Peer)
				batch, parts = append(batch, f), append(parts, f.Data)
			}
		}
		slab := bytes.Join(parts, nil) // a copy that the node may keep
		pause := coalescer.Nap(now, len(batch), len(slab))
		for i, part := range parts {
			batch[i].Data, slab = slab[:len(part):len(part)], slab[len(part):]
		}
		if len(batch) > 0 {
			r.Deliver(batch)
		}
		isOpen = r.waiter.Wait(len(packets) == readSlots, pause)
	}
}

// frameIn reports false for a packet that is cut short, or meant for others.
func frameIn(p sockio.Packet[unix.RawSockaddrLinklayer], names driverkit.Names[mac]) (radio.Frame, bool) {
	f, origin := radio.Frame{Data: unpad(p.Data), Unicast: p.From.Pkttype == unix.PACKET_HOST, At: p.At}, mac(p.From.Addr[:])
	isGroup := origin[0]&1 != 0 // no origin: an answer to it would go to everyone
	if len(f.Data) == 0 || isGroup || !f.Unicast && p.From.Pkttype != unix.PACKET_BROADCAST {
		return f, false
	}
	f.Peer = names.Of(origin, mac.String)
	return f, true
}

// unpad returns the frame in a packet, or nothing if it is cut short.
func unpad(packet []byte) []byte {
	if len(packet) < netif.EtherHeader {
		return nil
	}
	end := netif.EtherHeader + int(binary.BigEndian.Uint16(packet))
	if end > len(packet) {
		return nil
	}
	return packet[netif.EtherHeader:end]
}
