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
	paced
	silence time.Duration // after which a node speaks out of turn

	turn   bool      // a frame has been heard since this node's last
	lastAt time.Time // of the last frame either way
	asked  int       // requests since the last block or beacon
}

func (l *lockStep) heard(now time.Time, _ *neighbor, f messages.Frame) {
	l.turn, l.lastAt = true, now
	l.sender.pacer.LandAll()
	if len(f.Messages) > 0 {
		switch f.Messages[0].(type) {
		case *messages.Block, *messages.Beacon:
			l.asked = 0
		}
	}
}

// send sends at most one frame: a block if there is one, or else needs. When it is not this node's
// turn, it sends only after a long silence, and never a block.
func (l *lockStep) send(now time.Time, _ bool) {
	s, c := l.sender, &l.sender.control
	c.lacks = nil // an answer without a block already says that this node lacks the content
	keepNewest(c, isBeacon)
	keepNewest(c, isFeedback)
	if l.asked >= maxRequests {
		c.frames = slices.DeleteFunc(c.frames, isFeedback)
	}
	at := l.lastAt.Add(turnaround)
	if !l.turn {
		at = l.lastAt.Add(max(l.silence, 4*s.pacer.Lanes.Least()))
	}
	if capAt := s.pacer.CapAt(); capAt.After(at) {
		at = capAt
	}
	if now.Before(at) {
		if l.turn || len(c.frames) > 0 {
			s.wake(at)
		}
		return
	}
	next := slices.IndexFunc(c.frames, func(o outgoing) bool { return !isBeacon(o) && !isFeedback(o) })
	if next < 0 && l.turn && s.sendFrame(now, false) {
		c.frames, l.turn, l.lastAt, l.asked = nil, false, now, 0 // its needs rode on the block
		return
	}
	if next < 0 {
		next = len(c.frames) - 1
	}
	if next >= 0 {
		frame := c.take(next)
		s.emit(now, frame.to, false, frame.messages)
		l.turn, l.lastAt, l.asked = false, now, l.asked+1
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
func keepNewest(c *control, is func(outgoing) bool) {
	found := false
	for i, o := range slices.Backward(c.frames) {
		if is(o) && found {
			c.frames = slices.Delete(c.frames, i, i+1)
		}
		found = found || is(o)
	}
}
