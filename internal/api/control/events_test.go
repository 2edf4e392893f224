package control

import (
	"strconv"
	"testing"

	"github.com/passby-net/passby/config"
)

func TestAClientFarBehindGoesOnWithTheOldestEventHeld(t *testing.T) {
	const missed = 10
	b := &backlog{grown: make(chan struct{})}
	for i := range config.MaxEventBacklog + missed {
		b.add([]byte(strconv.Itoa(i)))
	}
	var next int64
	for want := missed; want < config.MaxEventBacklog+missed; want++ {
		var line []byte
		line, next, _ = b.lineAt(next)
		if string(line) != strconv.Itoa(want) {
			t.Fatalf("got event %q, want %d", line, want)
		}
	}
	if line, _, grown := b.lineAt(next); line != nil || grown == nil {
		t.Errorf("after the last event: %q, %v", line, grown)
	}
}
