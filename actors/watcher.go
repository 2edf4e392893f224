package actors

import (
	"context"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
)

// pathChanged tells a watcher that its path may no longer be as the channel has it.
type pathChanged struct{}

// watcher keeps one channel in line with one path.
type watcher struct {
	*reporter
	publisher *publish.Publisher
	template  publicationTemplate
	ctx       context.Context // ends a long run when the watcher is to stop
	ticket    messages.Ticket
	path      catalog.Watch

	watch *publish.Watch
}

func (a *watcher) Receive(c *stage.Context, m stage.Message) {
	switch m.(type) {
	case stage.Started:
		c.Label(a.ticket.Name)
		var notify func()
		if self := c.Self(); !c.IsVirtual() { // the system's file notifications would keep a seed from replaying
			notify = func() { self.Send(pathChanged{}) }
		}
		a.watch = a.publisher.Watch(a.template.publication(a.ticket, a.path), notify)
		a.run(c)
	case stage.Stopping:
		if a.watch != nil {
			a.watch.Close()
		}
		return
	case pathChanged:
		a.watch.Changed()
	case stage.Alarm:
		a.run(c)
	}
	c.WakeOnly(a.watch.Due())
}

func (a *watcher) run(c *stage.Context) {
	r, err := a.watch.Run(a.ctx)
	if a.ctx.Err() != nil {
		return
	}
	warning := Event{Time: c.Now(), Channel: a.ticket.Name, Ticket: a.ticket}
	for _, p := range slices.Concat(r.Failed, r.Skipped) {
		warning.Path, warning.Detail = p.Path, "not published: "+p.Reason
		a.warn(warning)
	}
	if err != nil {
		warning.Path, warning.Detail = "", "publishing is paused: "+err.Error()
		a.warn(warning)
	}
	if r.Added+r.Changed+r.Deleted > 0 {
		a.log.Info("published", "channel", a.ticket.Name, "added", r.Added, "changed", r.Changed, "deleted", r.Deleted)
	}
}
