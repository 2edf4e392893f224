package netif

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"path"
	"slices"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// What a link carries beside a frame, for each kind of radio.
const (
	UDPHeaders  = 28
	UDP6Headers = 48
	// EtherHeader is a frame's length, since Ethernet pads short ones and does not say by how much.
	EtherHeader = 2
)

const (
	// EthernetMTU is assumed of loopback, so that trials there behave like a real
	// link, and of an interface that is not there yet.
	EthernetMTU = 1500
	maxPacket   = 1<<16 - 1
)

// FrameSize returns the largest frame of a radio for spec on i, whether or not i is up.
func (i Interface) FrameSize(spec radio.Spec) (int, error) {
	headers := UDPHeaders
	switch spec.Kind {
	case radio.UDP6:
		headers = UDP6Headers
	case radio.Ether:
		headers = EtherHeader
	}
	most := min(i.MTU, maxPacket) - headers
	if i.MTU <= 0 { // Windows gives loopback none
		most = EthernetMTU - headers
	}
	size := cmp.Or(spec.MTU, most)
	if i.Is(net.FlagLoopback) && spec.MTU == 0 {
		size = min(most, EthernetMTU-UDPHeaders)
	}
	if need := max(size, messages.MinMTU); need > most {
		return 0, fmt.Errorf("%s carries frames of at most %d bytes, not %d: lower mtu=, or raise the interface's MTU", i.Name, most, need)
	}
	return size, nil
}

// Address returns the address that a UDP radio for spec takes on i, or why there is none.
func (i Interface) Address(spec radio.Spec) (netip.Prefix, error) {
	address, lack := i.Subnet(), "IPv4 address in a subnet of /30 or larger"
	switch err := i.CheckLink(); {
	case len(spec.Neighbors) > 0 && i.Is(net.FlagUp): // needs no broadcast, so any address will do
		lack = "IPv4 address"
		if n := slices.IndexFunc(i.Addresses, func(a netip.Prefix) bool { return a.Addr().Is4() }); n >= 0 {
			address = cmp.Or(address, i.Addresses[n])
		}
	case err != nil:
		return netip.Prefix{}, err
	case spec.Kind == radio.UDP6:
		address, lack = i.LinkLocal(), "IPv6 link-local address"
	}
	if !address.IsValid() {
		return address, fmt.Errorf("%s has no %s", i.Name, lack)
	}
	return address, nil
}

// CheckEther says why i cannot be an ether radio now.
func (i Interface) CheckEther() error {
	if i.Is(net.FlagLoopback) {
		return fmt.Errorf("%s is loopback, where all nodes would have one address: use udp:%[1]s", i.Name)
	}
	return i.CheckLink()
}

// IsChosen reports whether the options only and skip let i be used.
func (i Interface) IsChosen(spec radio.Spec) bool {
	matches := func(pattern string) bool {
		ok, _ := path.Match(pattern, i.Name) // a wrong pattern matches nothing
		return ok
	}
	return (len(spec.Only) == 0 || slices.ContainsFunc(spec.Only, matches)) && !slices.ContainsFunc(spec.Skip, matches)
}
