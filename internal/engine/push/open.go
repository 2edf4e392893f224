package push

import (
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/messages"
)

const (
	// linger is how long an idle content keeps its jobs, for late top-ups.
	linger = time.Second
	// If a content is asked for, but no chunk of it is gained or sent for reopenAfter idle periods, its
	// state is read from the store again.
	reopenAfter = 10
)

// Opened answers Effects.Opens. have is nil if the store does not know the content.
func (q *Queue) Opened(now time.Time, tag messages.ContentTag, content messages.Content, have *bitset.BitSet) {
	o := q.offers[tag]
	if o == nil || o.tally != nil {
		return
	}
	pending := o.pending
	if have == nil {
		for _, r := range pending {
			if r.asked == q.self {
				q.decline(r.from.id, tag)
			}
		}
		q.close(o)
		q.all = slices.DeleteFunc(q.all, func(other *offer) bool { return other == o })
		return
	}
	q.opening--
	for _, i := range o.gained {
		have.Set(uint(i))
	}
	o.content, o.prevalence, o.pending, o.gained = content, q.prevalence.Take(now, content), nil, nil
	o.tally = pick.NewTally(content, have, o.prevalence)
	o.byID, o.jobAt, o.chunks = map[messages.SenderID]*wanter{}, map[jobKey]*job{}, map[messages.ChunkIndex]*loaded{}
	for _, r := range pending {
		if q.neighbors[r.from.id] == r.from {
			q.ask(now, r)
		}
	}
}

// Gained records chunks that this node has verified and can now pass on.
func (q *Queue) Gained(now time.Time, tag messages.ContentTag, chunks []messages.ChunkIndex) {
	q.noteNews(now)
	switch o := q.offers[tag]; {
	case o == nil:
	case o.tally == nil:
		o.gained = append(o.gained, chunks...)
	default:
		for _, i := range chunks {
			o.tally.SetHas(i, true)
		}
		o.gainedAt = now
		q.activate(o)
	}
}

// Forget drops what is known of a content, which has changed in the store.
func (q *Queue) Forget(tag messages.ContentTag) {
	if o := q.offers[tag]; o != nil {
		q.close(o)
		q.all = slices.DeleteFunc(q.all, func(other *offer) bool { return other == o })
	}
}

func (q *Queue) closeIdle(now time.Time) {
	idle := max(linger, q.pacer.Patience())
	q.all = slices.DeleteFunc(q.all, func(o *offer) bool {
		// A content that neighbors wait for stays open, since its chunks may yet come. It is
		// closed in the end, because what is known of it may rest on a failed or a lost read.
		waited := o.tally != nil && slices.ContainsFunc(o.wanters, func(w *wanter) bool { return w.LacksAny() })
		stuck := !o.isActive && min(now.Sub(o.askedAt), now.Sub(o.sentAt), now.Sub(o.gainedAt)) > reopenAfter*idle
		if !stuck && (waited || now.Sub(o.usedAt) < idle) {
			if o.tally != nil {
				o.prevalence.Age(now)
			}
			return false
		}
		q.close(o)
		return true
	})
}

func (q *Queue) close(o *offer) {
	o.closed = true
	delete(q.offers, o.tag)
	if o.tally == nil {
		q.opening--
		return
	}
	for _, j := range o.jobs {
		j.cancel()
	}
	for _, w := range o.byID {
		q.dropWanter(o, w)
	}
	q.prevalence.Keep(o.prevalence)
	q.cache.drop(o)
}
