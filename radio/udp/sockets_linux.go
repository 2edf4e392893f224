package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio/internal/sockio"
)

// linuxSockets move many frames with each system call. The descriptors are kept
// from Go's poller, which would wake a thread for every frame even in a nap.
type linuxSockets struct {
	link        link
	shared, own int
	ownAddress  netip.AddrPort
	waiter      *sockio.Waiter
	writer      *writer
	buffer      int
	drops       atomic.Uint64
}

func openSockets(l link) (sockets, error) {
	s := &linuxSockets{link: l, shared: -1, own: -1}
	if err := s.open(); err != nil {
		return nil, errors.Join(err, s.release())
	}
	return s, nil
}

func (s *linuxSockets) open() (err error) {
	if s.shared, err = newSocket(s.link); err != nil {
		return err
	}
	if err = errors.Join(s.link.share(uintptr(s.shared)), s.bind(s.shared, s.link.listenAddress())); err != nil {
		return bindError(s.link, err)
	}
	if s.own, err = newSocket(s.link); err != nil {
		return err
	}
	if err = s.bind(s.own, netip.AddrPortFrom(s.link.address.Addr(), 0)); err != nil {
		return err
	}
	bound, err := unix.Getsockname(s.own)
	if err != nil {
		return os.NewSyscallError("getsockname", err)
	}
	switch bound := bound.(type) {
	case *unix.SockaddrInet4:
		s.ownAddress = netip.AddrPortFrom(s.link.address.Addr(), uint16(bound.Port))
	case *unix.SockaddrInet6:
		s.ownAddress = netip.AddrPortFrom(s.link.address.Addr(), uint16(bound.Port))
	}
	s.buffer = sockio.Capacity(s.own, s.link.mtu, netif.UDP6Headers)
	s.writer = newWriter(s.own, s.link)
	s.waiter, err = sockio.NewWaiter(s.shared, s.own)
	return err
}

func newSocket(l link) (int, error) {
	family := unix.AF_INET
	if l.address.Addr().Is6() {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, os.NewSyscallError("socket", err)
	}
	sockio.Tune(fd)
	// The radio works without any of these. Before Linux 5.7 binding to a device
	// needs root, and then the subnet alone tells interfaces apart.
	_ = unix.BindToDevice(fd, l.name)
	for _, o := range []struct{ level, name, value int }{
		{unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE}, // never fragment, whatever ICMP says
		{unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_PROBE},
		{unix.IPPROTO_UDP, unix.UDP_GRO, 1},
	} {
		_ = unix.SetsockoptInt(fd, o.level, o.name, o.value)
	}
	return fd, os.NewSyscallError("allow broadcast", unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1))
}

func (s *linuxSockets) bind(fd int, address netip.AddrPort) error {
	ip, port := address.Addr(), int(address.Port())
	var to unix.Sockaddr = &unix.SockaddrInet6{Addr: ip.As16(), Port: port, ZoneId: uint32(s.link.index)}
	if ip.Is4() {
		to = &unix.SockaddrInet4{Addr: ip.As4(), Port: port}
	}
	if err := unix.Bind(fd, to); err != nil {
		return fmt.Errorf("bind %s: %w", address, err)
	}
	return nil
}

func (s *linuxSockets) capacity() (buffer int, drops uint64) { return s.buffer, s.drops.Load() }
func (s *linuxSockets) interrupt() error                     { return s.waiter.Interrupt() }

func (s *linuxSockets) release() error {
	var err error
	if s.waiter != nil {
		err = s.waiter.Release()
	}
	for _, fd := range []int{s.shared, s.own} {
		if fd >= 0 {
			err = errors.Join(err, unix.Close(fd))
		}
	}
	return err
}

// A rawAddress has room for either family. The kernel accepts an IPv4 address that is too long.
type rawAddress = unix.RawSockaddrInet6

const rawAddressSize = unix.SizeofSockaddrInet6

// portOf is the port of a raw address, which is in network order.
func portOf(a *rawAddress) []byte { return (*[2]byte)(unsafe.Pointer(&a.Port))[:] }

func asIPv4(a *rawAddress) *unix.RawSockaddrInet4 { return (*unix.RawSockaddrInet4)(unsafe.Pointer(a)) }

func fromRaw(a *rawAddress) netip.AddrPort {
	port := binary.BigEndian.Uint16(portOf(a))
	if a.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(asIPv4(a).Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(a.Addr), port)
}

func toRaw(address netip.AddrPort, index int) (a rawAddress) {
	if ip := address.Addr(); ip.Is4() {
		a.Family, asIPv4(&a).Addr = unix.AF_INET, ip.As4()
	} else {
		a = rawAddress{Family: unix.AF_INET6, Addr: ip.As16(), Scope_id: uint32(index)}
	}
	binary.BigEndian.PutUint16(portOf(&a), address.Port())
	return a
}
