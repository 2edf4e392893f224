package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/tests/rig"
)

// sendBlastCommand, as the first argument, makes this program a blast's sender on a host of the rig.
const sendBlastCommand = "--send-blast"

// broadcastAddress reaches every host of the rig.
const broadcastAddress = "10.77.0.255"

// measureYardstick gives each way a channel of its own, so that the first leaves no trace in the radios.
func measureYardstick(h *heat) (result, error) {
	var y yardstick
	h.withRig(func() { y.Unicast = bestBlast(h, false) })
	if len(h.scene.relays) == 0 {
		h.withRig(func() { y.Broadcast = bestBlast(h, true) })
	}
	if h.err != nil {
		return result{}, h.err
	}
	return result{MBPerSec: y.bestMBPerSec(), yardstick: &y}, nil
}

// bestBlast floods the air, and then tries paces a little above what got through.
func bestBlast(h *heat, isBroadcast bool) blast {
	h.do(h.rig.FillARPTables)
	routeThroughRelays(h)
	flows := h.flows
	if h.scene.links != nil { // hidden sources do best by taking turns, which is one at a time
		flows = flows[:1]
	}
	flood, duration := 3000.0, 3*time.Second // more frames a second than the air carries
	if isBroadcast {
		flood, duration = 600, 2*time.Second
	} else if slices.Contains(slices.Concat(h.scene.flags, h.plan.ns3Flags), standardNFlag) {
		flood = 6000
	}
	if h.scene.hasMovement() {
		return blastOnce(h, flows, isBroadcast, flood, h.contact)
	}
	flooded := blastOnce(h, flows, isBroadcast, flood/float64(len(flows)), 2*time.Second) // this also lets the radios' rates settle
	best, factors := flooded, []float64{1.1}
	if h.scene.hasSecondHop() { // there, a flood crowds out the next hop
		factors = append(factors, 1.4)
	}
	for _, factor := range factors {
		if b := blastOnce(h, flows, isBroadcast, max(flooded.Pace, 10)*factor, duration); b.MBPerSec > best.MBPerSec {
			best = b
		}
	}
	return best
}

func blastOnce(h *heat, flows []flow, isBroadcast bool, pace float64, duration time.Duration) blast {
	self, err := os.Executable()
	h.do(func() error { return err })
	var kills []func()
	for _, f := range flows {
		command := []string{self, sendBlastCommand, decimal(pace)}
		if isBroadcast {
			command = append(command, broadcastAddress)
		} else {
			for _, host := range f.receivers {
				command = append(command, rig.Address(host))
			}
		}
		kills = append(kills, h.spawn(f.source, command...))
	}
	h.ns3.up()
	if !h.scene.hasMovement() {
		h.sleep(700 * time.Millisecond) // the queues fill
	}
	before, start := h.ns3.ledgers(), time.Now()
	h.sleep(duration)
	ledgers, elapsed := ledgersSince(before, h.ns3.ledgers()), time.Since(start)
	for _, kill := range kills {
		kill()
	}
	h.sleep(500 * time.Millisecond) // the queues drain
	if h.err != nil {
		return blast{}
	}
	return scoreBlast(h.race, isBroadcast, len(flows), ledgers, elapsed)
}

// sendBlast takes frames a second, and addresses. It sends full datagrams to each address in
// turn, through the rig's interface only, and returns only on an error.
func sendBlast(args []string) error {
	const discardPort = 9
	if len(args) < 2 {
		return errors.New("a blast needs a pace and an address")
	}
	pace, err := strconv.Atoi(args[0])
	if err != nil || pace < 1 {
		return fmt.Errorf("%q is not a number of frames a second", args[0])
	}
	var targets []unix.Sockaddr
	for _, text := range args[1:] {
		address, err := netip.ParseAddr(text)
		if err != nil || !address.Is4() {
			return fmt.Errorf("%q is not an IPv4 address", text)
		}
		targets = append(targets, &unix.SockaddrInet4{Addr: address.As4(), Port: discardPort})
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(socket) }()
	err = errors.Join(unix.BindToDevice(socket, rig.Interface), unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_BROADCAST, 1))
	payload, due := make([]byte, air.UDPPayload), time.Now()
	for i := 0; err == nil; i++ {
		err = unix.Sendto(socket, payload, 0, targets[i%len(targets)])
		due = due.Add(time.Second / time.Duration(pace))
		if wait := time.Until(due); wait > time.Millisecond { // a shorter sleep costs more than it evens out
			time.Sleep(wait)
		}
	}
	return fmt.Errorf("blast on %s: %w", rig.Interface, err)
}
