package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// maxWaiting bounds the requests kept for a neighbor that waits its turn.
const maxWaiting = 64

// pairwise is the podcasting paper's association: one neighbor is served at a time, and the node is
// choked to all others.
type pairwise struct {
	mode   // that sends to the partner
	queue  *Queue
	limit  time.Duration // of an association, while others wait
	period time.Duration // of resync; 0 if there is none

	partner *neighbor
	since   time.Time
	waiting []*waiter // in the order that they first asked
	news    map[*neighbor]resync
}

type waiter struct {
	neighbor *neighbor
	requests []request
}

// resync is the paper's periodic re-association, which it compares with announcing news in beacons. A
// neighbor that has received all that this node had learns of new chunks only at a whole number of
// periods after the two met.
type resync struct {
	metAt  time.Time
	newsAt time.Time // when this node first gained a chunk after the neighbor had everything; zero if it has not
}

// hides reports whether the neighbor has yet to learn of the news.
func (r resync) hides(now time.Time, period time.Duration) bool {
	return !r.newsAt.IsZero() && r.metAt.Add(now.Sub(r.metAt).Truncate(period)).Before(r.newsAt)
}

func (p *pairwise) choked() bool { return p.partner != nil }

func (p *pairwise) heard(now time.Time, n *neighbor, f messages.Frame) {
	if _, met := p.news[n]; !met {
		p.news[n] = resync{metAt: now}
	}
	p.mode.heard(now, n, f)
}

func (p *pairwise) gained(now time.Time) {
	for n, r := range p.news {
		if p.period > 0 && n != p.partner && r.newsAt.IsZero() {
			p.news[n] = resync{r.metAt, now}
		}
	}
}

func (p *pairwise) left(n *neighbor) {
	delete(p.news, n)
	p.waiting = slices.DeleteFunc(p.waiting, func(w *waiter) bool { return w.neighbor == n })
}

func (p *pairwise) cancelled(n *neighbor, tag messages.ContentTag) {
	for _, w := range p.waiting {
		if w.neighbor == n {
			w.requests = slices.DeleteFunc(w.requests, func(r request) bool { return r.needs.Content == tag })
		}
	}
}

// admits keeps a request for its turn, unless it is the partner's.
func (p *pairwise) admits(now time.Time, r request) bool {
	if p.partner == r.from {
		return true
	}
	if p.news[r.from].hides(now, p.period) {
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
	p.cancelled(r.from, r.needs.Content)
	if w := p.waiting[i]; len(w.requests) < maxWaiting {
		w.requests = append(w.requests, r)
	}
	return false
}

func (p *pairwise) send(now time.Time, beyond bool) {
	if p.partner != nil {
		p.rotate(now)
	}
	p.mode.send(now, beyond)
}

// rotate ends an association that has nothing left to send, or whose time is up while other neighbors
// wait.
func (p *pairwise) rotate(now time.Time) {
	q := p.queue
	busy := len(q.planner.planned)+len(q.planner.picker.active) > 0 || q.planner.schedule.busy() || q.pacer.Landed() < q.pacer.Next()
	if busy && p.partner.asking && (len(p.waiting) == 0 || now.Sub(p.since) < p.limit) {
		return
	}
	if r, here := p.news[p.partner]; here && !busy {
		p.news[p.partner] = resync{metAt: r.metAt}
	}
	q.demand.withdraw(p.partner)
	p.partner = nil
	for p.partner == nil && len(p.waiting) > 0 {
		next := p.waiting[0]
		p.waiting = slices.Delete(p.waiting, 0, 1)
		for _, r := range next.requests {
			r.unseen = q.pacer.Next()
			q.demand.ask(now, r)
		}
	}
}
