package actors

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

type running struct {
	ref     *stage.Ref
	load    load
	blockAt time.Time
}

// transfer returns the transfer of w, which it starts if need be, or nil if there are too many.
func (a *intake) transfer(c *stage.Context, w *holders.Want) *running {
	t := a.transfers[w.Tag]
	if t != nil || len(a.transfers) >= config.MaxTransfers {
		return t
	}
	t = &running{ref: new(stage.Ref), blockAt: c.Now()}
	a.transfers[w.Tag] = t
	delete(a.kept, w.Tag)
	wiring, content, tag, fresh := a.wiring, w.Content, w.Tag, !w.Begun
	c.Spawn(t.ref, "transfer", func() stage.Actor {
		actor := &transfer{wiring: wiring, content: content, tag: tag, fresh: fresh}
		fresh = false // after a crash the store has the say
		return actor
	})
	return t
}

func (a *intake) stop(c *stage.Context, tag messages.ContentTag) {
	if t := a.transfers[tag]; t != nil {
		c.Stop(t.ref)
		a.held, a.backlog = a.held-t.load.held, a.backlog-t.load.backlog
		delete(a.transfers, tag)
		for _, r := range a.rounds {
			r.excuse(t)
		}
	}
}

// weigh takes in a transfer's load, and puts the stalest away if memory is short.
func (a *intake) weigh(c *stage.Context, m load) {
	t := a.transfers[m.tag]
	if t == nil {
		return
	}
	a.held, a.backlog = a.held+m.held-t.load.held, a.backlog+m.backlog-t.load.backlog
	t.load, a.wants.Get(m.tag).Have = m, m.have
	for a.held > config.MaxUnfinishedBytes {
		stalest := t
		for _, other := range a.transfers {
			older := other.blockAt.Compare(stalest.blockAt)
			if other.load.held > 0 && (older < 0 || older == 0 && other.load.tag < stalest.load.tag) {
				stalest = other
			}
		}
		if a.stop(c, stalest.load.tag); stalest == t {
			return
		}
	}
}
