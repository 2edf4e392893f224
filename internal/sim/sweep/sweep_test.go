package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/sim/spread"
)

const small = "nodes: 12\narea: 60\nsize: 1MB\nchunk_size: 125kB\nruns: 3\nreplay: 4\nsweep:\n  strategy: [sequential, PACS]\n  loss: [0, 30%]\n"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func planOf(t *testing.T, text string) (*Plan, error) {
	path := filepath.Join(t.TempDir(), "s.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	must(t, os.WriteFile(filepath.Join(filepath.Dir(path), "met.csv"), []byte("ann,bo,0,100\nbo,cy,100,200\n"), 0o600))
	d, err := ReadDesign(path)
	if err != nil {
		return nil, err
	}
	return d.Plan("test")
}

// runIn is what `sim spread --out dir` does, but it gives up after stopAfter new runs, if that is not 0.
func runIn(t *testing.T, text, dir string, shard Shard, workers, stopAfter int) (p *Plan, results Results, made int) {
	p, err := planOf(t, text)
	must(t, err)
	journal, err := p.OpenJournal(dir, shard)
	must(t, err)
	results = p.NewResults()
	_, err = p.Recall(results, dir)
	must(t, err)
	err = p.Run(t.Context(), results, shard, workers, func(run int) error {
		must(t, journal.Add(results, run))
		made++
		if made == stopAfter {
			return context.Canceled
		}
		return nil
	})
	if errors.Is(err, context.Canceled) != (stopAfter > 0) {
		t.Fatal(err)
	}
	must(t, journal.Close())
	return p, results, made
}

func everything(t *testing.T, p *Plan, results Results) string {
	summary, err := json.Marshal(p.Summarize(results))
	must(t, err)
	runs, err := json.Marshal(results)
	must(t, err)
	return string(summary) + string(runs)
}

func TestTheResultIsTheSameHoweverItIsComputed(t *testing.T) {
	p, results, made := runIn(t, small, t.TempDir(), Shard{}, 1, 0)
	want := everything(t, p, results)
	if s := p.Summarize(results); made != 12 || *s.Points[3].Delay <= *s.Points[2].Delay || s.Points[3].Values["faults.loss"] != "0.3" {
		t.Fatalf("%d runs gave %s", made, want[:2000])
	}
	check := func(how string, p *Plan, results Results) {
		if everything(t, p, results) != want {
			t.Errorf("%s, the result is another", how)
		}
	}
	p, results, _ = runIn(t, small, t.TempDir(), Shard{}, 5, 0)
	check("on five cores", p, results)
	p, results, _ = runIn(t, p.Scenario, t.TempDir(), Shard{}, 2, 0)
	check("from the report's scenario", p, results)

	dir := t.TempDir()
	runIn(t, small, dir, Shard{}, 1, 5)
	journal := filepath.Join(dir, journalFolder, "1-of-1.jsonl")
	raw, err := os.ReadFile(journal)
	must(t, err)
	spoiled := strings.Replace(string(raw[:len(raw)-40]), `"targets":11`, `"targets":10`, 1)
	must(t, os.WriteFile(journal, []byte(spoiled), 0o600))
	if p, results, made = runIn(t, small, dir, Shard{}, 2, 0); made != 9 {
		t.Errorf("after five runs, of which two were spoiled, %d were made", made)
	}
	check("after an interruption", p, results)
	if _, _, made = runIn(t, strings.Replace(small, "runs: 3", "runs: 4", 1), dir, Shard{}, 2, 0); made != 4 {
		t.Errorf("one more run of four points took %d", made)
	}
	if _, _, made = runIn(t, small+"range: 11\n", dir, Shard{}, 2, 0); made != 12 {
		t.Errorf("another scenario in the same folder took %d runs", made)
	}

	var dirs []string
	for i, text := range []string{"0/3", "1/3", "2/3"} {
		shard, err := ParseShard(text)
		must(t, err)
		dirs = append(dirs, t.TempDir())
		runIn(t, small, dirs[i], shard, 2, 0)
		p, err = ReadPlan(dirs...)
		must(t, err)
		results = p.NewResults()
		_, err = p.Recall(results, dirs...)
		must(t, err)
		if err := results.Missing(dirs...); i == 1 && (err == nil || !strings.Contains(err.Error(), "4 of 12 runs are missing; run --shard 2/3 ")) {
			t.Errorf("without a shard: %v", err)
		}
	}
	check("in three shards", p, results)
	if _, err := ReadPlan(dirs[0], dir); err == nil || !strings.Contains(err.Error(), "different sweeps") {
		t.Errorf("merging two sweeps: %v", err)
	}
}

func TestEachNodeOfATraceAsTheSource(t *testing.T) {
	const text = "trace: met.csv\nsize: 1MB\nnodes: 7\nsweep:\n  source: '*'\n"
	dir := t.TempDir()
	p, results, _ := runIn(t, text, dir, Shard{}, 2, 0)
	s := p.Summarize(results)
	if len(s.Points) != 3 || s.Points[0].Delay == nil || s.Points[2].Delay != nil || *s.Points[2].CompleteFraction != 0.5 || s.Points[2].Cells[0] != "cy" {
		t.Errorf("got %+v", s.Points)
	}
	if last := p.Notes[len(p.Notes)-1]; last != "nodes has no effect on this scenario." {
		t.Errorf("the last note is %q", last)
	}
	if _, _, made := runIn(t, text, dir, Shard{}, 2, 0); made != 0 {
		t.Errorf("the same trace under another path took %d runs", made)
	}
	if _, _, made := runIn(t, text+"trace_options:\n  time_unit: min\n", dir, Shard{}, 2, 0); made != 3 {
		t.Errorf("other contacts took %d runs", made)
	}
}

func TestWrongSweeps(t *testing.T) {
	for text, want := range map[string]string{
		"sweep: [1]":                                "s.yaml:1: sweep takes keys",
		"sweep:\n  ndoes: [5]":                      "s.yaml:2: sweep: unknown key \"ndoes\"; the nearest is nodes",
		"sweep:\n  nodes: [5, many]":                `s.yaml:2: sweep: nodes: "many"`,
		"sweep:\n  nodes: 5, 6":                     `s.yaml:2: sweep: nodes: "5, 6"`,
		"sweep:\n  nodes: []":                       "s.yaml:2: sweep: nodes has an empty value",
		"sweep:\n  size: [1MB, 1000kB]":             "has the value 1MB twice",
		"sweep:\n  loss: [0]\n  faults.loss: [1]":   "s.yaml:3: sweep: faults.loss is varied twice",
		"sweep:\n  faults:\n    loss: [0]":          "like faults.loss",
		"sweep:\n  seed: [1, 2]":                    "seed cannot be varied",
		"runs: 60000\nsweep:\n  nodes: [5, 6]":      "over 100000 runs",
		"engine: frame\nsweep:\n  strategy: oracle": "with strategy=oracle: ",
	} {
		if _, err := planOf(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestConfidenceIntervals(t *testing.T) {
	// The deviation is √2.5, and Student's t for 4 degrees of freedom is 2.776.
	if mean, margin := Estimate([]float64{1, 2, 3, 4, 5}); mean != 3 || math.Abs(margin-1.963) > 1e-3 {
		t.Errorf("got %g ± %g", mean, margin)
	}
	o := Results{{Finished: true, Delay: 10, CompleteFraction: 1}, {Delay: spread.Never, CompleteFraction: 0.5}}.outcome()
	if o.Delay != nil || o.CI95.Delay != nil || o.Finished != 1 || *o.CompleteFraction != 0.75 {
		t.Errorf("with an unfinished run: %+v", o)
	}
}
