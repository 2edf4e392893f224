package group

import (
	"encoding/binary"
	"time"

	"github.com/passby-net/passby/config"
)

// A way is how a piece got here.
type way int

const (
	byRadio way = iota
	byUplink
	byResuming
	ways
)

// A table is what a member knows of the pieces of one edition. Their sets are in its record.
type table struct {
	edition     Edition
	pieces      int // 0 until it is known
	vouches     map[int]Vouch
	vouchesSaid map[int]*said
	ways        map[int]way
	bytes       [ways]int64
	fetched     set // by this member
	changes     int // counts the vouches learned, of any edition
}

func (m *Member) setEdition(e Edition) {
	m.table = table{
		edition: e, pieces: e.Pieces(), changes: m.changes + 1,
		vouches: map[int]Vouch{}, vouchesSaid: map[int]*said{}, ways: map[int]way{},
	}
	m.self.edition, m.self.digest, m.self.known, m.self.have = e.tag(), 0, set{}, set{}
}

// learn keeps v if it is possible and overrules what is known.
func (m *Member) learn(v Vouch) bool {
	_, length := m.edition.Span(v.Piece, 1)
	plain := int64(v.Size - SealOverhead)
	if m.pieces > 0 && v.Piece >= m.pieces || plain < 0 || plain > length || m.edition.Size >= 0 && plain != length {
		return false
	}
	old, known := m.vouches[v.Piece]
	if known && !v.overrules(old) {
		return false
	}
	if known && v.Root != old.Root {
		m.Lost(v.Piece)
	}
	if m.pieces == 0 && plain <= streamPiece { // only the last has no seam
		m.pieces = v.Piece + 1
	}
	m.self.digest += binary.BigEndian.Uint32(v.Root[:]) - binary.BigEndian.Uint32(old.Root[:])
	m.self.known.Set(uint(v.Piece))
	m.vouches[v.Piece], m.vouchesSaid[v.Piece], m.stale = v, &said{}, true
	m.changes++
	m.out.Keep = append(m.out.Keep, v)
	return true
}

func (m *Member) want(v Vouch) {
	if m.plan.distribution == config.Coded {
		m.out.Want = append(m.out.Want, v)
	} else {
		m.join(v.Piece)
	}
}

// Gained records that the store holds the piece that v vouches for.
func (m *Member) Gained(now time.Time, v Vouch) {
	how := byRadio
	if m.plan == nil {
		how = byResuming
	}
	m.gain(now, v, how)
}

func (m *Member) gain(now time.Time, v Vouch, how way) {
	if m.vouches[v.Piece].Root != v.Root || m.self.have.Test(uint(v.Piece)) {
		return
	}
	m.self.have.Set(uint(v.Piece))
	m.ways[v.Piece], m.progressAt, m.stale = how, now, true
	m.bytes[how] += m.lengthOf(v)
}

// Lost records that the store does not hold a piece after all.
func (m *Member) Lost(piece int) {
	if m.self.have.Test(uint(piece)) {
		m.self.have.Clear(uint(piece))
		m.bytes[m.ways[piece]] -= m.lengthOf(m.vouches[piece])
	}
	m.fetched.Clear(uint(piece))
	delete(m.rota.spreads, piece)
	m.changes++
}

// lengthOf returns the bytes of the file in a piece, without its seam.
func (m *Member) lengthOf(v Vouch) int64 {
	return int64(min(v.Size-SealOverhead, m.edition.PieceSize()))
}

func (m *Member) size() int64 {
	if m.edition.Size < 0 && m.pieces > 0 {
		return int64(m.pieces-1)*streamPiece + m.lengthOf(m.vouches[m.pieces-1])
	}
	return m.edition.Size
}

// covers reports whether s is every piece.
func (m *Member) covers(s *set) bool {
	return m.pieces > 0 && s.Len() >= uint(m.pieces) && int(s.Rank(uint(m.pieces-1))) == m.pieces
}
