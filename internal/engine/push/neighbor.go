package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// turnTime is about how long each receiver in a crowd waits for its turn to
	// give feedback, with room for bad luck.
	turnTime = 60 * time.Millisecond
	maxHears = 64
)

// A neighbor is what the queue knows of one node.
type neighbor struct {
	id   messages.SenderID
	addr radio.Addr
	link pace.Link

	asking    bool // it is in Queue.askers
	heardAt   time.Time
	servedAt  int // Queue.picks when it last got a chunk
	fairTurns int
	sent      int64 // bytes of blocks

	sendingAt time.Time // when it began its last chunk
	hears     []messages.SenderID
	hearsAll  bool // hears lists every node that it hears

	wants  int // contents
	topUps []*job

	reach   reach
	address address
	resync  resync
}

func (q *Queue) neighbor(id messages.SenderID, addr radio.Addr) *neighbor {
	n := q.neighbors[id]
	if n == nil {
		n = &neighbor{id: id}
		q.neighbors[id] = n
	}
	if addr != radio.Broadcast && addr != n.addr {
		n.addr, n.reach, n.address = addr, reach{}, address{token: q.rng.Uint32()}
	}
	return n
}

// Left forgets a neighbor.
func (q *Queue) Left(id messages.SenderID) {
	if n := q.neighbors[id]; n != nil {
		q.withdraw(n)
		delete(q.neighbors, id)
		for i := 0; n.wants > 0 && i < len(q.all); i++ {
			if w := q.all[i].byID[id]; w != nil {
				q.dropWanter(q.all[i], w)
			}
		}
		q.pair.waiting = slices.DeleteFunc(q.pair.waiting, func(w *waiter) bool { return w.neighbor == n })
	}
}

// Heard takes in a frame's reports, needs, probes and lists of neighbors.
func (q *Queue) Heard(now time.Time, addr radio.Addr, unicast bool, f messages.Frame) {
	n := q.neighbor(f.Sender, addr)
	if n.resync.metAt.IsZero() {
		n.resync.metAt = now
	}
	if q.settings.LockStep {
		q.takeTurn(now, f)
	}
	n.address.heard()
	asked, unseen := messages.Anyone, q.pacer.Landed()
	for _, m := range f.Messages {
		switch m := m.(type) {
		case *messages.Hears:
			n.hearsAll = m.All
			if m.All {
				n.hears = n.hears[:0]
			}
			for _, id := range m.Neighbors {
				n.noteHears(id)
			}
		case *messages.Report:
			asked = m.About
			n.noteHears(m.About)
			if m.About == q.self {
				unseen = q.report(now, n, m)
				q.noticeUnnamed(n, m, f.Messages)
			} else if !slices.ContainsFunc(f.Messages, isWary) {
				q.turnedTo(now, n, m.About)
			}
		case *messages.Probe:
			if unicast {
				q.probed(now, n, m)
			}
		}
	}
	for _, m := range f.Messages {
		if m, ok := m.(*messages.Needs); ok {
			q.ask(now, request{n, m, asked, unseen})
		}
	}
}

func isWary(m messages.Message) bool {
	needs, ok := m.(*messages.Needs)
	return ok && needs.Wary
}

func (q *Queue) report(now time.Time, n *neighbor, r *messages.Report) (unseen pace.FrameNo) {
	unseen, unicast := q.pacer.Report(now, n.id, &n.link, r)
	n.heardAt = now
	if unicast && n.address.answered {
		n.reach.confirm(now)
	} else if unseen > n.reach.lastSent { // the neighbor has heard a later broadcast, so no unicast is still awaited
		n.reach.awaiting = time.Time{}
	}
	if r.Room == 0 { // the receiver's disk is behind; it will ask again
		q.withdraw(n)
	}
	return unseen
}

func (n *neighbor) noteHears(id messages.SenderID) {
	if !slices.Contains(n.hears, id) {
		if len(n.hears) == maxHears {
			n.hears = slices.Delete(n.hears, 0, 1)
		}
		n.hears = append(n.hears, id)
	}
}

// mayHear reports whether n may be in range of sender. It is false only if n has listed all the nodes
// that it hears, and sender is not among them.
func (n *neighbor) mayHear(sender messages.SenderID) bool {
	return !n.hearsAll || slices.Contains(n.hears, sender)
}

// withdraw forgets all that n has asked for.
func (q *Queue) withdraw(n *neighbor) {
	if !n.asking {
		return
	}
	n.asking, n.reach.awaiting = false, time.Time{}
	q.askers = slices.DeleteFunc(q.askers, func(other *neighbor) bool { return other == n })
	for _, o := range q.all {
		o.withdraw(n)
	}
}

func (q *Queue) dropSilent(now time.Time) {
	limit := 2*q.pacer.Patience() + time.Duration(len(q.askers))*turnTime
	for _, n := range slices.Clone(q.askers) {
		deaf := !n.reach.awaiting.IsZero() && now.Sub(n.reach.awaiting) > q.pacer.Patience()/2
		if deaf {
			n.reach.confirmedAt = time.Time{}
		}
		if deaf || now.Sub(n.heardAt) > limit {
			q.withdraw(n)
		}
	}
}

// medians describe the typical asker, whom the sending is sized for.
type medians struct {
	loss, unicastCost float64
	at                time.Time
}

func (q *Queue) typical(now time.Time) medians {
	if now.Sub(q.median.at) < 20*time.Millisecond {
		return q.median
	}
	var losses, costs []float64
	for _, n := range q.askers {
		if n.link.BroadcastLoss.Known() || len(q.askers) == 1 {
			losses = append(losses, n.link.BroadcastLoss.Rate())
		}
		costs = append(costs, q.unicastCost(n))
	}
	q.median = medians{lowerMedian(losses), lowerMedian(costs), now}
	return q.median
}

func lowerMedian(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// weak reports whether n takes so much more airtime than the typical asker that serving it at the same
// pace would hold the others back.
func (q *Queue) weak(now time.Time, n *neighbor, unicast bool) bool {
	if unicast {
		return q.unicastCost(n) > 1.8*q.typical(now).unicastCost
	}
	return n.link.BroadcastLoss.Known() && 1-n.link.BroadcastLoss.Rate() < 0.7*(1-q.typical(now).loss)
}
