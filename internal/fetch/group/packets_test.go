package group

import (
	"bytes"
	"slices"
	"testing"
)

const packetSize = 500

// packetOf cuts a packet out of a sealed piece 0.
func packetOf(r *roster, sealed []byte, index int) *packet {
	data := sealed[index*packetSize:]
	return &packet{edition: uint32(r.self.edition), size: len(sealed), index: index, data: data[:min(len(data), packetSize)]}
}

// packetsOf returns a table whose store answers every request with stored.
func packetsOf(r *roster, stored []byte) *packetTable {
	return newPacketTable(r, piecesOf(r, tenPieces), packetSize, func(PieceHash) []byte { return stored })
}

func addAll(table *packetTable, sealed []byte) {
	for i := range table.packetsIn(len(sealed)) {
		table.add(packetOf(table.roster, sealed, i))
	}
}

// Once E is heard to send what only D lacked, it is of no benefit for A to send it.
func TestBenefitFollowsWhatIsOverheard(t *testing.T) {
	_, sealed := sealedPiece(0, 1)
	table := packetsOf(rosterOf('A', figure3()), nil)
	hear := func(from ID, index int) {
		p := packetOf(table.roster, sealed, index)
		table.presume(from, p)
		table.add(p)
	}
	want := func(indexes ...int) {
		t.Helper()
		var got []int
		for _, p := range table.beneficial(start, paperBurst) {
			got = append(got, p.index)
		}
		if !slices.Equal(got, indexes) {
			t.Errorf("would send %v, want %v", got, indexes)
		}
	}
	hear('B', 0)
	hear('B', 1)
	want(0, 1)
	hear('E', 0)
	want(1)
	table.hearGaps('E', &gaps{end: MaxPieces, begun: []begun{{0, setOf(0)}}})
	table.hearGaps('D', &gaps{end: MaxPieces})
	want(1, 0) // D has lost both, and E the second
}

// The wrong packets come first, and then the piece by the uplink.
func TestAHeldPieceIsSentOnlyAsTheStoreHasIt(t *testing.T) {
	h, right := sealedPiece(0, 1)
	_, wrong := sealedPiece(0, 2)
	table := packetsOf(rosterOf('A', clique('A', 'B')), right)
	addAll(table, wrong)
	table.pieces.learn(h)
	table.pieces.gain(h, byUplink)
	var got []byte
	for _, p := range table.beneficial(start, paperBurst) {
		got = append(got, p.data...)
	}
	if !bytes.Equal(got, right) {
		t.Errorf("sends %d bytes that begin with %x", len(got), got[:min(len(got), 4)])
	}
}

func TestAPieceThatTheStoreGivesWrongIsLost(t *testing.T) {
	h := hashOf(0, 1)
	_, wrong := sealedPiece(0, 2)
	for _, stored := range [][]byte{nil, wrong, wrong[:100]} {
		table := packetsOf(rosterOf('A', clique('A', 'B')), stored)
		table.pieces.learn(h)
		table.pieces.gain(h, byUplink)
		if got := table.beneficial(start, paperBurst); len(got) > 0 || table.pieces.has(0) {
			t.Errorf("sends %d packets, and holds the piece: %v", len(got), table.pieces.has(0))
		}
	}
}

func TestAPacketOfTheWrongSizeDoesNotBlockItsPiece(t *testing.T) {
	h, right := sealedPiece(0, 1)
	r := rosterOf('A', clique('A', 'B'))
	short := packetOf(r, right[:3*packetSize], 0)
	if packetsOf(r, nil).wellFormed(short) {
		t.Error("the edition does not give the size")
	}
	// In a file of unknown length, only the hash gives the size.
	table := newPacketTable(r, piecesOf(r, Edition{Size: -1, Source: 'B'}), packetSize, nil)
	if !table.wellFormed(short) || !table.add(short) {
		t.Fatal("a piece may not be short")
	}
	table.pieces.learn(h)
	if _, whole := table.assembled(0); whole || table.wellFormed(short) {
		t.Error("the size still counts, against the hash")
	}
	addAll(table, right)
	if got, whole := table.assembled(0); !whole || !got.Proves(got.Data) {
		t.Error("the right packets do not make the piece")
	}
}

func TestBitmapsThatDoNotFitGoOnFromEachOther(t *testing.T) {
	table := packetsOf(rosterOf('A', clique('A', 'B')), nil)
	for piece := range 5 {
		table.add(&packet{piece: piece, size: 1000, data: make([]byte, packetSize)})
	}
	var named []int
	for range 3 {
		for _, b := range table.gaps(start, 55).begun {
			named = append(named, b.piece)
		}
	}
	if !slices.Equal(named, []int{0, 1, 2, 3, 4}) {
		t.Errorf("three bitmaps name %v", named)
	}
}
