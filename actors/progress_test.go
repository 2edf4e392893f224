package actors

import (
	"strings"
	"testing"
)

func TestChunkMapNeverRoundsToNoneOrAll(t *testing.T) {
	for _, c := range []struct {
		chunks int
		isHeld func(uint) bool
		digits string
		held   int
	}{
		{0, nil, "", 0},
		{4, func(i uint) bool { return i != 1 }, "9099", 3},
		{257, func(i uint) bool { return i == 256 }, strings.Repeat("0", 255) + "5", 1},
		{256_000, func(i uint) bool { return i == 0 }, "1" + strings.Repeat("0", 255), 1},
		{256_000, func(i uint) bool { return i != 0 }, "8" + strings.Repeat("9", 255), 255_999},
	} {
		if digits, held := chunkMap(c.chunks, c.isHeld); digits != c.digits || held != c.held {
			t.Errorf("%d chunks give %s and %d, want %s and %d", c.chunks, digits, held, c.digits, c.held)
		}
	}
}
