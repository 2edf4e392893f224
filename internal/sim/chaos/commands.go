package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
)

// An attempt is how one file stood when a command began.
type attempt struct {
	*file
	state   int // its place in states
	version uint64
}

func begin(f *file) attempt {
	return attempt{f, len(f.states) - 1, f.channel.publisher.check.held(f).version()}
}

// confirm holds a command's success against the publisher's store: one of the
// given states must have been signed, and must outlive any power cut from now on.
func (a attempt) confirm(command string, states [][]byte) {
	n := a.channel.publisher
	held := n.check.held(a.file)
	signed := held.version() == 0 && contains(states, nil)
	for version := a.version; version <= held.version(); version++ {
		seen := a.signed[version]
		// Another command may have replaced a version before any check saw it.
		signed = signed || seen == nil && version > a.version || slices.ContainsFunc(seen, func(data []byte) bool { return contains(states, data) })
	}
	if !signed {
		n.fail("%s's %s of %s succeeded, but its store has version %d with other bytes", n.name, command, a.file, held.version())
	}
	n.check.promise(a.key, held.version(), a.String())
	a.channel.made, a.unsure = true, false
	a.lost = a.lost && held.version() == a.version
}

// putOrDelete publishes f's last state with Put or Delete.
func (u *users) putOrDelete(f *file) {
	n, data := f.channel.publisher, f.data()
	if !n.running() {
		f.unsure = true
		return
	}
	defer u.Run(0) // an interruption may still be due
	a, kind := begin(f), "update"
	var err error
	if data == nil {
		kind, err = "delete", n.host.Delete(u.ctx, f.channel.name(), f.path)
	} else {
		if n.check.held(f).data == nil {
			kind = "publish"
		}
		f.put = true
		reader := interruptedReader{bytes.NewReader(data), u.interruption(f)}
		_, err = n.host.Put(u.ctx, f.channel.name(), f.path, reader, int64(len(data)), actors.Details{})
	}
	if errors.Is(err, actors.ErrNotFound) && data == nil { // an earlier try worked, or the file never came to be
		u.note(kind, n, f.String(), err)
		f.unsure = f.unsure || f.setBack // or only the neighbors know of it yet
		return
	}
	u.report(kind, n, fmt.Sprintf("%s, %d bytes", f, len(data)), err)
	if err != nil {
		f.unsure = true
		return
	}
	overlapped, otherFailed := len(f.states)-1 > a.state, f.unsure
	a.confirm(kind, [][]byte{data})
	if overlapped {
		f.unsure = otherFailed
		if same(n.check.held(f).data, data) { // either command may be the last, and this one was
			u.write(f, data)
		}
	}
}

// publish publishes a channel's source, and has it watched if the user wants that.
func (u *users) publish(ch *channel) {
	n := ch.publisher
	if !n.running() {
		return
	}
	defer u.Run(0) // an interruption may still be due
	var attempts []attempt
	for _, f := range ch.files {
		attempts = append(attempts, begin(f))
	}
	changes, interrupt := ch.source.changes, u.interruption(oneOf(u.rng, ch.files...))
	options := actors.PublishOptions{Watch: ch.toWatch && !ch.watched, Progress: func(int, int64) { interrupt() }}
	done, err := n.host.Publish(u.ctx, ch.name(), ch.source.dir, options)
	u.report("publish a folder", n, ch.name(), err)
	if err != nil {
		return
	}
	ch.made = true
	if options.Watch {
		ch.watched, ch.watchedAt = true, u.Elapsed()
		u.note("watch", n, ch.name(), nil)
	}
	ch.behind = ch.source.changes != changes || len(done.Failed) > 0
	for _, a := range attempts {
		if i := slices.IndexFunc(done.Failed, func(p actors.Problem) bool { return p.Path == a.path }); i >= 0 {
			u.report("left out", n, a.String(), errors.New(done.Failed[i].Reason))
		} else if len(a.states)-1 == a.state && (a.data() != nil || !a.put) { // Publish deletes only what it published
			a.confirm("publish", a.states[a.state:])
		}
	}
}

func (u *users) describe(ch *channel) {
	_, err := ch.publisher.host.Describe(u.ctx, ch.name(), actors.About{})
	u.report("describe", ch.publisher, ch.name(), err)
	ch.made = ch.made || err == nil
}

// interruption returns a function for a command to call as it reads. One of the
// first calls may do something else to f's channel, as a second user would.
func (u *users) interruption(f *file) func() {
	if !u.plan.concurrent || !u.stormy || u.nested || u.chance(0.6) {
		return func() {}
	}
	calls, later := 1+u.rng.IntN(2), u.chance(0.3)
	return func() {
		calls--
		switch {
		case calls != 0:
		case later: // when the command next waits for an actor
			u.Schedule(func() { u.interrupt(f) })
		default:
			u.interrupt(f)
		}
	}
}

func (u *users) interrupt(f *file) {
	ch := f.channel
	u.nested = true
	u.note("concurrent command", ch.publisher, "", nil)
	switch choice := u.rng.IntN(4); {
	case choice == 0: // a slow read, during which a watcher runs
		u.Run(time.Duration(u.rng.Int64N(int64(3 * time.Second))))
	case choice == 1 && ch.source != nil:
		u.publish(ch)
	case choice == 1:
		u.change(oneOf(u.rng, ch.files...))
	default:
		u.change(f)
	}
	u.nested = false
}

type interruptedReader struct {
	io.Reader
	interrupt func()
}

func (r interruptedReader) Read(p []byte) (int, error) {
	r.interrupt()
	return r.Reader.Read(p)
}
