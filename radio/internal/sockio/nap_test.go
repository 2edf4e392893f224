package sockio

import (
	"testing"
	"time"

	"github.com/passby-net/passby/radio"
)

const ethernetMTU = 1472

func TestNaps(t *testing.T) {
	r, now := NewCoalescer(1<<20), time.Unix(1, 0)
	naps := func(reads, frames int, every time.Duration) (count int) {
		for range reads {
			if now = now.Add(every); r.Nap(now, frames, frames*ethernetMTU) > 0 {
				count++
			}
		}
		return count
	}
	for _, c := range []struct {
		name          string
		reads, frames int
		every         time.Duration
		least, most   int
	}{
		{"beacons", 100, 1, 100 * time.Millisecond, 0, 0},
		{"first frames", promptFrames - 2, 1, 600 * time.Microsecond, 0, 0},
		{"steady stream", 100, 4, napTime, 100, 100},
		{"nothing read", 1, 0, napTime, 0, 0},
		{"after silence", 1, 1, time.Second, 0, 0},
		{"large batches", 100, 45, napTime, 0, 0},
		{"fast stream", 1000, 1, 10 * time.Microsecond, 0, 5},
	} {
		if got := naps(c.reads, c.frames, c.every); got < c.least || got > c.most {
			t.Errorf("%s: %d naps, want %d to %d", c.name, got, c.least, c.most)
		}
	}
	naps(100, 4, napTime)
	for _, origin := range []radio.Addr{"a", "b", "c", "d", "e"} {
		r.Hear(now, origin)
	}
	if got := r.Nap(now.Add(napTime), 4, 4*ethernetMTU); got != crowdNapTime {
		t.Errorf("a stream in a crowd naps %v, want %v", got, crowdNapTime)
	}
}
