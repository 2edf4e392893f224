package paper

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// results are the tables of one experiment at the tiny scale.
type results struct {
	t      *testing.T
	tables []Table
}

func run(t *testing.T, p Paper, experiment string, o Options) results {
	t.Helper()
	o.Scale, o.Only, o.Seed = tiny, []string{experiment}, 1
	report, err := p.Run(t.Context(), o)
	if err == nil {
		_, err = json.Marshal(report)
	}
	if err != nil || len(report.Tables) == 0 {
		t.Fatalf("%d tables: %v", len(report.Tables), err)
	}
	for _, table := range report.Tables {
		cells := table.Cells()
		for _, line := range cells {
			t.Log(strings.Join(line, " | "))
			if len(line) != len(cells[0]) {
				t.Errorf("%s: a row does not match the heading", table.Title)
			}
		}
	}
	return results{t, report.Tables}
}

// at returns the mean in the first row and column of a table whose names hold the given words.
func (r results) at(table int, row, column string) float64 {
	r.t.Helper()
	t := r.tables[table]
	i := slices.IndexFunc(t.Rows, func(x Row) bool { return strings.Contains(x.Label, row) })
	j := slices.IndexFunc(t.Columns, func(name string) bool { return strings.Contains(name, column) })
	if i < 0 || j < 0 {
		r.t.Fatalf("%s has no %q under %q", t.Title, row, column)
	}
	return t.Rows[i].Ours[j].Mean
}

// rising fails unless each value is above the one before. A NaN is above nothing.
func (r results) rising(what string, values ...float64) {
	r.t.Helper()
	for i := 1; i < len(values); i++ {
		if above := values[i] > values[i-1]; !above {
			r.t.Errorf("%s: %.4g should rise", what, values)
			return
		}
	}
}

// checks has, for each experiment, what must hold by its nature, whatever the paper found.
var checks = map[string]func(r results){
	"gaps": func(r results) {
		r.rising("more gaps name more", 70, r.at(0, "K = 1", "range"), r.at(0, "K = 20", "range"), 100.01)
	},
	"vectors": func(r results) {
		for _, form := range needsFormNames {
			r.rising("60 chunks take more than 60 frames, and few more", 60, r.at(0, "to catch up", form), 100)
		}
	},
	"encounters": func(r results) {
		const contact, frame = 3.33, 0.21
		r.rising("blocks fit the contact", 0, r.at(0, "30 m/s: blocks", "lock-step"), r.at(0, "15 m/s: blocks", "lock-step"), contact/frame)
		r.rising("in lock-step only the beacon is spent", 80, r.at(0, "15 m/s: efficiency", "lock-step"), 100)
		r.rising("streaming ends sooner", r.at(0, "pedestrians: time", "passby, awake"), r.at(0, "pedestrians: time", "lock-step, awake"), 1)
		if a, b := r.at(0, "pedestrians: blocks", "passby, awake"), r.at(0, "pedestrians: blocks", "lock-step, awake"); a != b {
			r.t.Errorf("a long encounter passes all there is, but the settings passed %g and %g", a, b)
		}
	},
	"discovery": func(r results) {
		r.rising("frames", 1, r.at(0, "500 differ: frames to find", ""), r.at(0, "0 differ: frames to compare", ""), r.at(0, "500 differ: frames to compare", ""), 30)
	},
	"feedback": func(r results) {
		r.rising("feedback is small", 0, r.at(0, "bytes", "passby"), r.at(0, "all frames", "passby"), 15)
		r.rising("start-up", 0, r.at(0, "first block", "passby"), 0.5)
	},
	"frames": func(r results) {
		const limit = 54. / 8
		r.rising("long frames win on a clean link", r.at(0, "500", "no errors"), r.at(0, "2304", "no errors"), limit)
		r.rising("and lose on a bad one", r.at(0, "2304", "1 in 10,000"), r.at(0, "500", "1 in 10,000"), r.at(0, "500", "no errors"))
	},
	"spread": func(r results) {
		r.rising("more devices and seeds spread more", r.at(0, "1.56%", "4 seeds"), r.at(0, "12.5%", "4 seeds"), r.at(0, "12.5%", "24 seeds"), 100)
	},
	"episode": func(r results) {
		const alone = float64(mB) / handheldRate
		r.rising("one broadcast serves all", alone, r.at(0, "4 devices: last", "passby"), 1.2*alone)
		r.rising("without news the source serves each", r.at(0, "4 devices: last", "news"), 3*alone, r.at(0, "4 devices: last", "60 min"), 4*alone)
		r.rising("small episodes cost little", alone, r.at(2, "4 devices", "passby, 100"), 1.4*alone)
	},
	"channels": func(r results) {
		const listings = 200 * 500. / handheldRate
		r.rising("a filter beats the list", 0, r.at(0, "200 channels: with a", ""), 0.9*listings, r.at(0, "200 channels: without", ""), 1.3*listings)
	},
	"laptops": func(r results) { r.rising("the cap slows a pair", 2, r.at(0, "2 devices", "passby"), 3.5) },
	"walk": func(r results) {
		r.rising("distance costs time", 500.*kB/handheldRate, r.at(0, "0.1 m", "passby"), r.at(0, "60 m", "passby"))
	},
	"members": func(r results) {
		for _, d := range distributionNames {
			r.rising("ten pay a tenth each, and no less", 85, r.at(0, "10 members: saved", d), 90.01)
		}
		const airtime = 256 * packetBytes * 8 / 2e6
		r.rising("passing the turn after each packet costs time", airtime, r.at(1, "2 members: time", "per-peer"), r.at(1, "2 members: time", "per-packet"))
	},
	"area": func(r results) {
		r.rising("relaying takes frames", 256, r.at(1, "100 m: frames", "per-peer"), r.at(1, "400 m: frames", "per-peer"))
	},
	"density": func(r results) {
		r.rising("PACS against sequential order", 0.3, r.at(1, "sequential", ""), 0.85, r.at(1, "oracle", ""), 1.2)
		r.rising("effectiveness", 0, r.at(2, "random-trip", "sequential"), r.at(2, "random-trip", "pacs"), 100)
	},
	"evolution": func(r results) {
		r.rising("sequential order spreads one chunk first", 0, r.at(0, "sequential: time until all", ""), r.at(0, "pacs: time until all", ""), 100)
		r.rising("and wastes contacts", r.at(1, "", "pacs"), r.at(1, "", "sequential"))
	},
	"sources":    func(r results) { r.rising("sources help", r.at(0, ": 25", "sequential"), r.at(0, ": 1", "sequential")) },
	"dispersion": func(r results) { r.rising("dispersion helps", 0, r.at(1, "sequential", ""), 100) },
	"chunk-size": func(r results) {
		r.rising("large chunks waste contacts", r.at(0, "96 kB", "pacs"), r.at(0, "1536 kB", "pacs"))
	},
	"headers": func(r results) {
		r.rising("headers cost time", r.at(0, "56 B", "sequential"), r.at(0, "512 B", "sequential"))
	},
}

func TestExperiments(t *testing.T) {
	quick := []string{"gaps", "encounters", "walk", "density"}
	for _, p := range All() {
		for _, name := range slices.DeleteFunc(p.Experiments(), func(name string) bool { return name == OnTrace }) {
			t.Run(p.Name+"/"+name, func(t *testing.T) {
				if (testing.Short() || !testsize.Full()) && !slices.Contains(quick, name) {
					t.Skip("slow: it runs with PASSBY_FULL=1, and without -short")
				}
				t.Parallel()
				checks[name](run(t, p, name, Options{Workers: 2}))
			})
		}
	}
}

// relay is a trace in which a meets b, and then b meets c, each for 10 minutes.
func relay() *scenario.Scenario {
	s := scenario.Default()
	s.Trace, s.Loaded = "relay.csv", &trace.Trace{Names: []string{"a", "b", "c"}, End: 1600, Contacts: []trace.Contact{
		{A: 0, B: 1, Start: 0, End: 600}, {A: 1, B: 2, Start: 1000, End: 1600},
	}}
	return &s
}

func TestOnATrace(t *testing.T) {
	for _, name := range pacs.Experiments() {
		for _, table := range run(t, pacs, name, Options{Traced: relay()}).tables {
			if slices.ContainsFunc(table.Rows, func(r Row) bool { return r.Paper != nil }) {
				t.Errorf("%s quotes the paper beside another crowd's figures", table.Title)
			}
		}
	}
	// From c the file never reaches a.
	if got := run(t, pacs, OnTrace, Options{Traced: relay()}).at(0, "reach everyone", "pacs"); math.Abs(got-200./3) > 1e-9 {
		t.Errorf("%g%% of the sources reach everyone, want two of three", got)
	}
}

func TestSameReportOnAnyNumberOfCores(t *testing.T) {
	testsize.SkipIfQuick(t)
	report := func(workers int, seed uint64) string {
		r, err := rltp.Run(t.Context(), Options{Scale: tiny, Only: []string{"encounters"}, Workers: workers, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		return fmt.Sprint(r.Tables[0].Cells())
	}
	if one := report(1, 1); one != report(5, 1) || one == report(5, 2) {
		t.Error("a report must follow from its seed, and only from that")
	}
}

func TestInterruptionEndsAnExperiment(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	steps, ended := 0, false
	_, err := rltp.Run(ctx, Options{Scale: Full, Only: []string{"encounters"}, Progress: func(string, int) (step, end func()) {
		return func() { steps++; cancel() }, func() { ended = true }
	}})
	if !errors.Is(err, context.Canceled) || steps > 2 || !ended {
		t.Errorf("%v after %d runs; ended: %v", err, steps, ended)
	}
}

func TestCells(t *testing.T) {
	for _, c := range []struct {
		values     []float64
		text, json string
	}{
		{[]float64{1234.4}, "1234", `{"mean":1234.4,"ci95":null,"runs":1}`},
		{[]float64{2, 2, math.NaN()}, "2.00 (2 of 3)", `{"mean":2,"ci95":0,"runs":2,"runs_without":1}`},
		{[]float64{math.NaN()}, "-", `{"mean":null,"ci95":null,"runs_without":1}`},
		{[]float64{10, 12, 14}, "12.0 ±5.0", ""},
	} {
		cell := meanOf(c.values)
		if text, err := json.Marshal(cell); err != nil || cell.String() != c.text || c.json != "" && string(text) != c.json {
			t.Errorf("%v gave %s and %s: %v", c.values, cell, text, err)
		}
	}
}

func TestSubsetIsUniform(t *testing.T) {
	rng, counts := rand.New(rand.NewPCG(1, 1)), make([]int, 10)
	for range 10000 {
		set := subset(rng, 3, len(counts))
		if set.Count() != 3 {
			t.Fatalf("got %v", set)
		}
		for i := range set.EachSet() {
			counts[i]++
		}
	}
	if slices.Min(counts) < 2850 || slices.Max(counts) > 3150 {
		t.Errorf("each should be drawn about 3000 times: %v", counts)
	}
}
