package group

import (
	"bytes"
	"testing"

	"github.com/passby-net/passby/config"
)

func TestAssembledPacketsCountOnlyOnceTheStoreHasProvedThem(t *testing.T) {
	m := New(start, Options{Budget: 0, Room: 1400}, seeded())
	h, right := sealedPiece(0, 1)
	_, wrong := sealedPiece(0, 2)
	hear := func(items ...item) { m.Heard(start, pack('B', 1<<20, items...)[0]) }
	hear(&record{id: 'B', hears: []ID{m.self.id}},
		&plan{version: version{epoch: 1, by: 'B'}, edition: tenPieces, distribution: config.PerPeer, packetSize: packetSize},
		&hashes{tenPieces.tag(), []PieceHash{h}})
	for _, sealed := range [][]byte{wrong, right} {
		for i := range m.turns.packets.packetsIn(h.Size) {
			hear(packetOf(m.roster, sealed, i))
		}
		got := m.Step(start).Assembled
		if len(got) != 1 || !bytes.Equal(got[0].Data, sealed) || m.Status().Radio != 0 {
			t.Fatalf("%d pieces are assembled, and %d bytes count", len(got), m.Status().Radio)
		}
		if got[0].Proves(got[0].Data) {
			m.Gained(start, got[0].PieceHash)
		} else {
			m.Rejected(0)
		}
	}
	m.Rejected(0) // wrong packets do not take away a piece that the store holds
	if got := m.Status().Radio; got != minPiece {
		t.Errorf("%d bytes count", got)
	}
}
