package discover

import (
	"encoding/hex"
	"math"
	"testing"
)

// The library chooses the bits, but they are wire format. These were worked out
// apart from it, by the formula in docs/protocol.md.
func TestAFilterSetsTheBitsOfTheSpecification(t *testing.T) {
	f := newFilter(0xa1b2c3d4, 3, fine)
	for _, id := range []uint64{1, 0x0123456789abcdef, math.MaxUint64} {
		f.add(id)
	}
	if got, want := hex.EncodeToString(f.wire().Bits), "07ed2434147c68e2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
