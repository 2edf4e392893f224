package netif

import (
	"fmt"
	"net"
	"net/netip"
	"testing"
)

func TestSuitable(t *testing.T) {
	const usable = net.FlagUp | net.FlagRunning | net.FlagBroadcast | net.FlagMulticast
	const noAddress = "x has no IPv4 subnet and no IPv6 link-local address"
	for _, c := range []struct {
		flags   net.Flags
		address string
		isPort  bool
		want    string
	}{
		{usable, "192.0.2.1/24", false, "<nil>"},
		{usable, "fe80::1/64", false, "<nil>"},
		{usable, "192.0.2.1/32", false, noAddress},
		{usable, "2001:db8::1/24", false, noAddress},
		{usable, "fe80::1/64", true, "x is part of a bridge or bond"},
		{usable &^ net.FlagUp, "192.0.2.1/24", false, "x is down"},
		{usable &^ net.FlagRunning, "192.0.2.1/24", false, "x is not connected"},
		{usable &^ net.FlagBroadcast, "192.0.2.1/24", false, "x cannot broadcast"},
		{usable | net.FlagPointToPoint, "192.0.2.1/24", false, "x is point-to-point"},
		{usable | net.FlagLoopback, "127.0.0.1/8", false, "x reaches only this machine"},
	} {
		i := Interface{Name: "x", Flags: c.flags, Addresses: []netip.Prefix{netip.MustParsePrefix(c.address)}, IsPort: c.isPort}
		if got := fmt.Sprint(i.CheckSuitable()); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
