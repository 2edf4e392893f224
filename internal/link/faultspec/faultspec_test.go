package faultspec

import (
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/radio/fault"
)

func TestParse(t *testing.T) {
	got, err := Parse("loss=0.3, Delay = 20ms,seed=7")
	if want := (Spec{Spec: fault.Spec{Loss: 0.3, Delay: 20 * time.Millisecond, Seed: 7}, HasSeed: true}); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for text, want := range map[string]string{
		"los=0.3": `unknown option "los"`, "loss=0,3": `unknown option "3"`, "loss=30": "like 0.3 or 30%", "loss=NaN": "not a chance",
		"loss=0.1,loss=0.2": "twice", "delay=20": "not a time", "delay=25h": "too long", "rate=6": "not a rate",
		"burst=5": "give loss too", "loss=0.9,burst=2": "raise burst", "loss=0.1,burst=0.5": "from 1 to", "queue=9": "give rate too",
		"rate=1kB/s,queue=0": "from 1 to", "on=2s": "go together", "seed=-1": "whole number",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
