package stage

import (
	"slices"
	"time"
)

// A timer can be set again and again, which saves an actor's alarm any allocation.
type timer struct {
	serial uint64 // of its entry; 0 while it is not set
	f      func()
}

type entry struct {
	at     time.Duration
	serial uint64
	timer  *timer
}

func (e *entry) before(other *entry) bool {
	return e.at < other.at || e.at == other.at && e.serial < other.serial
}

func (e entry) stale() bool { return e.serial != e.timer.serial }

// timers is a heap of values, so that ordering it touches no timer. The entry of a
// stopped timer stays until it reaches the top, or until most entries are stale.
type timers struct {
	heap    []entry
	serial  uint64
	stopped int
}

const heapWidth = 4

func (q *timers) set(t *timer, at time.Duration) {
	q.stop(t)
	q.serial++
	t.serial = q.serial
	e, i := entry{at, q.serial, t}, len(q.heap)
	q.heap = append(q.heap, e)
	for ; i > 0 && e.before(&q.heap[(i-1)/heapWidth]); i = (i - 1) / heapWidth {
		q.heap[i] = q.heap[(i-1)/heapWidth]
	}
	q.heap[i] = e
}

func (q *timers) stop(t *timer) {
	const few = 64
	if t.serial == 0 {
		return
	}
	t.serial = 0
	q.stopped++
	if q.stopped > len(q.heap)/2+few {
		q.heap, q.stopped = slices.DeleteFunc(q.heap, entry.stale), 0
		for i := len(q.heap) - 1; i >= 0; i-- {
			q.sink(i, q.heap[i])
		}
	}
}

// due takes off the first timer, if it is set for end or sooner.
func (q *timers) due(end time.Duration) (entry, bool) {
	for len(q.heap) > 0 && q.heap[0].at <= end {
		first, n := q.heap[0], len(q.heap)-1
		last := q.heap[n]
		q.heap[n], q.heap = entry{}, q.heap[:n]
		if n > 0 {
			q.sink(0, last)
		}
		if !first.stale() {
			first.timer.serial = 0
			return first, true
		}
		q.stopped--
	}
	return entry{}, false
}

// sink puts e at i, or as far below it as it belongs.
func (q *timers) sink(i int, e entry) {
	for h := q.heap; i*heapWidth+1 < len(h); {
		least := i*heapWidth + 1
		for child, end := least+1, min(least+heapWidth, len(h)); child < end; child++ {
			if h[child].before(&h[least]) {
				least = child
			}
		}
		if !h[least].before(&e) {
			break
		}
		h[i], i = h[least], least
	}
	q.heap[i] = e
}
