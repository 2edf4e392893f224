package air

import "time"

// A relay is the access point's queue, and the broadcasts that it holds for a DTIM beacon.
type relay struct {
	*queue
	held   []Frame
	wakeAt time.Duration // the next beacon, while any are held
}

// take accepts a frame that has come up from a station.
func (r *relay) take(f Frame, now time.Duration) {
	dtim := r.model.DTIM
	if dtim == 0 || f.To != Everyone {
		r.push(f, now)
		return
	}
	if len(r.held) == 0 {
		r.wakeAt = now.Truncate(dtim) + dtim
	}
	r.held = append(r.held, f)
	if len(r.held) > heldBroadcasts {
		(*r.ledgers)[r.held[0].From].QueueDrops++
		r.held = r.held[1:]
	}
}

// wake queues the held broadcasts if their beacon is due.
func (r *relay) wake(now time.Duration) {
	if len(r.held) == 0 || r.wakeAt > now {
		return
	}
	for _, f := range r.held {
		r.push(f, r.wakeAt)
	}
	clear(r.held)
	r.held = r.held[:0]
}
