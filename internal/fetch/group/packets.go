package group

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pick"
)

const (
	// maxBegun bounds the pieces in one bitmap.
	maxBegun = 128
	// A turn chooses its packets among lookAmong times as many.
	lookAmong = 64
	// cacheFor is the intervals for which a whole piece stays in memory after a packet of it was sent.
	cacheFor = 5
)

// A packetTable is who has which packets, in the paper's two distributions.
//
// A single packet cannot be proved, and the paper has members pass packets on
// before their piece is whole. So a piece that is not held goes on the air as other
// members sent it, under the group's key. A piece that is held goes only as the store has it.
type packetTable struct {
	roster     *roster
	pieces     *pieceTable
	packetSize int
	load       func(PieceHash) []byte

	byPiece  map[int]*piecePackets
	theyHave map[ID]*set // whole pieces, from neighbors' bitmaps, which are newer than their records
	gapsFrom int         // the piece at which the next bitmap begins

	fresh     []int // pieces fetched here, whose packets have not all gone out
	nextIndex int   // the next packet of fresh[0]
}

// piecePackets is who has which packets of one piece.
type piecePackets struct {
	data   []byte // the sealed piece, or nil; only the packets in mine are filled in
	mine   set
	proved bool // data came from the store, and matches the piece's hash
	usedAt time.Time
	theirs map[ID]*set
}

func (p *piecePackets) of(id ID) *set {
	if p.theirs[id] == nil {
		p.theirs[id] = new(set)
	}
	return p.theirs[id]
}

func (p *piecePackets) dropData() { p.data, p.mine, p.proved = nil, set{}, false }

func newPacketTable(r *roster, pieces *pieceTable, packetSize int, load func(PieceHash) []byte) *packetTable {
	return &packetTable{roster: r, pieces: pieces, packetSize: packetSize, load: load, byPiece: map[int]*piecePackets{}, theyHave: map[ID]*set{}}
}

func (t *packetTable) of(piece int) *piecePackets {
	if t.byPiece[piece] == nil {
		t.byPiece[piece] = &piecePackets{theirs: map[ID]*set{}}
	}
	return t.byPiece[piece]
}

func (t *packetTable) drop(piece int) { delete(t.byPiece, piece) }

// queue has a piece that this member has fetched sent packet by packet.
func (t *packetTable) queue(piece int) { t.fresh = append(t.fresh, piece) }

func (t *packetTable) packetsIn(size int) int { return int(ceilDiv(int64(size), int64(t.packetSize))) }

// presume is the paper's two-hop knowledge: all who hear a packet's sender have the packet now.
func (t *packetTable) presume(from ID, p *packet) {
	held, links := t.of(p.piece), t.roster.topology
	for _, id := range links[t.roster.self.id] {
		if id == from || slices.Contains(links[id], from) {
			held.of(id).Set(uint(p.index))
		}
	}
}

// wellFormed reports whether p has the sizes of a packet of this edition.
func (t *packetTable) wellFormed(p *packet) bool {
	if h, known := t.pieces.hashes[p.piece]; known && h.Size != p.size {
		return false
	}
	rest := int64(p.size) - int64(p.index)*int64(t.packetSize)
	return len(p.data) > 0 && int64(len(p.data)) == min(int64(t.packetSize), rest) && t.pieces.fits(p.piece, p.size)
}

// contradicts reports whether this member holds p's piece, with other bytes.
func (t *packetTable) contradicts(now time.Time, p *packet) bool {
	if !t.pieces.has(p.piece) {
		return false
	}
	own := t.packet(now, p.piece, p.index)
	return own != nil && !bytes.Equal(own.data, p.data)
}

// add keeps a well-formed packet, and reports whether it was new.
func (t *packetTable) add(p *packet) bool {
	if t.pieces.has(p.piece) {
		return false
	}
	held := t.of(p.piece)
	if held.data == nil {
		held.data = make([]byte, p.size)
	}
	if len(held.data) != p.size || held.mine.Test(uint(p.index)) {
		return false
	}
	copy(held.data[p.index*t.packetSize:], p.data)
	held.mine.Set(uint(p.index))
	return true
}

// assembled returns a piece that has all its packets, and a hash to be proved by.
// It drops packets that came before the hash, and gave the piece another size.
func (t *packetTable) assembled(piece int) (_ Assembled, ok bool) {
	h, known := t.pieces.hashes[piece]
	held := t.byPiece[piece]
	if !known || held == nil || held.data == nil {
		return Assembled{}, false
	}
	if len(held.data) != h.Size {
		held.dropData()
	}
	return Assembled{h, held.data}, int(held.mine.Count()) == t.packetsIn(h.Size)
}

// packet returns a packet that this member holds, or nil. A piece that the store cannot give is lost.
func (t *packetTable) packet(now time.Time, piece, index int) *packet {
	held := t.of(piece)
	if h := t.pieces.hashes[piece]; t.pieces.has(piece) && !held.proved {
		data := t.load(h)
		if !h.Proves(data) {
			t.pieces.lose(piece)
			t.drop(piece)
			return nil
		}
		held.data, held.mine, held.proved = data, *firstN(t.packetsIn(h.Size)), true
	}
	if !held.mine.Test(uint(index)) {
		return nil
	}
	held.usedAt = now
	data := held.data[index*t.packetSize:]
	return &packet{edition: uint32(t.roster.self.edition), piece: piece, size: len(held.data), index: index, data: data[:min(len(data), t.packetSize)]}
}

// nextFresh returns the next packet of this member's own portion, or nil.
func (t *packetTable) nextFresh(now time.Time) *packet {
	for len(t.fresh) > 0 {
		if p := t.packet(now, t.fresh[0], t.nextIndex); p != nil {
			t.nextIndex++
			return p
		}
		t.fresh, t.nextIndex = t.fresh[1:], 0
	}
	return nil
}

// beneficial returns up to most packets with the highest benefit: the number of neighbors that lack them.
func (t *packetTable) beneficial(now time.Time, most int) (packets []*packet) {
	type candidate struct{ piece, index, benefit int }
	var candidates []candidate
	near, offered := t.roster.neighbors(), t.roster.self.have.Clone()
	for piece, held := range t.byPiece {
		if held.mine.Any() {
			offered.Set(uint(piece))
		}
	}
	for piece := range offered.EachSet() {
		if benefit := t.benefit(int(piece), near); benefit != nil {
			for index := range benefit.Wanted() {
				candidates = append(candidates, candidate{int(piece), int(index), benefit.Of(index)})
			}
		}
		if len(candidates) >= lookAmong*most {
			break
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.benefit - a.benefit })
	for _, c := range candidates[:min(most, len(candidates))] {
		if p := t.packet(now, c.piece, c.index); p != nil {
			packets = append(packets, p)
		}
	}
	return packets
}

// benefit counts the neighbors that lack each of this member's packets of a piece. It is nil if none lacks any.
func (t *packetTable) benefit(piece int, near []*record) (benefit *pick.Benefit) {
	for _, n := range near {
		if !t.needs(n, piece) {
			continue
		}
		held := t.of(piece)
		mine := &held.mine
		if t.pieces.has(piece) {
			mine = firstN(t.packetsIn(t.pieces.hashes[piece].Size))
		}
		for index := range mine.Difference(held.of(n.id)).EachSet() {
			if benefit == nil {
				benefit = pick.NewBenefit(mine.Len())
			}
			benefit.Add(index)
		}
	}
	return benefit
}

// needs reports whether a neighbor lacks any of a piece.
func (t *packetTable) needs(n *record, piece int) bool {
	have := t.theyHave[n.id]
	if have == nil {
		have = &n.have
	}
	return n.edition == t.roster.self.edition && !have.Test(uint(piece))
}

// gaps returns this member's bitmap, or as much as fits the room, going on from the last bitmap.
func (t *packetTable) gaps(now time.Time, room int) *gaps {
	const frameSlack, pieceHeader = 32, 5
	t.evict(now)
	self := t.roster.self
	g := &gaps{edition: uint32(self.edition), have: self.have, first: t.gapsFrom, end: MaxPieces}
	room -= len(encode(g)) + frameSlack
	for _, piece := range slices.Sorted(maps.Keys(t.byPiece)) {
		mine := &t.byPiece[piece].mine
		if piece < g.first || t.pieces.has(piece) || mine.None() {
			continue
		}
		room -= pieceHeader + min(len(runsOf(mine)), len(bitsOf(mine)))
		if len(g.begun) == maxBegun || room < 0 && len(g.begun) > 0 {
			g.end = piece
			break
		}
		g.begun = append(g.begun, begun{piece, *mine})
	}
	t.gapsFrom = g.end % MaxPieces
	return g
}

// evict lets go of whole pieces that are not being sent, and of members that are gone.
func (t *packetTable) evict(now time.Time) {
	near := t.roster.neighbors()
	for piece, held := range t.byPiece {
		switch {
		case !t.pieces.has(piece):
		case !slices.ContainsFunc(near, func(n *record) bool { return t.needs(n, piece) }):
			t.drop(piece)
		case !t.roster.within(now, held.usedAt, cacheFor):
			held.dropData()
		}
	}
	maps.DeleteFunc(t.theyHave, func(id ID, _ *set) bool { return !t.roster.isMember(id) })
}

// hearGaps puts what a neighbor has in place of what it was presumed to have.
func (t *packetTable) hearGaps(from ID, g *gaps) {
	t.theyHave[from] = &g.have
	for piece, held := range t.byPiece {
		if piece >= g.first && piece < g.end {
			delete(held.theirs, from)
		}
	}
	for i, b := range g.begun {
		t.of(b.piece).theirs[from] = &g.begun[i].packets
	}
}
