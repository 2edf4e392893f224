package spread_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
)

// with returns the default scenario, changed by words such as nodes=10.
func with(t testing.TB, settings ...string) scenario.Scenario {
	t.Helper()
	s := scenario.Default()
	for word := range strings.FieldsSeq(strings.Join(settings, " ")) {
		key, value, _ := strings.Cut(word, "=")
		if err := s.Set(key, value); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func run(t testing.TB, s scenario.Scenario, seed uint64) spread.Result {
	t.Helper()
	r, err := spread.Run(t.Context(), s, seed)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func meanDelay(t testing.TB, s scenario.Scenario, runs int) (mean float64) {
	t.Helper()
	for seed := range uint64(runs) {
		r := run(t, s, seed+1)
		if !r.Finished {
			t.Fatalf("seed %d: only %.3f have the file after %g s", seed+1, r.CompleteFraction, r.Ran)
		}
		mean += r.Delay / float64(runs)
	}
	return mean
}

const city = "mobility=street-grid nodes=16529 area=3000x7000 range=150 rate=1MB/s size=20MB chunk_size=1MB duration=15m"

// BenchmarkSpeed runs each scenario to its end, also when everyone has the file sooner.
func BenchmarkSpeed(b *testing.B) {
	for _, c := range [][2]string{
		{"contact/250", "duration=10000s"},
		{"contact/1000", "duration=10000s nodes=1000 area=2000"},
		{"contact/4000", "duration=10000s nodes=4000 area=4000"},
		{"contact/city", city},
		{"contact/city-trips", city + " stay=5m"},
		{"frame/250", "engine=frame duration=10000s"},
		{"frame/short-250", "engine=frame duration=500s sources=25"},
		{"frame/short-1000", "engine=frame duration=500s sources=100 nodes=1000 area=2000"},
	} {
		b.Run(c[0], func(b *testing.B) {
			var r spread.Result
			for b.Loop() {
				r = run(b, with(b, c[1], "run_on=true"), 1)
			}
			b.ReportMetric(r.CompleteFraction, "complete")
			b.ReportMetric(r.Last, "last-s")
			b.ReportMetric(float64(r.Contacts), "contacts")
			b.ReportMetric(float64(r.Frames), "frames")
		})
	}
}

// BenchmarkStrategies gives the mean delay of 20 runs in the setting of the PACS paper.
func BenchmarkStrategies(b *testing.B) {
	for _, mobility := range []string{"random-trip", "community"} {
		for _, area := range []int{300, 1000} {
			b.Run(fmt.Sprint(mobility, "/", area), func(b *testing.B) {
				for b.Loop() {
					for _, strategy := range []string{"sequential", "random", "pacs", "oracle"} {
						b.ReportMetric(meanDelay(b, with(b, fmt.Sprint("area=", area), "mobility="+mobility, "strategy="+strategy), 20), strategy+"-s")
					}
				}
			})
		}
	}
}

// BenchmarkAgreement gives both engines a sparse crowd, whose contacts are nearly
// all between two, and a file that takes many of them.
func BenchmarkAgreement(b *testing.B) {
	const pairs = "nodes=16 area=250 size=6MB"
	for b.Loop() {
		contact, frame := meanDelay(b, with(b, pairs), 10), meanDelay(b, with(b, pairs, "engine=frame"), 10)
		b.ReportMetric(contact, "contact-s")
		b.ReportMetric(frame, "frame-s")
	}
}

// BenchmarkRaces predicts the scores of the pair and crowd races of tests/race.
func BenchmarkRaces(b *testing.B) {
	const flat, wifi = "rate=24Mbit/s", "rate=54Mbit/s broadcast_rate=6Mbit/s tries=7"
	for _, c := range []struct {
		name, settings string
		model          air.Model
	}{
		{"pair-flat", flat + " loss=0.1 nodes=2 size=16MB", air.Flat},
		{"pair-wifi", wifi + " loss=0.1 nodes=2 size=32MB", air.WiFi},
		{"few-wifi", wifi + " loss=0.1 nodes=4 size=8MB", air.WiFi},
		{"crowd-wifi", wifi + " loss=0.1 nodes=17 size=8MB", air.WiFi},
		{"crowd-10", flat + " loss=0.1 nodes=17 size=16MB", air.Flat},
		{"crowd-30", flat + " loss=0.3 nodes=17 size=16MB", air.Flat},
	} {
		b.Run(c.name, func(b *testing.B) {
			// As in the races, the nodes are running before they come within range.
			const apart, seeds = 2, 3
			s := with(b, "engine=frame mobility=still area=1 chunk_size=128KiB beacon_interval=100ms partitions=0s-2s parts=17", c.settings)
			for b.Loop() {
				score := 0.0
				for seed := range uint64(seeds) {
					score += float64(s.Size) / (run(b, s, seed+1).Last - apart) / c.model.Limit(s.Faults.Loss, s.Nodes-1) / seeds
				}
				b.ReportMetric(score, "score")
			}
		})
	}
}
