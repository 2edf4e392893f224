package group

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
)

func sample() []byte {
	some, most := *new(set).Set(1).Set(3), *new(set).FlipRange(2, 300)
	return pack(0x01020304, 1400,
		&record{
			id: 0x01020304, seq: 5, busy: true, peers: 2, budget: -1, paid: 300, rate: -1, claim: 3, claimed: 2,
			plan: version{1, 2, 0x0a0b0c0d}, hears: []ID{0x0a0b0c0d}, edition: 0xe1e2e3e4e5e6e7e8, digest: 0xd1d2d3d4, known: most, have: some,
		},
		&plan{version{1, 3, 0x0a0b0c0d}, Edition{Size: 20000, Validator: `"1"`}, 0x51525354, config.PerPeer, 500, []portion{{0x0a0b0c0d, some}}},
		&hashes{0xe1e2e3e4e5e6e7e8, []PieceHash{{Piece: 4, By: 0x01020304, Size: 3644, Root: [32]byte{0xff}}}},
		&packet{0xe5e6e7e8, 9, 4, 3644, 7, []ID{0x0a0b0c0d}, []byte("data")},
		&gaps{0xe5e6e7e8, some, 0, 5, []begun{{4, some}}},
		&done{10, 0, []ID{0x0a0b0c0d}},
	)[0]
}

func TestTheFormatStays(t *testing.T) {
	key := NewKey("secret", "https://example.org/file", "")
	for _, c := range []struct {
		got  []byte
		want string
	}{
		{sample(), "01020304" +
			"012f010203040504000000000200ad0200030201020a0b0c0d00010a0b0c0de1e2e3e4e5e6e7e8d1d2d3d40602aa02030a" +
			"022001030a0b0c0da19c010322312200000000005152535401f403010a0b0c0d030a" +
			"0331e1e2e3e4e5e6e7e801040001020304bc1cff00000000000000000000000000000000000000000000000000000000000000" +
			"0413e5e6e7e80904bc1c07010a0b0c0d0464617461" +
			"050ce5e6e7e8030a00050104030a" +
			"06070a00010a0b0c0d"},
		{key.Seal([]byte("message")), "ad29897e15088a7d86fc17e100e8e6c75892953df1f189b68265a124ed79f6e8d1d5b7"},
	} {
		if got := hex.EncodeToString(c.got); got != c.want {
			t.Errorf("got %s", got)
		}
	}
	piece := key.SealPiece(1, []byte("piece"))
	_, asAnother := key.openPiece(2, piece)
	_, asMessage := key.Open(piece)
	_, apart := key.Apart().openPiece(1, piece)
	if plain, _ := key.openPiece(1, piece); string(plain) != "piece" || asAnother || asMessage || apart {
		t.Error("a piece opens as what it is, and nothing else")
	}
}

// A member may be faulty, so nothing that the key opens may crash another.
func FuzzMessages(f *testing.F) {
	f.Add(sample())
	f.Fuzz(func(t *testing.T, message []byte) {
		from, items, ok := unpack(message)
		if !ok || len(items) == 0 {
			return
		}
		again := pack(from, 1<<20, items...)[0]
		if _, items, ok = unpack(again); !ok || !bytes.Equal(pack(from, 1<<20, items...)[0], again) {
			t.Fatalf("%x does not come back", again)
		}
		now := time.Unix(1e9, 0)
		m := New(now, Options{Budget: -1, Room: 1400, Peers: 1, Load: func(PieceHash) []byte { return nil }}, rand.New(rand.NewPCG(1, 1)))
		m.self.id = 0x0a0b0c0d
		for range 20 {
			m.Heard(now, message)
			now = now.Add(150 * time.Millisecond)
			m.Step(now)
		}
	})
}
