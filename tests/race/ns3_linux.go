package main

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// raceOnNS3 runs a heat on ns-3's 802.11.
func raceOnNS3(h *heat) (o outcome) {
	begin := h.tool.prepare(h)
	if h.tool.name != "passby" {
		if !h.scene.hasMovement() { // a lost ARP reply makes some peers give up
			h.do(h.rig.FillARPTables)
		}
		routeThroughRelays(h)
	}
	if h.isAboutFairness() {
		h.spawn(h.scene.bystanders.to, "iperf3", "--server")
	}
	h.sleep(h.startDelay())
	before, start := h.ns3.ledgers(), time.Now()
	h.ns3.up()
	begin()
	if h.isAboutFairness() {
		o.fairness = measureFairness(h)
	} else if h.err == nil {
		o.finishTimes = awaitReceivers(h, start)
	}
	o.elapsed = time.Since(start)
	o.isFinished = h.contact > 0 || len(o.finishTimes) == len(h.receivers())
	o.ledgers, o.counts = splitLedgers(ledgersSince(before, h.ns3.ledgers()))
	h.ns3.down()
	return o
}

// awaitReceivers returns how long each receiver took, of those that finish in time.
func awaitReceivers(h *heat, start time.Time) []time.Duration {
	ctx, cancel := context.WithDeadline(h.ctx, start.Add(cmp.Or(h.contact, h.plan.timeout)))
	defer cancel()
	receivers := h.receivers()
	times := make([]time.Duration, len(receivers))
	var watchers sync.WaitGroup
	for i, host := range receivers {
		watchers.Go(func() {
			if h.awaitFiles(ctx, host) {
				times[i] = time.Since(start)
			}
		})
	}
	watchers.Wait()
	return slices.DeleteFunc(times, func(took time.Duration) bool { return took == 0 })
}

// routeThroughRelays has each host of a line forward IP packets to the next, if the race has relays.
func routeThroughRelays(h *heat) {
	if len(h.scene.relays) == 0 {
		return
	}
	const forward = `cd /proc/sys/net/ipv4 && echo 1 >ip_forward && echo 0 >conf/all/send_redirects && echo 0 >conf/` + rig.Interface + `/send_redirects`
	for host := range h.hosts {
		h.output(host, "sh", "-c", forward)
		for to := range h.hosts {
			if next := host + cmp.Compare(to, host); next != to {
				h.output(host, "ip", "route", "add", rig.Address(to), "via", rig.Address(next))
			}
		}
	}
}

// measureFairness has the bystanders ping for 40% of the contact, and then send by TCP.
// They do one at a time, since the TCP flow's own queue would slow the ping.
func measureFairness(h *heat) *fairness {
	from, to := h.scene.bystanders.from, h.scene.bystanders.to
	h.sleep(time.Second) // the racer gets under way
	// ping ends with status 1 if it had no answer, which is a result here.
	pings := h.output(from, "sh", "-c", `LC_ALL=C ping -n -i 0.05 -w "$1" "$2" || [ $? = 1 ]`, "sh",
		decimal(0.4*h.contact.Seconds()), rig.Address(to))
	kill := h.spawn(from, "iperf3", "--client", rig.Address(to), "--congestion", "cubic", "--time", "60")
	defer kill()
	h.sleep(h.contact / 10) // TCP's slow start
	received := func() float64 { return tcpBytesReceived(h.output(to, "ss", "-tin")) }
	before, start := received(), time.Now()
	h.sleep(h.contact / 2)
	after := received()
	return scoreFairness(pings, max(after-before, 0)/time.Since(start).Seconds()) // ss forgets a connection that has broken
}
