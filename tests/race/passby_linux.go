package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// passbyNodes runs passby on a heat's hosts. It uses only what every release has.
type passbyNodes struct{ *heat }

// An answer holds the fields that the races read of passby's JSON.
type answer struct {
	Ticket  string
	Running bool
}

func preparePassby(h *heat) func() {
	nodes := passbyNodes{h}
	var relays, holders, hosts []int
	if h.scene != nil {
		relays, holders = h.scene.relays, h.scene.holders
	}
	for _, f := range h.flows {
		ticket := nodes.ask(f.source, "publish", "race"+fmt.Sprint(f.source), h.sourceFolder(f.source)).Ticket
		subscribers := slices.Concat(f.receivers, relays, holders)
		for _, host := range subscribers {
			h.output(host, nodes.command(host, "subscribe", ticket, "--to", h.copyFolder(f.source, host))...)
		}
		hosts = slices.Concat(hosts, []int{f.source}, subscribers)
	}
	slices.Sort(hosts)
	hosts = slices.Compact(hosts)

	begin := func() {}
	if h.isOnWire() { // a wire is always in range, so the source starts with the clock
		hosts, begin = h.receivers(), func() { nodes.launch(0) }
	}
	for _, host := range hosts {
		nodes.launch(host)
	}
	h.sleep(daemonStart)
	for _, host := range hosts {
		nodes.awaitRunning(host)
	}
	for _, host := range holders {
		nodes.fillHolder(host)
	}
	return begin
}

func (n passbyNodes) command(host int, words ...string) []string {
	return append([]string{n.programs.passby, "--home", n.private("home", host)}, words...)
}

func (n passbyNodes) ask(host int, words ...string) (a answer) {
	out := n.output(host, n.command(host, append(words, "--json")...)...)
	n.do(func() error { return json.Unmarshal(out, &a) })
	return a
}

func (n passbyNodes) launch(host int) {
	n.spawn(host, append(n.command(host, "run", "--radio", n.plan.radio), n.plan.runFlags...)...)
}

func (n passbyNodes) awaitRunning(host int) {
	for deadline := time.Now().Add(30 * time.Second); !n.ask(host, "status").Running && n.err == nil; {
		if time.Now().After(deadline) {
			n.err = fmt.Errorf("passby on host %d did not start", host)
		}
		n.sleep(50 * time.Millisecond)
	}
}

// fillHolder gives a host its copy of host 0's files, at close range and before the race.
func (n passbyNodes) fillHolder(host int) {
	n.ns3.move(place{host: host, x: 1})
	n.ns3.link(0, host)
	n.do(func() error {
		ctx, cancel := context.WithTimeout(n.ctx, time.Minute)
		defer cancel()
		if err := rig.Await(ctx, n.contents[0], []string{n.copyFolder(0, host)}); err != nil {
			return fmt.Errorf("the holder on host %d did not get its copy: %w", host, err)
		}
		return nil
	})
	n.ns3.down()
}
