package group

import (
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// maxHashes bounds the piece hashes in one message.
const maxHashes = 96

// overheard lists the members that were lately heard to send one item.
type overheard struct {
	from  []ID
	since time.Time
}

func (o *overheard) add(now time.Time, from ID) {
	if o.since.IsZero() {
		o.since = now
	}
	if !slices.Contains(o.from, from) {
		o.from = append(o.from, from)
	}
}

// gossip chooses what a member repeats: whatever a neighbor lacks, unless that
// neighbor has just had the chance to hear it from another member.
type gossip struct {
	roster *roster
	pieces *pieceTable
	room   int

	plan   overheard
	hashes map[int]*overheard // by piece
	cursor uint               // the piece at which the next message's hashes begin
}

func newGossip(r *roster, pieces *pieceTable, room int) *gossip {
	return &gossip{roster: r, pieces: pieces, room: room, hashes: map[int]*overheard{}}
}

func (g *gossip) hash(piece int) *overheard {
	if g.hashes[piece] == nil {
		g.hashes[piece] = new(overheard)
	}
	return g.hashes[piece]
}

// chances counts how often a neighbor should have heard an item. It forgets the
// senders after an interval, by when the neighbor's record would show the item.
func (g *gossip) chances(now time.Time, o *overheard, neighbor *record) (times int) {
	if !g.roster.within(now, o.since, 1) {
		*o = overheard{}
	}
	for _, from := range o.from {
		if from == neighbor.id || slices.Contains(neighbor.hears, from) {
			times++
		}
	}
	return times
}

// compose returns this member's record, and what its neighbors lack of the
// plan, the hashes and the other members' records. current may be nil.
func (g *gossip) compose(now time.Time, current *plan) []item {
	self, near := g.roster.self, g.roster.neighbors()
	items := []item{self}
	if current != nil {
		if slices.ContainsFunc(near, func(n *record) bool { return current.after(n.plan) && g.chances(now, &g.plan, n) == 0 }) {
			g.plan.add(now, self.id)
			items = append(items, current)
		}
		for list := range slices.Chunk(g.nextHashes(now, near), max(g.room/hashLen-1, 1)) {
			items = append(items, &hashes{self.edition, list})
		}
	}
	for _, id := range slices.Sorted(maps.Keys(g.roster.peers)) {
		p := g.roster.peers[id]
		// Nothing shows that a record has arrived, so one relay is not taken for enough.
		if g.roster.within(now, p.freshAt, goneAfter/2) && slices.ContainsFunc(near, func(n *record) bool {
			return n.id != id && !slices.Contains(n.hears, id) && g.chances(now, &p.relays, n) < 2
		}) {
			items = append(items, p.record)
		}
	}
	return items
}

// nextHashes returns hashes that a neighbor lacks. Successive calls go through all of them.
func (g *gossip) nextHashes(now time.Time, near []*record) (list []PieceHash) {
	lacked, most := g.lackedHashes(now, near), min(maxHashes, max(3*g.room/hashLen, 4))
	for len(list) < most && lacked.Any() {
		i, ok := lacked.NextSet(g.cursor)
		if !ok {
			g.cursor = 0
			continue
		}
		lacked.Clear(i)
		g.hash(int(i)).add(now, g.roster.self.id)
		list, g.cursor = append(list, g.pieces.hashes[int(i)]), i+1
	}
	return list
}

func (g *gossip) lackedHashes(now time.Time, near []*record) *set {
	self, lacked := g.roster.self, new(set)
	for _, n := range near {
		if n.edition != self.edition && n.plan == self.plan {
			continue
		}
		// A neighbor that knows the same pieces under another digest may lack any of the hashes.
		lacks := self.known.Clone()
		if n.edition == self.edition && (n.digest == self.digest || n.known.SymmetricDifferenceCardinality(lacks) > 0) {
			lacks.InPlaceDifference(&n.known)
		}
		for i := range self.known.EachSet() {
			corrected := g.pieces.hashes[int(i)].Round > 0 && n.digest != self.digest
			if (lacks.Test(i) || corrected) && g.chances(now, g.hash(int(i)), n) == 0 {
				lacked.Set(i)
			}
		}
	}
	return lacked
}

// takers counts, for the push queues, the neighbors that lack each piece.
func (g *gossip) takers() map[messages.ContentTag]int {
	const most = 256
	self, near, takers := g.roster.self, g.roster.neighbors(), map[messages.ContentTag]int{}
	for i := range self.known.EachSet() {
		lacking := 0
		for _, n := range near {
			if n.edition == self.edition && !n.have.Test(i) {
				lacking++
			}
		}
		if lacking > 0 && len(takers) < most && !self.left {
			takers[g.pieces.hashes[int(i)].Content().Tag()] = lacking
		}
	}
	return takers
}
