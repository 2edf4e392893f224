package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// A heat is one run of one tool. After the first error its steps do nothing, so
// that a tool's set-up reads like a script.
type heat struct {
	race
	plan      plan
	programs  programs
	tool      tool
	seed      uint64
	yardstick yardstick
	ctx       context.Context
	work      string // a folder that is removed after the run

	rig      *rig.Rig
	ns3      *ns3Channel        // nil on the emulated channel
	contents map[int][]rig.File // by source
	err      error
}

func (h *heat) run() result {
	res, err := h.measure()
	res.Race, res.Tool, res.Seed = h.name, h.tool.name, h.seed
	if err := errors.Join(err, os.RemoveAll(h.work)); err != nil {
		res.Error = err.Error()
	}
	return res
}

func (h *heat) measure() (result, error) {
	if h.tool.name == blastName {
		return measureYardstick(h)
	}
	var o outcome
	h.withRig(func() {
		h.makeFiles()
		if h.err != nil {
			return
		}
		if h.scene == nil {
			o = raceOnAir(h)
		} else {
			o = raceOnNS3(h)
		}
		h.sleep(time.Second) // what has arrived may reach the disk
		o.wholeBytes = h.wholeBytes()
	})
	if h.err != nil {
		return result{}, h.err
	}
	return score(h.race, h.yardstick, o)
}

// withRig calls f while the race's hosts exist. They start out of range.
func (h *heat) withRig(f func()) {
	logs := h.work
	if h.plan.logs != "" {
		logs = filepath.Join(h.plan.logs, fmt.Sprintf("%s-%s-%d", h.name, h.tool.name, h.seed))
	}
	h.makeFolder(logs)
	h.do(func() (err error) {
		if h.scene == nil {
			h.rig, err = rig.New(rig.Options{Hosts: h.hosts, Air: h.air, Loss: h.loss, Seed: h.seed, Logs: logs})
		} else {
			h.rig, h.ns3, err = startNS3(h, logs)
		}
		return err
	})
	if h.err != nil {
		return
	}
	defer func() { h.err = errors.Join(h.err, h.rig.Close()) }()
	h.sleep(1500 * time.Millisecond) // IPv6 link-local addresses settle
	f()
}

func (h *heat) makeFiles() {
	h.contents = map[int][]rig.File{}
	for _, f := range h.flows {
		h.do(func() (err error) {
			h.contents[f.source], err = rig.MakeFiles(h.sourceFolder(f.source), h.files, h.size, h.seed+uint64(f.source)<<32)
			return err
		})
		for _, host := range f.receivers {
			h.makeFolder(h.copyFolder(f.source, host))
		}
	}
}

// wholeBytes returns how much each receiver holds in files that are identical to their source.
func (h *heat) wholeBytes() (each []int64) {
	for _, host := range h.receivers() {
		var sum int64
		for _, source := range h.sourcesOf(host) {
			sum += rig.WholeBytes(h.contents[source], h.copyFolder(source, host))
		}
		each = append(each, sum)
	}
	return each
}

// awaitFiles reports whether a receiver came to have all its files before the context ended.
func (h *heat) awaitFiles(ctx context.Context, host int) bool {
	for _, source := range h.sourcesOf(host) {
		if rig.Await(ctx, h.contents[source], []string{h.copyFolder(source, host)}) != nil {
			return false
		}
	}
	return true
}

// startDelay is under a second and differs by seed, so that no racer's timers are always in step with the start.
func (h *heat) startDelay() time.Duration {
	_, fraction := math.Modf(float64(h.seed) * 0.618)
	return time.Duration(fraction * float64(time.Second))
}

func (h *heat) sourceFolder(source int) string { return h.private("source", source) }

// copyFolder is where a host keeps its copy of one source's files.
func (h *heat) copyFolder(source, host int) string {
	return filepath.Join(h.private("out", host), fmt.Sprint(source))
}

func (h *heat) private(name string, host int) string {
	return filepath.Join(h.work, fmt.Sprint(name, host))
}

func (h *heat) do(step func() error) {
	if h.err == nil {
		h.err = step()
	}
}

func (h *heat) makeFolder(path string) { h.do(func() error { return os.MkdirAll(path, 0o755) }) }

func (h *heat) sleep(d time.Duration) { h.do(func() error { return rig.Sleep(h.ctx, d) }) }

// spawn starts a command on a host, and returns a function that ends it before the rig does.
func (h *heat) spawn(host int, command ...string) (kill func()) {
	kill = func() {}
	h.do(func() error {
		process, err := h.rig.Spawn(host, command...)
		if err != nil {
			return err
		}
		if h.hosts > busyCrowd {
			setNice(process.PID(), crowdNice)
		}
		kill = process.Kill
		return nil
	})
	return kill
}

func (h *heat) output(host int, command ...string) (out []byte) {
	h.do(func() (err error) {
		out, err = h.rig.Run(h.ctx, host, command...)
		return err
	})
	return out
}

// send starts a peer's sender. Where a connection may fail or break, it is run again until it succeeds.
func (h *heat) send(source int, command ...string) {
	if h.contact > 0 || h.scene != nil {
		command = append([]string{"sh", "-c", `until "$@"; do sleep 0.05; done`, "sh"}, command...)
	}
	h.spawn(source, command...)
}
