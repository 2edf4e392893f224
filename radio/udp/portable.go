package udp

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/net/ipv6"

	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

// portableSockets use nothing but package net: a system call for each frame.
type portableSockets struct {
	link        link
	shared, own *net.UDPConn
}

func openPortable(l link) (sockets, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var shareErr error
		err := raw.Control(func(fd uintptr) { shareErr = l.share(fd) })
		return errors.Join(err, shareErr)
	}}
	shared, err := config.ListenPacket(context.Background(), "udp", l.zoned(l.listenAddress()).String())
	if err != nil {
		return nil, bindError(l, err)
	}
	own, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(l.zoned(netip.AddrPortFrom(l.address.Addr(), 0))))
	if err != nil {
		return nil, errors.Join(err, shared.Close())
	}
	s := &portableSockets{link: l, shared: shared.(*net.UDPConn), own: own}
	if l.address.Addr().Is6() {
		// Some systems need these options. The others refuse them, since they are set already.
		on := &net.Interface{Index: l.index, Name: l.name}
		_ = ipv6.NewPacketConn(shared).JoinGroup(on, net.UDPAddrFromAddrPort(l.broadcast))
		_ = ipv6.NewPacketConn(own).SetMulticastInterface(on)
	}
	for _, set := range []func(int) error{s.shared.SetReadBuffer, own.SetReadBuffer, own.SetWriteBuffer} {
		// BSD refuses a size that Linux would cut down.
		for size := driverkit.WantBuffer; size > maxPayload && set(size) != nil; {
			size /= 2
		}
	}
	return s, nil
}

func (s *portableSockets) receive(deliver func([]radio.Frame)) {
	// When this queue is full the readers wait, and the system's buffer takes over.
	arrived := make(chan radio.Frame, 256)
	var readers sync.WaitGroup
	readers.Go(func() { s.read(s.shared, arrived) })
	readers.Go(func() { s.read(s.own, arrived) })
	go func() {
		readers.Wait()
		close(arrived)
	}()
	for first := range arrived {
		batch := make([]radio.Frame, 1+len(arrived))
		batch[0] = first
		for i := 1; i < len(batch); i++ {
			batch[i] = <-arrived
		}
		deliver(batch)
	}
}

func (s *portableSockets) read(conn *net.UDPConn, arrived chan<- radio.Frame) {
	own := netip.AddrPortFrom(s.link.address.Addr(), s.own.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	origins, buffer := newOrigins(s.link, own), make([]byte, maxPayload)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // an ICMP error, or an interface that is away: do not spin
			time.Sleep(time.Millisecond)
			continue
		}
		if ip := from.Addr(); ip.Zone() == s.link.name { // one with another interface's zone is in no subnet
			from = netip.AddrPortFrom(ip.WithZone(""), from.Port())
		}
		if peer, ok := origins.name(from); ok && n > 0 {
			arrived <- radio.Frame{Data: bytes.Clone(buffer[:n]), Peer: peer, Unicast: conn == s.own, At: time.Now()}
		}
	}
}

func (s *portableSockets) send(frames []radio.Frame) (lost driverkit.Loss) {
	_ = s.own.SetWriteDeadline(time.Now().Add(driverkit.SendPatience)) // fails only once closed, and then so do the writes
	stalled := map[radio.Addr]bool{}
	for _, f := range frames {
		to, err := s.link.destination(f)
		if stalled[f.Peer] {
			err = driverkit.ErrNoRoom
		}
		if err == nil {
			err = s.write(f.Data, s.link.zoned(to))
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			stalled[f.Peer], err = true, driverkit.ErrNoRoom
		}
		if err != nil {
			lost.Add(1, err)
		}
	}
	return lost
}

func (s *portableSockets) write(data []byte, to netip.AddrPort) error {
	_, err := s.own.WriteToUDPAddrPort(data, to)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// Go does not even try once a deadline has passed, and the wait may have been another peer's.
		_ = s.own.SetWriteDeadline(time.Now().Add(driverkit.SendPatience / 4))
		_, err = s.own.WriteToUDPAddrPort(data, to)
	}
	return err
}

func (s *portableSockets) capacity() (buffer int, drops uint64) { return 0, 0 }
func (s *portableSockets) interrupt() error                     { return errors.Join(s.shared.Close(), s.own.Close()) }
func (s *portableSockets) release() error                       { return nil }
