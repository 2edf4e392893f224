package fetchtrial

import (
	"fmt"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

func TestPerPeerBeatsPerPacket(t *testing.T) {
	if testing.Short() {
		t.Skip("all of it runs on one goroutine")
	}
	for members := 2; members <= 10; members++ {
		var took []time.Duration
		for _, d := range distributions[1:] {
			r, err := Run(Setup{Members: members, Size: 128 << 10, Distribution: d, Seed: *seed, Packet: 500, Air: paperAir, Loss: layers(max(members, 4), 0)})
			if err != nil {
				t.Fatal(err)
			}
			took = append(took, r.Time)
		}
		t.Log(members, took)
		if took[0] >= took[1] {
			t.Errorf("%d members: per-peer is not the first", members)
		}
	}
}

// On a slow air a DONE waits long behind its sender's packets, which must not start a second turn.
func TestPerPeerKeepsToOneTurnOnABusyAir(t *testing.T) {
	if testing.Short() {
		t.Skip("all of it runs on one goroutine")
	}
	const packets, relays = 1024, 3
	slow := air.Model{UnicastMbit: 1, BroadcastMbit: 1, Tries: 1}
	r, err := Run(Setup{Members: 10, Size: packets * 500, Distribution: config.PerPeer, Seed: *seed, Packet: 500, Air: slow, Loss: layers(10, 0)})
	if err != nil {
		t.Fatal(err)
	}
	t.Log(r.Time, r.Air.Broadcasts)
	if r.Air.Broadcasts > 2*relays*packets {
		t.Errorf("%d frames for %d packets, each of which is needed at most %d times", r.Air.Broadcasts, packets, relays)
	}
}

// paperAir is 802.11's basic rate.
var paperAir = air.Model{UnicastMbit: 2, BroadcastMbit: 2, Tries: 7}

// BenchmarkDistributions gives the virtual seconds of docs/fetch.md.
func BenchmarkDistributions(b *testing.B) {
	measure := func(name string, s Setup) {
		for _, s.Distribution = range distributions {
			b.Run(name+"/"+string(s.Distribution), func(b *testing.B) {
				s.Seed = *seed
				r, err := Run(s)
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(r.Time.Seconds(), "virtual-s")
			})
		}
	}
	for members := 2; members <= 10; members++ {
		measure(fmt.Sprint("paper/", members), Setup{Members: members, Size: 1 << 20, Packet: 500, Air: paperAir, Loss: layers(max(members, 4), 0)})
	}
	big := Setup{Members: 10, Size: 20 * MB, Rate: 500 * kB, Latency: 5 * ms, Air: air.Flat}
	measure("lossless", big)
	big.Loss = everywhere(0.1)
	measure("lossy", big)
	big.Loss = layers(10, 0.1)
	measure("hops", big)
}

// BenchmarkSlowAir shows what stating the rate of slow air is worth, which should be little.
func BenchmarkSlowAir(b *testing.B) {
	const seeds = 10
	for _, rate := range []int64{0, 2 * MB / 8} {
		b.Run(fmt.Sprint("rate=", rate), func(b *testing.B) {
			var took time.Duration
			for i := range uint64(seeds) {
				r, err := Run(Setup{Members: 10, Size: MB, Distribution: config.Coded, Seed: *seed + i, Air: paperAir, Prepare: func(c *world.Channel) {
					c.Info.Rate, c.Info.Overhead = rate, c.Headers
				}})
				if err != nil {
					b.Fatal(err)
				}
				took += r.Time
			}
			b.ReportMetric(took.Seconds()/seeds, "virtual-s")
		})
	}
}
