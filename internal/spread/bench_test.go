package spread_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/scenario"
	"github.com/passby-net/passby/internal/spread"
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
		{"contact/16000", "duration=10000s nodes=16000 area=8000"},
		{"contact/city", city},
		{"contact/city-trips", city + " stay=5m"},
		{"frame/250", "engine=frame duration=10000s"},
		{"frame/short-250", "engine=frame duration=500s sources=25"},
		{"frame/short-1000", "engine=frame duration=500s sources=100 nodes=1000 area=2000"},
		{"frame/short-4000", "engine=frame duration=500s sources=400 nodes=4000 area=4000"},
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
