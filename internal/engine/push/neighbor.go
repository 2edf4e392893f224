package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/way"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const maxHears = 64

// A neighbor is what the queue knows of one node.
type neighbor struct {
	way.Route

	asking   bool // it is in neighbors.askers
	heardAt  time.Time
	servedAt int   // picker.picks when it last got a chunk
	sent     int64 // bytes of blocks

	sendingAt time.Time // when it began its last chunk
	hears     []messages.SenderID
	hearsAll  bool // hears lists every node that it hears

	wants      int     // contents
	jobs       jobList // those that wait for its turn
	topUps     []*job
	unprompted int // frames sent to it since it was last asked to report
}

func (n *neighbor) setHears(m *messages.Hears) {
	n.hearsAll = m.All
	if m.All {
		n.hears = n.hears[:0]
	}
	for _, id := range m.Neighbors {
		n.noteHears(id)
	}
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

// neighbors is all the nodes that the radio hears.
type neighbors struct {
	*common
	byID   map[messages.SenderID]*neighbor
	askers []*neighbor // those with needs for us to meet
}

// heard records a frame, and returns its sender.
func (ns *neighbors) heard(id messages.SenderID, addr radio.Addr) *neighbor {
	n := ns.byID[id]
	if n == nil {
		n = &neighbor{Route: way.Route{ID: id}}
		n.jobs.owner, ns.byID[id] = n, n
	}
	if addr != radio.Broadcast && addr != n.Addr {
		n.Move(addr, ns.rng.Uint32())
	}
	n.Heard()
	return n
}

func (ns *neighbors) enlist(n *neighbor) {
	if !n.asking {
		n.asking, ns.askers = true, append(ns.askers, n)
		ns.pacer.SetAskers(len(ns.askers))
	}
}

func (ns *neighbors) dismiss(n *neighbor) {
	n.asking = false
	n.Rest()
	ns.askers = slices.DeleteFunc(ns.askers, func(other *neighbor) bool { return other == n })
	ns.pacer.SetAskers(len(ns.askers))
}

// routes yields the askers' routes.
func (ns *neighbors) routes(yield func(*way.Route) bool) {
	for _, n := range ns.askers {
		if !yield(&n.Route) {
			return
		}
	}
}

// silent returns the askers that have missed their turns to report, or do not report their unicasts.
func (ns *neighbors) silent(now time.Time) (gone []*neighbor) {
	patience, round := ns.pacer.Patience(), ns.pacer.Round(now)
	for _, n := range ns.askers {
		if now.Sub(n.heardAt) > 2*(patience+round) || n.Unreported(now) > patience/2+2*round {
			gone = append(gone, n)
		}
	}
	return gone
}
