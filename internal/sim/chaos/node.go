package chaos

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"strings"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

var errDisk = errors.New("an injected disk error")

// A node is a host, and what the checks remember of it.
type node struct {
	*world.Host
	name    string
	disk    *storage.Faulty
	rotten  bool
	exports string // a folder, or empty
	planted int64  // panics since it started

	follows map[*channel]bool
	// The highest version seen of each file: now, and as of the last flush.
	versions, flushed map[*file]uint64
	exported          map[*file]uint64
	checked           map[messages.ContentTag]int64 // bytes
}

func (r *run) addNode(settings config.Config) *node {
	n := &node{
		Host: r.NewHost(r.air), name: string(rune('A' + len(r.nodes))), follows: map[*channel]bool{},
		versions: map[*file]uint64{}, flushed: map[*file]uint64{}, exported: map[*file]uint64{}, checked: map[messages.ContentTag]int64{},
	}
	if r.chance(0.4) {
		n.exports = filepath.Join(r.dir, n.name)
	}
	n.disk = storage.NewFaulty(func(op storage.Op) error {
		if r.stormy && !r.checking && r.chance(r.weather.diskErrors) {
			r.note("disk error", n, string(op), nil)
			return errDisk
		}
		if op == storage.OpFlush {
			n.flushed = maps.Clone(n.versions)
		}
		return nil
	})
	n.Config, n.Store, n.Fault, n.Clock = settings, n.disk.Store, r.weather.radio, &world.Clock{Clock: r.World}
	n.Sabotage = func(actor string) bool {
		if r.looping() {
			r.fail("%s's %s is in an endless loop", n.name, actor)
			return true // which ends it
		}
		crash := r.stormy && r.chance(r.weather.panics)
		if crash {
			n.planted++
			r.note("panic", n, "in "+actor, nil)
		}
		return crash
	}
	r.nodes = append(r.nodes, n)
	return n
}

func (r *run) boot(n *node) {
	if r.stormy && r.chance(r.weather.clockJumps) { // as on a device without a battery for its clock
		r.jump(n, oneOf[time.Duration](r.rng, -55, 1)*365*24*time.Hour-n.Clock.Ahead)
	}
	n.planted = 0
	err := n.Start()
	if r.note("start", n, "", err); err != nil && !r.stormy {
		r.fail("%s does not start: %v", n.name, err)
	}
}

func (r *run) stop(n *node) {
	stopped, planted := n.Node, n.planted
	if stopped == nil {
		return
	}
	if counted := stopped.Counters().ActorRestarts; !r.stormy && planted > 0 && counted == 0 {
		r.fail("%s counted none of its %d crashes", n.name, planted)
	}
	if err := n.Stop(); err != nil && !r.stormy && r.going() {
		r.fail("%s does not close: %v", n.name, err)
	}
	if left := stopped.Counters().Actors; left != 0 {
		r.fail("%s is closed, but has %d actors", n.name, left)
	}
}

func (r *run) cutPower(n *node) {
	r.note("power cut", n, "", nil)
	survived := maps.Clone(n.flushed)
	next, err := n.disk.CutPower()
	if err != nil {
		r.fail("%s's store does not open after a power cut: %v", n.name, err)
		return
	}
	r.stop(n)
	n.disk, n.Store, n.versions, n.flushed = next, next.Store, survived, maps.Clone(survived)
	clear(n.checked)
	for _, ch := range r.truth.channels {
		for _, f := range ch.files {
			f.forkable = f.forkable || ch.publisher == n && ch.unsure
		}
	}
}

// A listener reads the nodes' logs: any crash that was not planted is a failure.
type listener struct {
	run   *run
	attrs []slog.Attr
}

func (l listener) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelError || level >= slog.LevelWarn && l.run.story != nil
}

func (l listener) Handle(_ context.Context, record slog.Record) error {
	if record.Level < slog.LevelError {
		l.run.tell("a node warns: %s %v", record.Message, l.attrs)
		return nil
	}
	said := map[string]string{}
	record.Attrs(func(a slog.Attr) bool { said[a.Key] = fmt.Sprint(a.Value); return true })
	if !strings.HasPrefix(said["panic"], "sabotaged") {
		l.run.fail("%s: %s: %s\n%s", record.Message, said["actor"], said["panic"], said["stack"])
	} else if !strings.Contains(said["stack"], "goroutine") {
		l.run.fail("a crash was logged without its stack")
	}
	return nil
}

func (l listener) WithAttrs(attrs []slog.Attr) slog.Handler {
	return listener{l.run, append(attrs, l.attrs...)}
}

func (l listener) WithGroup(string) slog.Handler { return l }
