package drivers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
)

// leastIPv6 is the MTU below which an interface has no IPv6.
const leastIPv6 = 1280

// reservedMTUs are those of the slot groups that plain udp keeps for interfaces that
// come later, since a node's radios and their MTUs are fixed when it starts.
var reservedMTUs = []int{netif.EthernetMTU, netif.EthernetMTU, netif.EthernetMTU, leastIPv6}

// A follower keeps the slots of one spec on their interfaces.
type follower struct {
	spec    radio.Spec
	isTaken func(name string) bool // by a spec that names it
	groups  []*slotGroup
	notice  *slot // of plain udp: never on the air, it says what is amiss
	slots   []*slot

	open     atomic.Int64 // slots
	stop     context.CancelFunc
	watching sync.WaitGroup
}

// newFollower makes the slots, and opens nothing.
func newFollower(spec radio.Spec, isTaken func(string) bool) (*follower, error) {
	all, err := netif.List()
	if err != nil {
		return nil, err
	}
	f := &follower{spec: spec, isTaken: isTaken, stop: func() {}}
	var models []netif.Interface
	if spec.Interface == "" {
		models, _ = f.suitable(all)
		for _, mtu := range reservedMTUs {
			models = append(models, placeholder("", spec, mtu))
		}
	} else if i, err := netif.Find(spec.Interface, all); err == nil {
		models = append(models, i)
	} else if spec.Wait {
		models = append(models, placeholder(spec.Interface, spec, netif.EthernetMTU))
	} else {
		return nil, fmt.Errorf("%w: name one of those, or add the option wait to start without it", err)
	}
	for _, model := range models {
		s, err := f.newSlotGroup(model)
		if err != nil {
			return nil, err
		}
		f.groups = append(f.groups, s)
	}
	if spec.Interface == "" {
		f.notice = f.newSlot(radio.UDP, netif.EthernetMTU)
	}
	return f, nil
}

// placeholder stands for an interface that is not there yet.
func placeholder(name string, spec radio.Spec, mtu int) netif.Interface {
	if spec.MTU > 0 {
		mtu = max(mtu, spec.MTU+netif.UDP6Headers)
	}
	return netif.Interface{Name: name, Flags: net.FlagBroadcast, MTU: mtu}
}

func (f *follower) newSlot(kind radio.Kind, mtu int) *slot {
	s := &slot{follower: f, spec: f.spec}
	s.spec.Kind, s.spec.MTU = kind, mtu
	s.state.Store(&state{place: place{name: s.spec.Name(), down: linkstate.Standby}})
	f.slots = append(f.slots, s)
	f.open.Add(1)
	return s
}

// begin opens the slots that it can, and follows the interfaces from then on. A named
// interface that is up and cannot be opened is an error: it is not likely to mend by itself.
func (f *follower) begin() error {
	all, err := netif.List()
	if err != nil {
		return err
	}
	if f.spec.Kind == radio.Ether {
		if err := checkEther(f.spec, all); err != nil {
			return fmt.Errorf("radio %s: %w", f.spec.Name(), err)
		}
	}
	if err := f.look(all); errors.As(err, new(refusal)) && f.spec.Interface != "" {
		return err
	}
	var ctx context.Context
	ctx, f.stop = context.WithCancel(context.Background())
	f.watching.Go(func() { netif.Follow(ctx, func(all []netif.Interface) bool { return f.look(all) == nil }) })
	return nil
}

func (f *follower) release() {
	if f.open.Add(-1) == 0 {
		f.stop()
		f.watching.Wait()
	}
}

// look moves every slot to where it should be, and returns what could not be opened.
func (f *follower) look(all []netif.Interface) (err error) {
	if f.spec.Interface != "" {
		i, err := netif.Find(f.spec.Interface, all)
		if err != nil {
			f.groups[0].detach(f.spec.Interface + " is not there")
			return nil
		}
		return f.groups[0].attach(i)
	}
	wanted, reasons := f.suitable(all)
	for _, s := range f.groups {
		if !slices.ContainsFunc(wanted, func(i netif.Interface) bool { return i.Name == s.name && s.fits(i) }) {
			s.name = ""
			s.detach(linkstate.Standby)
		}
	}
	notice := linkstate.Standby
	for _, i := range wanted {
		if s := f.groupFor(i); s != nil {
			s.name, err = i.Name, errors.Join(err, s.attach(i))
		} else {
			notice = "no room for " + i.Name + " among the radios made at the start: restart the node, or leave some out with skip="
		}
	}
	if len(wanted) == 0 {
		notice = fmt.Sprintf("no interface is suitable (%s): join a network, plug in a cable or start a hotspot",
			cmp.Or(strings.Join(reasons, ", "), "there is only loopback"))
	}
	return errors.Join(err, f.notice.move(place{name: f.spec.Name(), down: notice}, nil, nil))
}

// suitable returns the interfaces that plain udp stands for, and why the others are left out.
func (f *follower) suitable(all []netif.Interface) (wanted []netif.Interface, reasons []string) {
	for _, i := range all {
		switch err := i.CheckSuitable(); {
		case i.Is(net.FlagLoopback):
		case !i.IsChosen(f.spec):
			reasons = append(reasons, i.Name+" is left out by only= or skip=")
		case f.isTaken(i.Name):
			reasons = append(reasons, i.Name+" has a radio of its own")
		case err != nil:
			reasons = append(reasons, err.Error())
		default:
			wanted = append(wanted, i)
		}
	}
	return wanted, reasons
}

// groupFor returns the slot group that interface i has, or else the free group
// with the largest frames that i carries, or nil.
func (f *follower) groupFor(i netif.Interface) (best *slotGroup) {
	for _, s := range f.groups {
		if s.name == i.Name {
			return s
		}
		if s.name == "" && s.fits(i) && (best == nil || s.slots[0].spec.MTU > best.slots[0].spec.MTU) {
			best = s
		}
	}
	return best
}
