// Package ether is a radio that puts frames straight on an Ethernet or WiFi
// link, with no IP address, ARP or DHCP. It needs Linux and CAP_NET_RAW.
//
// An application needs only [Open], and only if it passes radios of its own to a node.
package ether

import (
	"cmp"
	"fmt"

	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

// Open binds a socket to the interface that spec names. The caller keeps to
// spec.Rate, which the radio only reports.
func Open(spec radio.Spec) (radio.Radio, error) {
	if err := driverkit.CheckKind(spec, radio.Ether); err != nil {
		return nil, err
	}
	r, err := find(spec)
	if err != nil {
		return nil, fmt.Errorf("radio %s: %w", spec.Name(), err)
	}
	return r, nil
}

func find(spec radio.Spec) (radio.Radio, error) {
	all, err := netif.List()
	if err != nil {
		return nil, err
	}
	i, err := netif.Find(spec.Interface, all)
	if err != nil {
		return nil, err
	}
	mtu, err := i.FrameSize(spec)
	if err = cmp.Or(i.CheckEther(), err); err != nil {
		return nil, err
	}
	return open(radio.Info{Name: spec.Name(), MTU: mtu, Unicast: true, Rate: spec.Rate}, i)
}
