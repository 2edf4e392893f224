package air

import (
	"slices"
	"time"
)

// An entry is a frame in a queue.
type entry struct {
	Frame
	hop       int           // who has to hear it next: a station, Everyone or AccessPoint
	since     time.Duration // when it got in
	spent     time.Duration // of the air, on this hop
	tries     int
	heard     bool // in its last try
	arrived   bool // in any try
	settled   bool // it needs no more tries: it was acknowledged, or has been abandoned
	overtaken bool // it was too old for an aggregate, and goes when it reaches the head
}

// A queue holds one radio's frames, oldest first. A frame stays in its place
// until it and all earlier frames for its hop are settled, so that each receiver
// gets its frames in order. A transmission is pick, hear, settle and release.
type queue struct {
	model   *Model
	ledgers *[]Ledger
	relays  bool // it is the access point's

	entries []entry
	head    int
	out     int   // frames that are on the air or settled, and so take no room
	blocked int   // frames at the end that wait for room
	picked  []int // the places of the frames on the air
}

func (q *queue) frames() []entry { return q.entries[q.head:] }

func (q *queue) isEmpty() bool { return q.head == len(q.entries) }

func (q *queue) isFull() bool { return len(q.frames())-q.out-q.blocked >= q.model.queue() }

func (q *queue) ledger(e *entry) *Ledger { return &(*q.ledgers)[e.From] }

// push adds a frame, and reports whether it was kept.
func (q *queue) push(f Frame, now time.Duration) bool {
	e := entry{Frame: f, hop: f.To, since: now}
	if q.model.AccessPoint && !q.relays {
		e.hop = AccessPoint
	}
	q.expire(now)
	if q.blocked > 0 || q.isFull() {
		if !q.model.BackPressure || q.relays {
			q.ledger(&e).QueueDrops++
			return false
		}
		q.blocked++
	}
	if q.head > len(q.frames()) {
		q.entries, q.head = slices.Delete(q.entries, 0, q.head), 0
	}
	q.entries = append(q.entries, e)
	return true
}

// admit lets blocked frames into the room that there is.
func (q *queue) admit(now time.Duration) {
	for q.blocked > 0 && !q.isFull() {
		q.entries[len(q.entries)-q.blocked].since = now
		q.blocked--
	}
}

func (q *queue) isStale(e *entry, now time.Duration) bool {
	return e.overtaken || q.model.Lifetime > 0 && e.tries == 0 && now-e.since > q.model.Lifetime
}

// expire drops the frames at the head that have waited too long for their first try.
func (q *queue) expire(now time.Duration) {
	for !q.isEmpty() && q.isStale(&q.entries[q.head], now) {
		q.ledger(&q.entries[q.head]).QueueDrops++
		q.entries[q.head] = entry{}
		q.head++
		q.admit(now)
	}
}

// hop returns who has to hear the next transmission.
func (q *queue) hop() int { return q.entries[q.head].hop }

// pick puts the first frame on the air, with those that can share its
// transmission up to most in all. It returns how long they take without ackTime.
func (q *queue) pick(now time.Duration, most int, r rate, ackTime time.Duration) time.Duration {
	frames, hop, headers := q.frames(), q.hop(), 0
	if hop == Everyone || most < 1 {
		most = 1
	}
	if q.model.Standard != "" {
		headers = macBytes
	}
	var took time.Duration
	q.picked = q.picked[:0]
	for i := 0; i < len(frames)-q.blocked && len(q.picked) < most; i++ {
		e := &frames[i]
		if e.hop != hop || e.settled {
			continue
		}
		if i > 0 && q.isStale(e, now) {
			e.overtaken = true
			continue
		}
		bits := bitsTime(e.Size+headers, r.mbit)
		if i > 0 && (took+bits > longestAggregate || e.since > now) {
			break
		}
		took, e.spent, e.tries = took+bits, e.spent+bits, e.tries+1
		q.picked = append(q.picked, i)
	}
	for _, i := range q.picked {
		frames[i].spent += (r.preamble + ackTime) / time.Duration(len(q.picked))
	}
	q.out += len(q.picked)
	q.admit(now)
	return r.preamble + took
}

// hear asks of each frame on the air whether it arrives, and returns how many do.
func (q *queue) hear(arrives func(*Frame) bool) (count int) {
	for _, i := range q.picked {
		e := &q.frames()[i]
		e.heard = arrives(&e.Frame)
		if e.heard {
			e.arrived = true
			count++
		}
	}
	return count
}

// settle decides which frames on the air need another try, given whether the
// acknowledgement came back. It reports whether the transmission has to be repeated whole.
func (q *queue) settle(acked bool) (repeat bool) {
	frames, none := q.frames(), true
	for _, i := range q.picked {
		e := &frames[i]
		isDone := acked && e.heard
		e.settled, none = isDone || e.hop == Everyone || e.tries >= q.model.Tries, none && !isDone
		if !e.settled {
			q.out--
			continue
		}
		ledger := q.ledger(e)
		e.Airtime, ledger.Airtime = e.Airtime+e.spent, ledger.Airtime+e.spent.Seconds()
		if !q.relays {
			ledger.count(&e.Frame)
		}
	}
	return none && !frames[0].settled
}

// release moves to done the settled frames that no earlier frame holds back.
func (q *queue) release(now time.Duration, done []entry) []entry {
	frames, hop, end, before := q.frames(), q.hop(), 0, len(done)
	for i := 0; i < len(frames) && len(done)-before < q.out; i++ {
		e := &frames[i]
		if e.hop != hop || e.tries == 0 {
			continue
		}
		if !e.settled {
			break
		}
		done, end = append(done, *e), i+1
	}
	gap := end // the frames that stay close up towards the back
	for i := end - 1; i >= 0; i-- {
		if e := &frames[i]; e.hop != hop || !e.settled {
			gap--
			frames[gap] = *e
		}
	}
	clear(frames[:gap])
	q.head, q.out, q.picked = q.head+gap, q.out-gap, q.picked[:0]
	q.admit(now)
	return done
}

// dropWaiting drops every frame that is not on the air.
func (q *queue) dropWaiting() {
	frames := q.frames()
	for place, i := range q.picked {
		frames[place], q.picked[place] = frames[i], place
	}
	clear(frames[len(q.picked):])
	q.entries, q.out, q.blocked = q.entries[:q.head+len(q.picked)], len(q.picked), 0
}
