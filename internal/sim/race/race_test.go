package race

import (
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/sim/world"
)

func meanBlast(r Race, seeds uint64) (mean Goodput) {
	for seed := range seeds {
		g := r.Blast(seed + 1)
		mean.Unicast += g.Unicast / float64(seeds)
		mean.Broadcast += g.Broadcast / float64(seeds)
	}
	return mean
}

// With -v this prints the table of docs/wifi-model.md.
func TestBlastsAgreeWithNS3(t *testing.T) {
	for _, r := range All() {
		got := meanBlast(r, 3)
		t.Logf("| %s | %s | %s |", r.Name, compare(r.NS3.Unicast, got.Unicast), compare(r.NS3.Broadcast, got.Broadcast))
		check := func(what string, got, want, tolerance float64) {
			if math.Abs(got-want) > tolerance*want {
				t.Errorf("%s: %s carries %.3f MB/s on the model, and %.3f on ns-3", r.Name, what, got, want)
			}
		}
		check("the better way", got.Best(), r.NS3.Best(), 0.2)
		check("broadcast", got.Broadcast, r.NS3.Broadcast, 0.12)
		if r.Name != "all" { // a known difference: there ns-3's unicast collapses further
			check("unicast", got.Unicast, r.NS3.Unicast, 0.3)
		}
	}
}

func TestNodesRaceAndASeedReplays(t *testing.T) {
	for _, name := range []string{"hidden-holders", "chain", "all", "fair-ap"} {
		r, _ := Named(name)
		r.Files, r.Size, r.Lasts = 2, 50_000, min(r.Lasts, 2*time.Second)
		s, tapped := r.NewScene(1), 0
		s.Channel.Tap = func(world.Transmission) { tapped++ }
		first, err := s.RunNodes(t.Context())
		again, againErr := r.Run(t.Context(), 1)
		if err := errors.Join(err, againErr, s.Close()); err != nil {
			t.Fatal(err)
		}
		if !first.Finished || first.Goodput*first.Took.Seconds() < 0.099 || first != again || tapped == 0 || (first.Others.TCP > 0) != (r.Rival != nil) {
			t.Errorf("%s: first %+v in %d frames, then %+v", name, first, tapped, again)
		}
	}
}

func compare(ns3, model float64) string {
	if ns3 == 0 {
		return "- | - | -"
	}
	return fmt.Sprintf("%.3f | %.3f | %+d%%", ns3, model, int(math.Round(100*(model/ns3-1))))
}

// BenchmarkPassby reports passby's goodput in each race, over that of a blast on the same model.
func BenchmarkPassby(b *testing.B) {
	for _, r := range All() {
		b.Run(r.Name, func(b *testing.B) {
			blast := meanBlast(r, 3).Best()
			b.ResetTimer()
			var score, ping, tcp float64
			for seed := range uint64(b.N) {
				result, err := r.Run(b.Context(), seed+1)
				if err != nil {
					b.Fatal(err)
				}
				score, ping, tcp = score+result.Goodput/blast, ping+1000*result.Others.Ping.Seconds(), tcp+result.Others.TCP
			}
			b.ReportMetric(score/float64(b.N), "of_blast")
			if r.Rival != nil {
				b.ReportMetric(ping/float64(b.N), "ping_ms")
				b.ReportMetric(tcp/float64(b.N), "tcp_MB/s")
			}
		})
	}
}
