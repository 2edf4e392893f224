// Package netif lists the system's network interfaces, judges them, and tells
// when they change. It sends nothing.
package netif

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// An Interface is what a radio needs to know of one.
type Interface struct {
	Name      string
	Index     int // changes when the interface is made anew
	Flags     net.Flags
	MTU       int
	Addresses []netip.Prefix
	IsPort    bool // of a bridge or a bond, which takes the frames that it receives
}

// List returns the interfaces as they are now.
func List() ([]Interface, error) {
	system, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list the network interfaces: %w", err)
	}
	var all []Interface
	ports := portIndexes()
	for _, each := range system {
		addresses, err := each.Addrs()
		if err != nil {
			continue // it has just gone
		}
		i := Interface{Name: each.Name, Index: each.Index, Flags: each.Flags, MTU: each.MTU, IsPort: ports[each.Index]}
		for _, a := range addresses {
			if prefix, err := netip.ParsePrefix(a.String()); err == nil {
				i.Addresses = append(i.Addresses, prefix)
			}
		}
		all = append(all, i)
	}
	return all, nil
}

// Find returns the interface of that name, or an error that names the others.
func Find(name string, all []Interface) (Interface, error) {
	if i := slices.IndexFunc(all, func(i Interface) bool { return i.Name == name }); i >= 0 {
		return all[i], nil
	}
	names := make([]string, len(all))
	for i := range all {
		names[i] = all[i].Name
	}
	if name == "" {
		return Interface{}, fmt.Errorf("no interface is named: give one of %s", strings.Join(names, ", "))
	}
	return Interface{}, fmt.Errorf("there is no interface named %q, only %s", name, strings.Join(names, ", "))
}

// Is reports whether i has a flag.
func (i Interface) Is(flag net.Flags) bool { return i.Flags&flag != 0 }

// Subnet returns the first IPv4 address whose subnet has a broadcast address. A
// self-assigned one comes last: it often lingers beside the one that the neighbors share.
func (i Interface) Subnet() netip.Prefix {
	var best netip.Prefix
	for _, a := range i.Addresses {
		if a.Addr().Is4() && a.Bits() <= 30 && (!best.IsValid() || best.Addr().IsLinkLocalUnicast()) {
			best = a
		}
	}
	return best
}

// LinkLocal returns the IPv6 address that an interface gives itself, if it can multicast.
func (i Interface) LinkLocal() netip.Prefix {
	for _, a := range i.Addresses {
		if a.Addr().Is6() && a.Addr().IsLinkLocalUnicast() && i.Is(net.FlagMulticast) && !i.Is(net.FlagLoopback) {
			return a
		}
	}
	return netip.Prefix{}
}

// CheckLink says why i cannot broadcast frames.
func (i Interface) CheckLink() error {
	switch {
	case !i.Is(net.FlagUp):
		return errors.New(i.Name + " is down")
	case i.Is(net.FlagPointToPoint):
		return errors.New(i.Name + " is point-to-point")
	case !i.Is(net.FlagBroadcast | net.FlagLoopback):
		return errors.New(i.Name + " cannot broadcast")
	}
	return nil
}

// CheckSuitable says why plain "udp" leaves i out. Its rules keep beacons off
// VPNs and cellular links.
func (i Interface) CheckSuitable() error {
	switch err := i.CheckLink(); {
	case i.Is(net.FlagLoopback):
		return errors.New(i.Name + " reaches only this machine")
	case err != nil:
		return err
	case i.IsPort:
		return errors.New(i.Name + " is part of a bridge or bond")
	case !i.Is(net.FlagRunning):
		return errors.New(i.Name + " is not connected")
	case !i.Subnet().IsValid() && !i.LinkLocal().IsValid():
		return errors.New(i.Name + " has no IPv4 subnet and no IPv6 link-local address")
	}
	return nil
}
