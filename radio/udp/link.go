package udp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

const maxPayload = 1<<16 - 1 - netif.UDPHeaders

// allNodes is IPv6's broadcast. Unlike a group of our own, no switch filters it.
var allNodes = netip.IPv6LinkLocalAllNodes()

// A link is the place of one radio on one subnet.
type link struct {
	name      string
	index     int
	address   netip.Prefix   // this host's, with the length of the subnet
	broadcast netip.AddrPort // with fixed neighbors, where they send their copies
	neighbors []netip.AddrPort
	mtu       int
}

func newLink(spec radio.Spec, all []netif.Interface) (l link, err error) {
	i, err := netif.Find(spec.Interface, all)
	if err != nil {
		return link{}, err
	}
	l.name, l.index = i.Name, i.Index
	if l.address, err = i.Address(spec); err != nil {
		return link{}, err
	}
	if l.mtu, err = i.FrameSize(spec); err != nil {
		return link{}, err
	}
	to, port := l.address.Addr(), cmp.Or(spec.Port, DefaultPort)
	for _, n := range spec.Neighbors {
		if n = netip.AddrPortFrom(n.Addr(), cmp.Or(n.Port(), port)); !slices.Contains(l.neighbors, n) {
			l.neighbors = append(l.neighbors, n)
		}
	}
	if to.Is6() {
		to = allNodes
	} else if len(l.neighbors) == 0 {
		ip := to.As4()
		binary.BigEndian.PutUint32(ip[:], binary.BigEndian.Uint32(ip[:])|^uint32(0)>>l.address.Bits())
		to = netip.AddrFrom4(ip)
	}
	l.broadcast = netip.AddrPortFrom(to, port)
	return l, nil
}

// listenAddress is where the shared socket is bound.
func (l link) listenAddress() netip.AddrPort {
	if l.address.Addr().Is6() {
		return l.broadcast
	}
	return sharedAddress(l)
}

// share lets other nodes bind the port too, unless only one of them would get a neighbor's copies.
func (l link) share(fd uintptr) error {
	if len(l.neighbors) > 0 {
		return nil
	}
	return sharePort(fd)
}

func (l link) zoned(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().WithZone(l.name), a.Port())
}

// reaches reports whether a host may be heard and addressed.
func (l link) reaches(host netip.Addr) bool {
	if len(l.neighbors) > 0 {
		return slices.ContainsFunc(l.neighbors, func(n netip.AddrPort) bool { return n.Addr() == host })
	}
	return l.address.Contains(host) && host != l.broadcast.Addr()
}

// destination returns where f goes, or why it cannot.
func (l link) destination(f radio.Frame) (netip.AddrPort, error) {
	if err := driverkit.CheckSize(f, l.mtu); err != nil {
		return netip.AddrPort{}, err
	}
	if f.Peer == radio.Broadcast {
		return l.broadcast, nil
	}
	to, err := netip.ParseAddrPort(string(f.Peer))
	if err != nil || !l.reaches(to.Addr()) {
		return netip.AddrPort{}, fmt.Errorf("%q is not an address on %s", f.Peer, l.address.Masked())
	}
	return to, nil
}

// origins names the senders of received frames.
type origins struct {
	link  link
	own   netip.AddrPort
	names driverkit.Names[netip.AddrPort]
}

func newOrigins(l link, own netip.AddrPort) *origins {
	return &origins{link: l, own: own, names: driverkit.Names[netip.AddrPort]{}}
}

// name reports false for this radio's own broadcasts, and for origins off the
// link, which must never draw an answer.
func (o *origins) name(from netip.AddrPort) (radio.Addr, bool) {
	if from == o.own || !o.link.reaches(from.Addr()) {
		return "", false
	}
	return o.names.Of(from, netip.AddrPort.String), true
}
