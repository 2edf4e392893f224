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
	ctx           context.Context
	rig           *rig.Rig
	passby, radio string
	work          string
	files         []rig.File
	err           error
}

func (p plan) runOnce(ctx context.Context, r race, t tool, seed uint64, work string) (res result, err error) {
	h := &heat{race: r, ctx: ctx, passby: p.passby, radio: p.radio, work: work}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	logs := work
	if p.logs != "" {
		logs = filepath.Join(p.logs, fmt.Sprintf("%s-%s-%d", r.name, t.name, seed))
	}
	for _, folder := range append(h.outs(), logs) {
		if err := os.MkdirAll(folder, 0o755); err != nil {
			return result{}, err
		}
	}
	h.rig, err = rig.New(rig.Options{Hosts: r.receivers + 1, Air: r.air, Loss: r.loss, Seed: seed, Logs: logs})
	if err != nil {
		return result{}, err
	}
	defer func() { err = errors.Join(err, h.rig.Close()) }()
	h.sleep(1500 * time.Millisecond) // IPv6 link-local addresses settle
	h.do(func() (err error) {
		h.files, err = rig.MakeFiles(h.folder(0), r.files, r.size, seed)
		return err
	})
	o := h.measure(t, seed, p.timeout)
	if h.err != nil {
		return result{}, h.err
	}
	return score(r, o)
}

func (h *heat) measure(t tool, seed uint64, timeout time.Duration) (o outcome) {
	if h.err != nil {
		return o
	}
	begin := t.prepare(h)
	switch {
	case h.contact > 0: // nobody is told when a passing contact begins
		begin()
		_, fraction := math.Modf(float64(seed) * 0.618)
		h.sleep(time.Duration((1 + fraction) * float64(time.Second)))
	case h.air != rig.Wire && t.name != "passby": // a lost ARP reply makes some peers give up
		h.do(h.rig.FillARPTables)
	}
	h.rig.ClearLedgers()
	h.rig.Up()
	if start := time.Now(); h.contact > 0 {
		h.sleep(h.contact)
		o.elapsed, o.isFinished = h.contact, true
	} else {
		begin()
		ctx, cancel := context.WithTimeout(h.ctx, timeout)
		defer cancel()
		o.isFinished = h.err == nil && rig.Await(ctx, h.files, h.outs()) == nil
		o.elapsed = time.Since(start)
	}
	h.rig.Down()
	o.ledgers = h.rig.Ledgers()
	h.sleep(time.Second) // what has arrived may reach the disk
	for _, out := range h.outs() {
		o.wholeBytes = append(o.wholeBytes, rig.WholeBytes(h.files, out))
	}
	return o
}

// folder holds host 0's source, or another host's copy.
func (h *heat) folder(host int) string {
	if host == 0 {
		return filepath.Join(h.work, "source")
	}
	return h.private("out", host)
}

func (h *heat) private(name string, host int) string {
	return filepath.Join(h.work, fmt.Sprint(name, host))
}

func (h *heat) outs() []string {
	folders := make([]string, h.receivers)
	for i := range folders {
		folders[i] = h.folder(i + 1)
	}
	return folders
}

func (h *heat) eachReceiver(f func(host int)) {
	for i := range h.receivers {
		f(i + 1)
	}
}

func (h *heat) do(step func() error) {
	if h.err == nil {
		h.err = step()
	}
}

func (h *heat) sleep(d time.Duration) { h.do(func() error { return rig.Sleep(h.ctx, d) }) }

func (h *heat) spawn(host int, command ...string) {
	h.do(func() error {
		_, err := h.rig.Spawn(host, command...)
		return err
	})
}

func (h *heat) output(host int, command ...string) (out []byte) {
	h.do(func() (err error) {
		out, err = h.rig.Run(h.ctx, host, command...)
		return err
	})
	return out
}

// send runs a command on host 0: once, or for a passing contact until it succeeds.
func (h *heat) send(command ...string) {
	if h.contact > 0 {
		command = append([]string{"sh", "-c", `until "$@"; do sleep 0.05; done`, "sh"}, command...)
	}
	h.spawn(0, command...)
}
