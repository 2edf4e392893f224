package actors

import (
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// drainTransfers asks for every transfer to hand the writer what it has. The
// answer is a barrier for each, which is closed once it has.
type drainTransfers chan []barrier

// Abandon implements stage.Request.
func (m drainTransfers) Abandon() { close(m) }

// transfers is the intake's account of its transfer actors.
type transfers struct {
	counters *counters
	settings *config.Config
	writer   *stage.Ref

	running map[messages.ContentTag]*running
	kept    map[messages.ContentTag]*messages.Needs // of stopped transfers
	samples map[messages.ContentTag]catchup.Sample  // the contents of which only a sample is wanted
	rounds  []*round                                // that wait for their needs, oldest first
	held    int                                     // bytes of unfinished chunks in memory
	backlog int                                     // bytes that wait for the store
}

type running struct {
	ref     *stage.Ref
	load    load
	blockAt time.Time
}

func newTransfers(counters *counters, settings *config.Config, writer *stage.Ref) *transfers {
	return &transfers{
		counters: counters, settings: settings, writer: writer,
		running: map[messages.ContentTag]*running{}, kept: map[messages.ContentTag]*messages.Needs{}, samples: map[messages.ContentTag]catchup.Sample{},
	}
}

// start returns the transfer of w, which it starts if need be, or nil if there are too many.
func (ts *transfers) start(c *stage.Context, w *holders.Want) *running {
	t := ts.running[w.Tag]
	if t != nil || len(ts.running) >= config.MaxTransfers {
		return t
	}
	t = &running{ref: new(stage.Ref), blockAt: c.Now()}
	ts.running[w.Tag] = t
	delete(ts.kept, w.Tag)
	first := transfer{counters: ts.counters, settings: ts.settings, intake: c.Self(), writer: ts.writer, content: w.Content, tag: w.Tag, fresh: !w.Begun}
	if s, ok := ts.samples[w.Tag]; ok && !s.Whole() {
		first.sample.Sample = s
	}
	c.Spawn(t.ref, "transfer", func() stage.Actor {
		actor := first
		first.fresh = false // after a crash, the transfer must read its state from the store
		return &actor
	})
	return t
}

func (ts *transfers) stop(c *stage.Context, tag messages.ContentTag) {
	if t := ts.running[tag]; t != nil {
		c.Stop(t.ref)
		ts.held, ts.backlog = ts.held-t.load.held, ts.backlog-t.load.backlog
		delete(ts.running, tag)
		for _, r := range ts.rounds {
			r.excuse(t)
		}
	}
}

// stopIdle stops a transfer that has asked for that, unless a block has come since.
func (ts *transfers) stopIdle(c *stage.Context, m idle) {
	if t := ts.running[m.tag]; t != nil && c.Now().Sub(t.blockAt) >= idleTime {
		ts.stop(c, m.tag)
		if m.needs != nil {
			ts.kept[m.tag] = m.needs
		}
	}
}

// forget stops a content's transfer, and keeps nothing of it.
func (ts *transfers) forget(c *stage.Context, tag messages.ContentTag) {
	ts.stop(c, tag)
	delete(ts.kept, tag)
	delete(ts.samples, tag)
}

func (ts *transfers) isSample(tag messages.ContentTag) bool {
	_, ok := ts.samples[tag]
	return ok
}

// endSample has all of a content fetched from now on, if only a sample was.
func (ts *transfers) endSample(c *stage.Context, tag messages.ContentTag) {
	if s, ok := ts.samples[tag]; ok && !s.Whole() {
		ts.forget(c, tag)
	}
	delete(ts.samples, tag)
}

// weigh takes in a transfer's load, and if memory is short, stops the transfer that has been idle
// longest. It reports whether m's transfer was still running.
func (ts *transfers) weigh(c *stage.Context, m load) bool {
	t := ts.running[m.tag]
	if t == nil {
		return false
	}
	ts.held, ts.backlog = ts.held+m.held-t.load.held, ts.backlog+m.backlog-t.load.backlog
	t.load = m
	for ts.held > config.MaxUnfinishedBytes && ts.running[m.tag] != nil {
		stalest := t
		for _, other := range ts.running {
			older := other.blockAt.Compare(stalest.blockAt)
			if other.load.held > 0 && (older < 0 || older == 0 && other.load.tag < stalest.load.tag) {
				stalest = other
			}
		}
		ts.stop(c, stalest.load.tag)
	}
	return true
}

func (ts *transfers) drain() (drained []barrier) {
	for _, tag := range slices.Sorted(maps.Keys(ts.running)) {
		done := make(barrier)
		ts.running[tag].ref.Send(done)
		drained = append(drained, done)
	}
	return drained
}
