package group

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// This file has what the tests of the single types share. Whole groups are tested in internal/sim/fetchtrial.

const interval = 200 * time.Millisecond

var (
	start = time.Unix(1e9, 0)
	// tenPieces has pieces of 4 KiB.
	tenPieces = Edition{Size: 10 * minPiece, Validator: `"1"`}
)

func after(d time.Duration) time.Time { return start.Add(d) }

func setOf(numbers ...uint) set {
	var s set
	for _, n := range numbers {
		s.Set(n)
	}
	return s
}

// rosterOf returns self's view of a network whose members have all just been heard.
func rosterOf(self ID, net topology) *roster {
	recordOf := func(id ID) *record { return &record{id: id, seq: 1, budget: -1, rate: -1, hears: net[id]} }
	r := newRoster(start, recordOf(self), 0)
	for _, id := range net[self] {
		r.hearSender(start, id, []item{recordOf(id)})
	}
	for id := range net {
		r.hearRecord(start, id, recordOf(id))
	}
	r.survey(start)
	r.gathered = true
	return r
}

// clique returns a network in which all hear each other.
func clique(ids ...ID) topology {
	net := topology{}
	for _, id := range ids {
		net[id] = slices.DeleteFunc(slices.Clone(ids), func(other ID) bool { return other == id })
	}
	return net
}

// piecesOf puts all of a roster's members on one edition.
func piecesOf(r *roster, e Edition) *pieceTable {
	t := &pieceTable{self: r.self}
	t.setEdition(e)
	for _, p := range r.peers {
		p.edition = r.self.edition
	}
	return t
}

// sealedPiece stands in for a piece of tenPieces, and returns its true hash.
func sealedPiece(piece int, fill byte) (PieceHash, []byte) {
	_, length := tenPieces.Span(piece, 1)
	data := bytes.Repeat([]byte{fill}, int(length)+SealOverhead)
	h := PieceHash{Piece: piece, Size: len(data)}
	content, err := messages.BuildTree(int64(h.Size), h.Content().ChunkSize,
		func(int) ([]byte, error) { return data, nil }, func(messages.ChunkIndex, []byte) error { return nil })
	if err != nil {
		panic(err)
	}
	h.Root = content.Root
	return h, data
}

func hashOf(piece int, fill byte) PieceHash {
	h, _ := sealedPiece(piece, fill)
	return h
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 1)) }

// sent returns the items of a type that an outbox holds, and empties it.
func sent[T item](out *outbox) (found []T) {
	for _, message := range out.take().Send {
		_, items, _ := unpack(message)
		found = append(found, itemsOf[T](items)...)
	}
	return found
}

func itemsOf[T item](items []item) (found []T) {
	for _, it := range items {
		if it, ok := it.(T); ok {
			found = append(found, it)
		}
	}
	return found
}
