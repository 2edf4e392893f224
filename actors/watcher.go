package actors

import (
	"context"
	"fmt"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
)

// A watch is a path that is published again whenever it changes.
type watch struct {
	Path      string `json:"path"`
	ChunkSize int    `json:"chunk_size,omitempty"`
}

// watched is the outcome of one run of a watcher.
type watched struct {
	channel messages.ChannelTag
	report  publish.Report
	err     error
}

// Unwatch stops following the changes of a channel's folders. What is published stays.
func (n *Node) Unwatch(ctx context.Context, channel string) error {
	key, err := n.PublicKey()
	if err != nil {
		return err
	}
	return n.change(ctx, func(c *stage.Context, k *catalog) error {
		s := k.subscription(messages.Ticket{Publisher: key, Name: channel})
		if len(s.Watches) == 0 {
			return fmt.Errorf("a watch on channel %q: %w", channel, ErrNotFound)
		}
		s.Watches = nil
		return k.follow(c, s)
	})
}

func (k *catalog) addWatch(c *stage.Context, ticket messages.Ticket, w watch) error {
	s := k.subscription(ticket)
	s.Watches = append(slices.DeleteFunc(slices.Clone(s.Watches), func(old watch) bool { return old.Path == w.Path }), w)
	return k.follow(c, s)
}

func (k *catalog) startWatcher(c *stage.Context, ch *channel, w watch) {
	ref, wiring, ticket := new(stage.Ref), k.wiring, ch.Ticket
	ch.watchers = append(ch.watchers, ref)
	c.SpawnBlocking(ref, "watcher", func() stage.Actor { return &watcher{wiring: wiring, ticket: ticket, watch: w} })
}

func (k *catalog) watched(c *stage.Context, m watched) {
	ch := k.channels[m.channel]
	if ch == nil {
		return
	}
	warning := Event{Time: c.Now(), Channel: ch.label()}
	for _, p := range slices.Concat(m.report.Failed, m.report.Skipped) {
		warning.Path, warning.Detail = p.Path, "not published: "+p.Reason
		k.warn(warning)
	}
	if m.err != nil {
		warning.Path, warning.Detail = "", "publishing is paused: "+m.err.Error()
		k.warn(warning)
	}
	if r := m.report; r.Added+r.Changed+r.Deleted > 0 {
		k.log.Info("published", "channel", ch.label(), "added", r.Added, "changed", r.Changed, "deleted", r.Deleted)
	}
	if _, err := k.key(); err == nil { // the watcher has told of that, and the store is not at fault
		k.check(c, k.seal(c, ch.Ticket))
	}
}

// watcher owns the goroutine that waits on the file system for one path.
type watcher struct {
	*wiring
	ticket messages.Ticket
	watch  watch
	stop   func()
}

func (a *watcher) Receive(_ *stage.Context, m stage.Message) {
	switch m.(type) {
	case stage.Started:
		ctx, cancel := context.WithCancel(a.life)
		done := make(chan struct{})
		a.stop = func() { cancel(); <-done }
		go func() {
			defer close(done)
			a.run(ctx)
		}()
	case stage.Stopping:
		if a.stop != nil {
			a.stop()
		}
	}
}

func (a *watcher) run(ctx context.Context) {
	tag := a.ticket.Channel().Tag()
	report := func(r publish.Report, err error) {
		if ctx.Err() == nil {
			a.catalog.Send(watched{tag, r, err})
		}
	}
	p, err := a.publication(a.ticket.Name, a.watch)
	if err == nil && messages.PublicKeyOf(p.Key) != a.ticket.Publisher {
		err = fmt.Errorf("this home no longer has the key that channel %q was made with", a.ticket.Name)
	}
	if err != nil {
		report(publish.Report{}, err)
		return
	}
	publish.Watch(ctx, p, report)
}
