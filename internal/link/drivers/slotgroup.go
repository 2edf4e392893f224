package drivers

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"

	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/ether"
	"github.com/passby-net/passby/radio/udp"
)

// A slotGroup is the slots of one interface: a single slot, or for udp an IPv4 slot and its IPv6 twin.
type slotGroup struct {
	name  string // of the interface; empty while it is free
	slots []*slot
}

// A refusal is a failure to open a slot group's first slot, for a reason that will last.
type refusal struct{ error }

// checkEther returns the errors of an ether radio that waiting would not mend.
func checkEther(spec radio.Spec, all []netif.Interface) error {
	if i, err := netif.Find(spec.Interface, all); err == nil && i.Is(net.FlagUp) {
		return cmp.Or(netif.CheckRaw(), i.CheckEther())
	}
	return netif.CheckRaw()
}

// newSlotGroup returns a slot group whose frames are as large as the interface model carries.
func (f *follower) newSlotGroup(model netif.Interface) (*slotGroup, error) {
	mtu, err := model.FrameSize(f.spec)
	if err != nil {
		return nil, err
	}
	s := &slotGroup{name: model.Name, slots: []*slot{f.newSlot(f.spec.Kind, mtu)}}
	if f.spec.Kind == radio.UDP && len(f.spec.Neighbors) == 0 && model.MTU >= leastIPv6 && !model.Is(net.FlagLoopback) {
		most, err := model.FrameSize(radio.Spec{Kind: radio.UDP6})
		if err != nil {
			return nil, err
		}
		s.slots = append(s.slots, f.newSlot(radio.UDP6, min(mtu, most)))
	}
	return s, nil
}

func (s *slotGroup) fits(i netif.Interface) bool {
	_, err := i.FrameSize(s.slots[0].spec)
	return err == nil
}

// detach takes the slot group off the air. Only its first slot says why.
func (s *slotGroup) detach(why string) {
	for _, slot := range s.slots {
		_ = slot.move(place{name: slot.state.Load().name, down: why}, nil, nil) // only opening can fail
		why = linkstate.Standby
	}
}

// attach opens the slots that i has an address for.
func (s *slotGroup) attach(i netif.Interface) (failed error) {
	for n, slot := range s.slots {
		spec := slot.spec
		spec.Interface = i.Name
		to, open, err := place{name: spec.Name(), index: i.Index}, udp.Open, error(nil)
		if spec.Kind == radio.Ether {
			open, err = ether.Open, i.CheckEther()
		} else {
			to.address, err = i.Address(spec)
		}
		if n > 0 {
			to.subnet = i.Subnet()
		}
		switch _, tooSmall := i.FrameSize(spec); {
		case err != nil && s.isCovered(n, i):
			to.down = linkstate.Standby
		case err != nil:
			to.down = err.Error()
		case tooSmall != nil:
			to.down = fmt.Sprintf("the MTU of %s has fallen to %d: restart the node", i.Name, i.MTU)
		}
		err = slot.move(to, func() (radio.Radio, error) { return open(spec) }, func(err error) string {
			switch {
			case to.subnet.IsValid():
				return linkstate.Standby
			case errors.Is(err, syscall.EADDRNOTAVAIL): // IPv6 first checks that nobody else has the address
				return linkstate.Starting
			}
			return strings.TrimPrefix(err.Error(), "radio "+to.name+": ")
		})
		if err != nil && n == 0 && !errors.Is(err, syscall.EADDRNOTAVAIL) {
			err = refusal{err}
		}
		failed = errors.Join(failed, err)
	}
	return failed
}

// isCovered reports whether the twin of slot n is on the air, or already gives the reason why neither slot is.
func (s *slotGroup) isCovered(n int, i netif.Interface) bool {
	return n > 0 || len(s.slots) > 1 && i.CheckLink() == nil && i.LinkLocal().IsValid()
}
