package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// turnaround delays the answer to a frame, so that the chunk and the needs for that answer can reach
	// the queue.
	turnaround = time.Millisecond
	// After maxRequests that no block answers, the encounter is over until a beacon.
	maxRequests = 4
)

// lockStep is RLTP's encounter: each frame heard is answered with one frame,
// which also acknowledges it.
type lockStep struct {
	turn   bool      // a frame has been heard since this node's last
	lastAt time.Time // of the last frame either way
	asked  int       // requests since the last block or beacon
}

func (q *Queue) takeTurn(now time.Time, f messages.Frame) {
	q.lock.turn, q.lock.lastAt = true, now
	q.pacer.LandAll()
	if len(f.Messages) > 0 {
		switch f.Messages[0].(type) {
		case *messages.Block, *messages.Beacon:
			q.lock.asked = 0
		}
	}
}

// step sends at most one frame: a block if there is one, or else needs. When it is not this node's
// turn, it sends only after a long silence, and never a block.
func (q *Queue) step(now time.Time) {
	q.lacks = nil // an answer without a block already says that this node lacks the content
	q.keepNewest(isBeacon)
	q.keepNewest(isFeedback)
	if q.lock.asked >= maxRequests {
		q.control = slices.DeleteFunc(q.control, isFeedback)
	}
	at := q.lock.lastAt.Add(turnaround)
	if !q.lock.turn {
		at = q.lock.lastAt.Add(max(q.settings.BeaconInterval/2, 4*q.frameTime()))
	}
	if capAt := q.pacer.CapAt(); capAt.After(at) {
		at = capAt
	}
	if now.Before(at) {
		if q.lock.turn || len(q.control) > 0 {
			q.wake(at)
		}
		return
	}
	next := slices.IndexFunc(q.control, func(o outgoing) bool { return !isBeacon(o) && !isFeedback(o) })
	if next < 0 && q.lock.turn {
		if j, data := q.nextJob(now); j != nil {
			q.sendFrame(now, j, data)
			q.control, q.lock = nil, lockStep{lastAt: now} // its needs rode on the block
			return
		}
	}
	if next < 0 {
		next = len(q.control) - 1
	}
	if next >= 0 {
		q.emit(now, q.control[next].to, false, q.control[next].messages)
		q.control, q.lock = slices.Delete(q.control, next, next+1), lockStep{lastAt: now, asked: q.lock.asked + 1}
	}
}

func isBeacon(o outgoing) bool {
	_, ok := o.messages[0].(*messages.Beacon)
	return ok
}

func isFeedback(o outgoing) bool {
	_, ok := o.messages[0].(*messages.Report)
	return ok
}

// keepNewest drops all but the last waiting frame of one kind, since that frame supersedes the others.
func (q *Queue) keepNewest(is func(outgoing) bool) {
	found := false
	for i, o := range slices.Backward(q.control) {
		if is(o) && found {
			q.control = slices.Delete(q.control, i, i+1)
		}
		found = found || is(o)
	}
}
