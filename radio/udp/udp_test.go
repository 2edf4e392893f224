package udp

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const ethernetMTU = netif.EthernetMTU - netif.UDPHeaders

var binders = map[string]func(link) (sockets, error){"native": openSockets, "portable": openPortable}

func mustOpen(t testing.TB, name string, port uint16, bind func(link) (sockets, error)) radio.Radio {
	t.Helper()
	r, err := open(radio.Spec{Kind: radio.UDP, Interface: name, Port: port}, bind)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestContract(t *testing.T) {
	for name, bind := range binders {
		t.Run(name, func(t *testing.T) {
			port := drivertest.LoopbackPort(t)
			drivertest.Contract(t, func(t *testing.T) radio.Radio { return mustOpen(t, "lo", port, bind) })
		})
	}
}

func TestRefusedDestinationLosesNoOther(t *testing.T) {
	for name, bind := range binders {
		t.Run(name, func(t *testing.T) {
			port := drivertest.LoopbackPort(t)
			a, b := drivertest.Listen(t, mustOpen(t, "lo", port, bind)), drivertest.Listen(t, mustOpen(t, "lo", port, openSockets))
			good := drivertest.Frames(radio.Broadcast, 50, 50)
			err := a.Send(slices.Concat(good[:1], drivertest.Frames("127.0.0.1:0", 50, 50), good[1:]))
			if err == nil || !strings.Contains(err.Error(), "lost 2 of 4 frames") {
				t.Errorf("got %v", err)
			}
			b.Expect(good...)
		})
	}
}

func madeUp(name string, flags net.Flags, mtu int, addresses ...string) netif.Interface {
	i := netif.Interface{Name: name, Flags: flags, MTU: mtu}
	for _, a := range addresses {
		i.Addresses = append(i.Addresses, netip.MustParsePrefix(a))
	}
	return i
}

const usable = net.FlagUp | net.FlagBroadcast | net.FlagMulticast

var laptop = []netif.Interface{
	madeUp("lo", net.FlagUp|net.FlagLoopback, 65536, "127.0.0.1/8"),
	madeUp("eth0", net.FlagBroadcast, 1500, "192.0.2.1/24"),
	madeUp("eth1", usable, 1500),
	madeUp("tun0", usable|net.FlagPointToPoint, 1400, "192.0.2.2/24"),
	madeUp("wwan0", net.FlagUp, 1500, "192.0.2.3/24"),
	madeUp("ens4", usable, 1460, "192.0.2.4/32"),
	madeUp("wlan0", usable, 2304, "169.254.1.1/16", "198.51.100.70/26", "203.0.113.1/24"),
	madeUp("usb0", usable, 1500, "169.254.9.9/16", "2001:db8::1/64", "fe80::1/64"),
}

func TestFixedNeighborsAloneAreReached(t *testing.T) {
	far := netip.MustParseAddr("203.0.113.9")
	for _, name := range []string{"wlan0", "tun0", "ens4"} {
		l, err := newLink(radio.Spec{Interface: name, Neighbors: []netip.AddrPort{netip.AddrPortFrom(far, 0)}}, laptop)
		if err != nil || l.neighbors[0].Port() != DefaultPort || !l.reaches(far) || l.reaches(l.address.Addr().Next()) {
			t.Errorf("%s: got %+v, %v", name, l, err)
		}
	}
}

func TestLink(t *testing.T) {
	for _, c := range []struct {
		spec      radio.Spec
		broadcast string
		mtu       int
	}{
		{radio.Spec{Interface: "wlan0"}, "198.51.100.127:27729", 2276},
		{radio.Spec{Interface: "usb0", Port: 7000, MTU: 250}, "169.254.255.255:7000", 250},
		{radio.Spec{Kind: radio.UDP6, Interface: "usb0"}, "[ff02::1]:27729", 1452},
		{radio.Spec{Interface: "lo"}, "127.255.255.255:27729", 1472},
		{radio.Spec{Interface: "lo", MTU: 9000}, "127.255.255.255:27729", 9000},
	} {
		if l, err := newLink(c.spec, laptop); err != nil || l.broadcast.String() != c.broadcast || l.mtu != c.mtu {
			t.Errorf("%+v: got %v, MTU %d, %v", c.spec, l.broadcast, l.mtu, err)
		}
	}
	for want, spec := range map[string]radio.Spec{
		`no interface named "wlan1", only lo, eth0`: {Interface: "wlan1"},
		"eth1 has no IPv4 address":                  {Interface: "eth1"},
		"at most 1472 bytes, not 1500":              {Interface: "usb0", MTU: 1500},
	} {
		if _, err := newLink(spec, laptop); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyTheSubnetIsHeardOrAddressed(t *testing.T) {
	l, err := newLink(radio.Spec{Interface: "wlan0"}, laptop)
	if err != nil {
		t.Fatal(err)
	}
	o := newOrigins(l, netip.MustParseAddrPort("198.51.100.70:1"))
	for from, want := range map[string]bool{
		"198.51.100.70:1": false, "198.51.100.70:2": true, "198.51.100.1:1": false, "198.51.100.127:27729": false,
	} {
		if _, heard := o.name(netip.MustParseAddrPort(from)); heard != want {
			t.Errorf("%s heard: %v", from, heard)
		}
	}
	if to, err := l.destination(radio.Frame{Data: []byte{1}, Peer: "198.51.100.1:1"}); err == nil {
		t.Errorf("%v is off the link", to)
	}
}

func TestOpenRefusesWhatItCannotOpen(t *testing.T) {
	for want, spec := range map[string]radio.Spec{
		"not of kind udp":       {Kind: radio.Ether, Interface: "lo"},
		"no interface is named": {Kind: radio.UDP},
	} {
		if _, err := Open(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
