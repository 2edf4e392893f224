package push

import (
	"slices"
	"time"
)

// maxWaiting bounds the requests kept for a neighbor that waits its turn.
const maxWaiting = 64

// association is the podcasting paper's pairwise mode: one neighbor is served at
// a time, and the node is choked to all others.
type association struct {
	partner *neighbor
	since   time.Time
	waiting []*waiter // in the order that they first asked
}

type waiter struct {
	neighbor *neighbor
	requests []request
}

// Choked reports whether this node is taken up with one neighbor.
func (q *Queue) Choked() bool { return q.pair.partner != nil }

// admits reports whether a request may be served now. If not, it is kept for its turn.
func (q *Queue) admits(now time.Time, r request) bool {
	p := &q.pair
	if q.settings.Pairwise == 0 || p.partner == r.from {
		return true
	}
	if r.from.resync.hides(now, q.settings.Resync) {
		return false
	}
	if p.partner == nil {
		p.partner, p.since = r.from, now
		return true
	}
	i := slices.IndexFunc(p.waiting, func(w *waiter) bool { return w.neighbor == r.from })
	if i < 0 {
		i, p.waiting = len(p.waiting), append(p.waiting, &waiter{neighbor: r.from})
	}
	w := p.waiting[i]
	w.requests = slices.DeleteFunc(w.requests, func(old request) bool { return old.needs.Content == r.needs.Content })
	if len(w.requests) < maxWaiting {
		w.requests = append(w.requests, r)
	}
	return false
}

// rotate ends an association that has nothing left to send, or whose time is up while other neighbors
// wait.
func (q *Queue) rotate(now time.Time) {
	p := &q.pair
	if p.partner == nil {
		return
	}
	busy := len(q.planned)+len(q.active)+len(q.current)+len(q.urgent) > 0 || q.pacer.Landed() < q.pacer.Next()
	if busy && p.partner.asking && (len(p.waiting) == 0 || now.Sub(p.since) < q.settings.Pairwise) {
		return
	}
	if !busy {
		p.partner.resync.newsAt = time.Time{}
	}
	q.withdraw(p.partner)
	p.partner = nil
	for p.partner == nil && len(p.waiting) > 0 {
		next := p.waiting[0]
		p.waiting = slices.Delete(p.waiting, 0, 1)
		if q.neighbors[next.neighbor.id] != next.neighbor {
			continue
		}
		for _, r := range next.requests {
			r.unseen = q.pacer.Next()
			q.ask(now, r)
		}
	}
}
