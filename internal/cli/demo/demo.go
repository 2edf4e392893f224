// Package demo shows passby's main job with real nodes on this machine. It sends
// only on loopback, and writes only in a temporary folder that it removes.
package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

// The faults and the rate of every node's radio.
const (
	lossPercent = 15
	fullRate    = 320 // Mbit/s
	contact     = 700 * time.Millisecond
	apart       = 300 * time.Millisecond
)

// A Result is what a run measured.
type Result struct {
	Files          int     `json:"files"`
	Bytes          int64   `json:"bytes"`
	Copies         int     `json:"copies"`          // each checked against the source
	PublisherBytes int64   `json:"publisher_bytes"` // that the publisher sent, for two receivers
	Seconds        float64 `json:"duration_s"`
}

type demo struct {
	dir    string
	port   int
	rate   int64 // in Mbit/s
	say    func(line string)
	ticket messages.Ticket
	nodes  []*node
}

// Run spreads the file or folder at path, or with none, some samples, and tells the story through say.
func Run(ctx context.Context, path string, say func(line string)) (result Result, err error) {
	err = stage(path, say, func(d *demo, path string) (err error) {
		result, err = d.play(ctx, path)
		return err
	})
	return result, err
}

// stage sets the demo up for perform, and clears it away afterwards.
func stage(path string, say func(line string), perform func(d *demo, path string) error) (err error) {
	if runtime.GOOS != "linux" {
		return errors.New("the demo broadcasts on loopback, which needs Linux; try `passby share` and `passby get` on two machines")
	}
	d := &demo{rate: fullRate, say: say}
	if d.port, err = freePort(); err != nil {
		return err
	}
	if d.dir, err = os.MkdirTemp("", "passby-demo-"); err != nil {
		return err
	}
	defer func() {
		for _, n := range d.nodes {
			err = errors.Join(err, n.Close())
		}
		err = errors.Join(err, os.RemoveAll(d.dir))
	}()
	if path, err = source(d.dir, path); err != nil {
		return err
	}
	return perform(d, path)
}

func (d *demo) play(ctx context.Context, path string) (Result, error) {
	start := time.Now()
	d.say(fmt.Sprintf("Four nodes, each with its own store, on udp:lo:%d. The air carries %dMbit/s and loses", d.port, d.rate))
	d.say(fmt.Sprintf("%d%% of frames, and a contact lasts %s, with %s of silence after it.", lossPercent, contact, apart))

	publisher, published, err := d.publish(ctx, path)
	if err != nil {
		return Result{}, err
	}
	d.say("")
	d.say(fmt.Sprintf("Ana signs %s, %s. Ben and Cleo have only the ticket.", progress.Count(published.Added, "file"), units.Size(published.Bytes)))
	if err := d.spread(ctx, "Ben", "Cleo"); err != nil {
		return Result{}, err
	}
	sent := publisher.Counters().BytesSent
	d.say(fmt.Sprintf("Ana sent %s for both of them, and leaves for good.", units.Size(sent)))
	if err := publisher.Close(); err != nil {
		return Result{}, err
	}

	d.say("")
	d.say("Dev arrives too late to meet Ana, and gets her files from Ben and Cleo.")
	if err := d.spread(ctx, "Dev"); err != nil {
		return Result{}, err
	}

	copies := slices.DeleteFunc(slices.Clone(d.nodes), func(n *node) bool { return n == publisher })
	if err := check(ctx, path, copies); err != nil {
		return Result{}, err
	}
	took := time.Since(start)
	d.say("")
	d.say(fmt.Sprintf("All %d copies match the source, byte for byte, after %.1f s.", len(copies), took.Seconds()))
	d.say("Now try two machines: `passby share PATH` on one, `passby get TICKET DIR` on the other.")
	return Result{published.Added, published.Bytes, len(copies), sent, took.Seconds()}, nil
}

func (d *demo) publish(ctx context.Context, path string) (*node, actors.Published, error) {
	publisher, err := d.start("Ana")
	if err != nil {
		return nil, actors.Published{}, err
	}
	published, err := publisher.Publish(ctx, "demo", path, actors.PublishOptions{})
	if err == nil && len(published.Failed) > 0 {
		err = fmt.Errorf("cannot publish %s: %s; choose another path", published.Failed[0].Path, published.Failed[0].Reason)
	}
	d.ticket = published.Ticket
	return publisher, published, err
}

const (
	lookInterval = 20 * time.Millisecond
	// giveUp is how long nothing may arrive before the demo fails.
	giveUp = 30 * time.Second
	// The first toldContacts contacts are each reported, and after them every tenth.
	toldContacts = 8
)

// spread starts receivers, and returns when all of them have the channel.
func (d *demo) spread(ctx context.Context, names ...string) error {
	var receivers []*node
	for _, name := range names {
		n, err := d.start(name)
		if err != nil {
			return err
		}
		if err := n.Subscribe(ctx, d.ticket, actors.SubscribeOptions{To: n.folder}); err != nil {
			return err
		}
		receivers = append(receivers, n)
	}
	var contacts int
	var told []progress.State
	for round, movedAt := roundOf(time.Now()), time.Now(); time.Since(movedAt) < giveUp; time.Sleep(lookInterval) {
		states, complete, err := look(ctx, receivers, d.ticket)
		if err != nil {
			return err
		}
		if now := roundOf(time.Now()); now != round || complete {
			round = now
			if moved(told, states) {
				told, movedAt, contacts = states, time.Now(), contacts+1
				if contacts <= toldContacts || contacts%10 == 0 || complete {
					d.say(fmt.Sprintf("  contact %d: %s", contacts, describe(receivers, states)))
				}
			}
		}
		if complete {
			return nil
		}
	}
	return fmt.Errorf("nothing has reached %s for %s; a firewall may be dropping UDP on loopback, or %s may be full",
		strings.Join(names, " and "), giveUp, os.TempDir())
}

// roundOf numbers the contacts, which follow the clock. A round ends just before the next begins.
func roundOf(t time.Time) int64 { return t.Add(2*lookInterval).UnixNano() / int64(contact+apart) }

func moved(before, now []progress.State) bool {
	for i, s := range now {
		if before == nil && s != (progress.State{}) || before != nil && s != before[i] {
			return true
		}
	}
	return false
}

func describe(receivers []*node, states []progress.State) string {
	parts := make([]string, len(receivers))
	for i, s := range states {
		parts[i] = fmt.Sprintf("%s has %s (%d/%d files)", receivers[i].name, units.Size(s.Bytes), s.Files, s.TotalFiles)
	}
	return strings.Join(parts, ", ")
}
