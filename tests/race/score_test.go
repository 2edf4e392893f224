package main

import (
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

func named(name string) race {
	return races[slices.IndexFunc(races, func(r race) bool { return r.name == name })]
}

func TestScore(t *testing.T) {
	ledgers := []rig.Ledger{{Broadcasts: 9, Bytes: 20 * mb, Airtime: 8.004}, {Unicasts: 2, Bytes: 300}}
	for name, c := range map[string]struct {
		outcome
		want string
	}{
		"crowd-10": {outcome{elapsed: 10 * time.Second, isFinished: true, wholeBytes: []int64{16 * mb, 16 * mb}, ledgers: ledgers},
			`"seconds":10,"mb":16,"mb_per_s":1.6,"of_limit":0.73,"unicasts":2,"broadcasts":9,"bytes":20000300,"airtime_s":8,"queue_drops":0,"receiver_bytes":300}`},
		"crowd-30": {outcome{elapsed: time.Minute, isFinished: false, wholeBytes: []int64{16 * mb, 0}, ledgers: ledgers}, `"seconds":null,"mb":0,"mb_per_s":0,"of_limit":0,`},
		"wire":     {outcome{elapsed: 4 * time.Second, isFinished: true, wholeBytes: []int64{1000 * mb}}, `"seconds":4,"mb":1000,"mb_per_s":250}`},
	} {
		res, err := score(named(name), yardstick{}, c.outcome)
		if line, _ := json.Marshal(res); err != nil || !strings.Contains(string(line), c.want) {
			t.Errorf("%s: got %s, %v", name, line, err)
		}
	}
	if _, err := score(named("pair-wifi"), yardstick{}, outcome{elapsed: time.Second, isFinished: true, wholeBytes: []int64{32 * mb}, ledgers: ledgers}); err == nil {
		t.Error("bytes that never crossed the air were scored")
	}
}

func TestTableAndChart(t *testing.T) {
	var results []result
	for _, figure := range []float64{0.9, 0.1, 0.8} {
		results = append(results, result{Race: "pair-flat", Tool: "passby", onAir: &onAir{OfLimit: figure}})
	}
	results = append(results,
		result{Race: "pair-flat", Tool: "rsync", onAir: &onAir{OfLimit: 0.5}}, result{Race: "pair-flat", Tool: "rsync", Error: "broke"},
		result{Race: "wire", Tool: "rsync", MBPerSec: 200}, result{Race: "wire", Tool: "rsync", MBPerSec: 300})
	medians := newTable([]race{named("pair-flat"), named("wire")}, []string{"passby", "rsync"}, results)
	want := "| race | passby | rsync |\n|---|---|---|\n| pair-flat | 0.80, lowest 0.10 | failed |\n| wire | - | 250 MB/s, lowest 200 MB/s |\n"
	if got := medians.markdown(); got != want {
		t.Errorf("got\n%s", got)
	}

	var chart struct {
		Rects []struct {
			Width float64 `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := xml.Unmarshal([]byte(medians.svg()), &chart); err != nil {
		t.Fatal(err)
	}
	var shares []float64
	for pair := range slices.Chunk(chart.Rects[1:], 2) { // after the background, a track and its bar
		shares = append(shares, round(pair[1].Width/pair[0].Width, 2))
	}
	if !slices.Equal(shares, []float64{0.8, 0, 1}) {
		t.Errorf("bars fill %v of their tracks", shares)
	}
}
