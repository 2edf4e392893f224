package chaos

import (
	"reflect"
	"runtime"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
)

func TestHundredSeeds(t *testing.T) {
	t.Parallel()
	count := 100
	switch {
	case testsize.Quick():
		count = 1
	case testing.Short() || !testsize.Full():
		count = 4
	}
	s, err := Campaign(t.Context(), 1, count, runtime.GOMAXPROCS(0), func(Outcome) {})
	if err != nil || s.Seeds != count {
		t.Fatalf("ran %d seeds: %v", s.Seeds, err)
	}
	for _, o := range s.Failed {
		t.Errorf("%s\n%s", o.Failure, o.Replay())
	}
	for _, kind := range []string{
		"publish", "update", "delete", "subscribe", "unsubscribe", "partition", "one-way link", "panic",
		"restart", "power cut", "clock jump", "disk error", "flipped bits", "wrong blocks",
		"large file", "spoiled update", "pebble", "publish a folder", "watch", "append", "log checked", "overlapping folder",
		"unplugged drive", "full drive", "failed flush", "restored backup", "damaged publisher", "concurrent command", "claim checked",
		"access point", "DTIM", "back-off", "aggregation", "rate adaptation", "back-pressure", "rate change",
	} {
		if s.Events[kind] == 0 && count == 100 {
			t.Errorf("no seed had a %s", kind)
		}
	}
}

func TestASeedReplays(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	var hashes []string
	for seed := range uint64(4) {
		first, err := Run(t.Context(), seed, nil)
		lines := 0
		again, againErr := Run(t.Context(), seed, func(string) { lines++ })
		if err != nil || againErr != nil || !reflect.DeepEqual(first, again) || lines == 0 {
			t.Errorf("first %+v (%v), then %+v (%v) in %d lines", first, err, again, againErr, lines)
		}
		hashes = append(hashes, first.Hash)
	}
	if hashes[0] == hashes[1] {
		t.Errorf("two seeds gave the frames %s", hashes[0])
	}
}
