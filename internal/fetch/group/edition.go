package group

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"

	"github.com/passby-net/passby/messages"
)

const (
	// Seam is how many of the next piece's bytes a piece repeats. They show an
	// origin that gives each request other bytes under one validator.
	Seam = 64
	// MaxPieces keeps a set of pieces to 8 KiB.
	MaxPieces = 1 << 16
	// MaxValidator is more than any usual ETag takes.
	MaxValidator = 255

	// A file has fewPieces, which divide evenly among 2, 4, 5, 8 or 10, until they
	// reach usualPiece; and then at most manyPieces, until they reach maxPiece.
	fewPieces, manyPieces = 40, 512
	minPiece, usualPiece  = 4 << 10, 128 << 10
	maxPiece              = messages.MaxChunkSize - Seam - SealOverhead
	// streamPiece is for a file of unknown length.
	streamPiece = 512 << 10
)

// An ID names a member for one download. It is random, and never 0.
type ID uint32

// An Edition is one version of the file. Pieces of two are never mixed.
type Edition struct {
	Size      int64  `json:"size"`                // -1 if the origin does not say
	Validator string `json:"validator,omitempty"` // strong, if the file is split
	// Source is the member that fetches the whole file in one request, or 0 if the file is split.
	Source ID `json:"source,omitempty"`
	// Attempt tells a source's requests apart, since their bytes may differ.
	Attempt int `json:"attempt,omitempty"`
}

// PieceSize follows from the size alone, so that groups that meet can merge.
func (e Edition) PieceSize() int {
	if e.Size < 0 {
		return streamPiece
	}
	few := min(max(ceilDiv(e.Size, fewPieces), minPiece), usualPiece)
	return int(min(max(few, ceilDiv(e.Size, manyPieces)), maxPiece))
}

// Pieces returns how many pieces the file has, or 0 if the size is unknown. An empty file has one.
func (e Edition) Pieces() int {
	if e.Size < 0 {
		return 0
	}
	return int(max(ceilDiv(e.Size, int64(e.PieceSize())), 1))
}

// MaxSize returns the most bytes that a file with such pieces can have.
func (e Edition) MaxSize() int64 { return MaxPieces * int64(e.PieceSize()) }

// Span returns the offset and length of a run of pieces, with the last one's seam.
func (e Edition) Span(first, count int) (offset, length int64) {
	offset, length = int64(first)*int64(e.PieceSize()), int64(count)*int64(e.PieceSize())+Seam
	if e.Size >= 0 {
		length = min(length, e.Size-offset)
	}
	return offset, length
}

func (e Edition) tag() uint64 {
	sum := sha256.Sum256(encode(&e))
	return max(binary.BigEndian.Uint64(sum[:]), 1)
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// A PieceHash is the hash of a sealed piece, as the member that fetched the piece announces it.
type PieceHash struct {
	Piece int
	Round int // how many earlier hashes of the piece it overrules
	By    ID
	Size  int // sealed
	Root  messages.Hash
}

// Content is the sealed piece, which is one chunk.
func (h PieceHash) Content() messages.Content {
	return messages.Content{Size: int64(h.Size), ChunkSize: max(h.Size, messages.MinChunkSize), Root: h.Root}
}

// Proves reports whether sealed is the piece.
func (h PieceHash) Proves(sealed []byte) bool { return h.Content().Proves(0, sealed, nil) }

func (h PieceHash) overrules(old PieceHash) bool {
	return cmp.Or(cmp.Compare(h.Round, old.Round), bytes.Compare(h.Root[:], old.Root[:])) > 0
}
