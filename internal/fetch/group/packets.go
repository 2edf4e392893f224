package group

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

const (
	// maxBegun bounds the pieces in one bitmap.
	maxBegun = 128
	// lookAmong times as many packets as a turn sends are weighed for it.
	lookAmong = 64
)

// Joined is a sealed piece whose packets have all come.
type Joined struct {
	Vouch
	Data []byte
}

// A spread is who has which packets of one piece.
type spread struct {
	size   int
	data   []byte // nil until a packet comes; for a whole piece, while it is being sent
	usedAt time.Time
	mine   set // unless the piece is whole here
	theirs map[ID]*set
}

func (m *Member) spreadOf(piece int) *spread {
	s := m.rota.spreads[piece]
	if s == nil {
		s = &spread{size: m.vouches[piece].Size, theirs: map[ID]*set{}}
		m.rota.spreads[piece] = s
	}
	return s
}

func (s *spread) of(id ID) *set {
	if s.theirs[id] == nil {
		s.theirs[id] = new(set)
	}
	return s.theirs[id]
}

func (m *Member) packetsIn(size int) int { return int(ceilDiv(int64(size), int64(m.plan.packetSize))) }

// presume is the paper's two-hop knowledge: all who hear a packet's sender have it now.
func (m *Member) presume(from ID, p *packet) {
	s := m.spreadOf(p.piece)
	for _, id := range m.topology[m.self.id] {
		if id == from || slices.Contains(m.topology[id], from) {
			s.of(id).Set(uint(p.index))
		}
	}
}

func (m *Member) sendPacket(p *packet) {
	m.presume(m.self.id, p)
	m.say(p)
}

func (m *Member) hearPacket(now time.Time, from ID, p *packet) {
	if !m.inTurns() || p.edition != uint32(m.self.edition) {
		return
	}
	m.sawTurn(now, from, p.turn)
	offset := p.index * m.plan.packetSize
	_, length := m.edition.Span(p.piece, 1)
	if len(p.data) == 0 || len(p.data) != min(m.plan.packetSize, p.size-offset) || int64(p.size) > length+SealOverhead {
		return
	}
	m.presume(from, p)
	if p.turn > m.rota.relayed && slices.Contains(p.rebroadcasts, m.self.id) {
		m.rota.relayed = p.turn
		m.sendPacket(p)
	}
	s := m.spreadOf(p.piece)
	if s.size = cmp.Or(s.size, p.size); s.size != p.size || m.self.have.Test(uint(p.piece)) || s.mine.Test(uint(p.index)) {
		return
	}
	if s.data == nil {
		s.data = make([]byte, s.size)
	}
	copy(s.data[offset:], p.data)
	s.mine.Set(uint(p.index))
	m.progressAt = now
	m.join(p.piece)
}

// join hands a piece to the store, once it has all its packets and a vouch to be proved by.
func (m *Member) join(piece int) {
	v, known := m.vouches[piece]
	if s := m.rota.spreads[piece]; known && s != nil && s.data != nil && int(s.mine.Count()) == m.packetsIn(s.size) {
		m.out.Joined = append(m.out.Joined, Joined{v, s.data})
	}
}

// packet returns one that this member holds, or nil if the store cannot give it.
func (m *Member) packet(now time.Time, piece, index int) *packet {
	s := m.spreadOf(piece)
	if m.self.have.Test(uint(piece)) && int(s.mine.Count()) != m.packetsIn(m.vouches[piece].Size) {
		if s.data = m.options.Load(m.vouches[piece]); s.data == nil {
			m.Lost(piece)
			return nil
		}
		s.size, s.mine = len(s.data), *new(set).FlipRange(0, uint(m.packetsIn(len(s.data))))
	}
	if !s.mine.Test(uint(index)) {
		return nil
	}
	s.usedAt = now
	data := s.data[index*m.plan.packetSize:]
	return &packet{edition: uint32(m.self.edition), piece: piece, size: s.size, index: index, data: data[:min(len(data), m.plan.packetSize)]}
}

// nextFresh returns the next packet of this member's own portion, to be rebroadcast to all.
func (m *Member) nextFresh(now time.Time) []*packet {
	for r := &m.rota; len(r.fresh) > 0; r.fresh, r.nextNew = r.fresh[1:], 0 {
		if p := m.packet(now, r.fresh[0], r.nextNew); p != nil {
			r.nextNew++
			p.rebroadcasts = m.topology.rebroadcasters(m.self.id)
			return []*packet{p}
		}
	}
	return nil
}

// beneficial returns up to most packets with the highest benefit: the neighbors that lack them.
func (m *Member) beneficial(now time.Time, most int) (packets []*packet) {
	type candidate struct{ piece, index, benefit int }
	var candidates []candidate
	near, offered := m.neighbors(), m.self.have.Clone()
	for piece, s := range m.rota.spreads {
		if s.mine.Any() {
			offered.Set(uint(piece))
		}
	}
	for i := range offered.EachSet() {
		piece, benefits := int(i), []int(nil)
		for _, n := range near {
			if m.hasPiece(n, piece) {
				continue
			}
			s := m.spreadOf(piece)
			mine := &s.mine
			if m.self.have.Test(i) {
				mine = new(set).FlipRange(0, uint(m.packetsIn(m.vouches[piece].Size)))
			}
			if mine.DifferenceCardinality(s.of(n.id)) == 0 {
				continue
			}
			if benefits == nil {
				benefits = make([]int, mine.Len())
			}
			for index := range mine.Difference(s.of(n.id)).EachSet() {
				benefits[index]++
			}
		}
		for index, benefit := range benefits {
			if benefit > 0 {
				candidates = append(candidates, candidate{piece, index, benefit})
			}
		}
		if len(candidates) >= lookAmong*most {
			break
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.benefit - a.benefit })
	for _, c := range candidates[:min(most, len(candidates))] {
		if p := m.packet(now, c.piece, c.index); p != nil {
			packets = append(packets, p)
		}
	}
	return packets
}

// hasPiece reports whether a neighbor needs nothing of a piece.
func (m *Member) hasPiece(n *record, piece int) bool {
	if n.edition != m.self.edition {
		return true
	}
	if have := m.rota.theyHave[n.id]; have != nil {
		return have.Test(uint(piece))
	}
	return n.have.Test(uint(piece))
}

// gaps returns this member's bitmap, or as much as fits, going on from the last.
// It also lets go of whole pieces that are not being sent.
func (m *Member) gaps(now time.Time) *gaps {
	r, near := &m.rota, m.neighbors()
	g := &gaps{edition: uint32(m.self.edition), have: m.self.have, first: r.gapsFrom, end: MaxPieces}
	room := m.options.Room - len(encode(g)) - 32
	for _, piece := range slices.Sorted(maps.Keys(r.spreads)) {
		switch s := r.spreads[piece]; {
		case m.self.have.Test(uint(piece)):
			if !slices.ContainsFunc(near, func(n *record) bool { return !m.hasPiece(n, piece) }) {
				delete(r.spreads, piece)
			} else if !m.lately(now, s.usedAt, failAfter) {
				s.data, s.mine = nil, set{}
			}
		case piece < g.first || piece >= g.end || s.mine.None():
		default:
			room -= 5 + min(len(runsOf(&s.mine)), len(bitsOf(&s.mine)))
			if len(g.begun) == maxBegun || room < 0 && len(g.begun) > 0 {
				g.end = piece
			} else {
				g.begun = append(g.begun, begun{piece, s.mine})
			}
		}
	}
	r.gapsFrom = g.end % MaxPieces
	maps.DeleteFunc(r.theyHave, func(id ID, _ *set) bool { return m.topology[id] == nil })
	return g
}

// hearGaps puts what a neighbor has in place of what it was presumed to have.
func (m *Member) hearGaps(from ID, g *gaps) {
	if !m.inTurns() || g.edition != uint32(m.self.edition) {
		return
	}
	m.rota.theyHave[from] = &g.have
	for piece, s := range m.rota.spreads {
		if piece >= g.first && piece < g.end {
			delete(s.theirs, from)
		}
	}
	for i, b := range g.begun {
		m.spreadOf(b.piece).theirs[from] = &g.begun[i].packets
	}
}
