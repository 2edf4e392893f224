package units

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func check[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range bad {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), strconv.Quote(text)) {
			t.Errorf("%q: got %v, %v; want an error that quotes it", text, got, err)
		}
	}
}

func TestParseSize(t *testing.T) {
	check(t, ParseSize, map[string]int64{
		"0": 0, "010": 10, "64B": 64, "384kB": 384_000, "384KB": 384_000, "128KiB": 131_072, "128kib": 131_072,
		"1.5 MB": 1_500_000, "1.1MiB": 1_153_433, "4\u00a0GB": 4e9, "2TiB": 2 << 40,
	}, "", "kB", "-1", "1,5MB", "1 000", "1.5", "1.2.3kB", "128K", "1Mbit", "1MB/s", "1e3", "0x10", "99999999TB")
}

func TestParseRate(t *testing.T) {
	check(t, ParseRate, map[string]int64{
		"6Mbit/s": 750_000, "6 mbps": 750_000, "125kB/s": 125_000, "1MiB/s": 1 << 20, "9600bit/s": 1200, "5.5Mbit": 687_500,
	}, "", "100", "6M", "6MB", "6mb/s", "6MBps", "0kB/s", "1bit/s", "-1kB/s", "1,5MB/s", "99999999TB/s")
}

func TestParseDuration(t *testing.T) {
	check(t, ParseDuration, map[string]time.Duration{
		"0": 0, "100ms": 100 * time.Millisecond, "2 s": 2 * time.Second, "1h30m": 90 * time.Minute,
	}, "", "100", "-1s", "1d", "1 5s", "1,5s")
}

func TestPrinting(t *testing.T) {
	for _, c := range [][2]string{
		{Size(1_500_000), "1.5 MB"}, {Size(0), "0 B"}, {Rate(125_000), "125 kB/s"},
		{ExactSize(131_072), "128KiB"}, {ExactSize(3e6), "3MB"}, {ExactSize(1001), "1001B"},
		{Duration(10 * time.Minute), "10m"}, {Duration(time.Hour), "1h"}, {Duration(70 * time.Second), "1m10s"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestExactSizeReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.Int64Range(0, 1<<22).Draw(t, "n") << rapid.IntRange(0, 40).Draw(t, "shift")
		if got, err := ParseSize(ExactSize(n)); err != nil || got != n {
			t.Fatalf("%d prints as %s and reads as %d, %v", n, ExactSize(n), got, err)
		}
	})
}
