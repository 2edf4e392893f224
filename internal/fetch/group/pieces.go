package group

import "encoding/binary"

// A way is how a piece got here.
type way int

const (
	byRadio way = iota
	byUplink
	byResuming
	ways
)

// A pieceTable is what a member knows and holds of the pieces of one edition.
// It keeps the sets known and have, and their digest, in the member's record.
type pieceTable struct {
	self *record

	edition Edition
	count   int // 0 until it is known
	hashes  map[int]PieceHash
	ways    map[int]way
	bytes   [ways]int64
	fetched set // by this member's uplink
	// changes counts the hashes learned and the pieces lost, in any edition. It
	// tells whether a check of the file is out of date.
	changes int
}

func (t *pieceTable) setEdition(e Edition) {
	*t = pieceTable{self: t.self, edition: e, count: e.Pieces(), changes: t.changes + 1, hashes: map[int]PieceHash{}, ways: map[int]way{}}
	t.self.edition, t.self.digest, t.self.known, t.self.have = e.tag(), 0, set{}, set{}
}

// fits reports whether the edition can have such a piece, of that size when sealed.
func (t *pieceTable) fits(piece, size int) bool {
	_, length := t.edition.Span(piece, 1)
	plain := int64(size - SealOverhead)
	if t.count > 0 && piece >= t.count {
		return false
	}
	return plain >= 0 && (plain == length || plain < length && t.edition.Size < 0)
}

// learn keeps h if it fits, and overrules the hash that is known. It also
// reports whether h has replaced the hash of other bytes, which no longer count.
func (t *pieceTable) learn(h PieceHash) (learned, replaced bool) {
	old, known := t.hashes[h.Piece]
	if !t.fits(h.Piece, h.Size) || known && !h.overrules(old) {
		return false, false
	}
	replaced = known && h.Root != old.Root
	if replaced {
		t.lose(h.Piece)
	}
	if t.count == 0 && h.Size-SealOverhead <= streamPiece { // only the last piece has no seam
		t.count = h.Piece + 1
	}
	t.self.digest += binary.BigEndian.Uint32(h.Root[:]) - binary.BigEndian.Uint32(old.Root[:])
	t.self.known.Set(uint(h.Piece))
	t.hashes[h.Piece] = h
	t.changes++
	return true, replaced
}

func (t *pieceTable) has(piece int) bool { return t.self.have.Test(uint(piece)) }

// gain counts a piece as held, unless it was held already or its hash has been overruled.
func (t *pieceTable) gain(h PieceHash, how way) bool {
	if t.hashes[h.Piece].Root != h.Root || t.has(h.Piece) {
		return false
	}
	t.self.have.Set(uint(h.Piece))
	t.ways[h.Piece] = how
	t.bytes[how] += t.lengthOf(h)
	if how == byUplink {
		t.fetched.Set(uint(h.Piece))
	}
	return true
}

func (t *pieceTable) lose(piece int) {
	if t.has(piece) {
		t.self.have.Clear(uint(piece))
		t.bytes[t.ways[piece]] -= t.lengthOf(t.hashes[piece])
	}
	t.fetched.Clear(uint(piece))
	t.changes++
}

// lengthOf returns the bytes of the file in a piece, without its seam.
func (t *pieceTable) lengthOf(h PieceHash) int64 {
	return int64(min(h.Size-SealOverhead, t.edition.PieceSize()))
}

// size returns the file's size, or -1 while that is unknown.
func (t *pieceTable) size() int64 {
	if t.edition.Size < 0 && t.count > 0 {
		return int64(t.count-1)*streamPiece + t.lengthOf(t.hashes[t.count-1])
	}
	return t.edition.Size
}

// covers reports whether s is every piece.
func (t *pieceTable) covers(s *set) bool {
	return t.count > 0 && s.Len() >= uint(t.count) && int(s.Rank(uint(t.count-1))) == t.count
}

// affordable reports whether a member's budget covers a run of pieces.
func (t *pieceTable) affordable(by *record, first, count int) bool {
	_, length := t.edition.Span(first, count)
	return by.budget < 0 || by.budget > 0 && by.budget >= length
}
