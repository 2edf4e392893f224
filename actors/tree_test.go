package actors_test

import (
	"strings"
	"testing"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
)

func startWithFault(spec string) (*actors.Node, error) {
	c := config.Default()
	c.Radios, c.Fault = nil, spec
	return actors.Start(actors.Options{Config: &c})
}

func TestInjectedCrashesAreAnsweredAndCounted(t *testing.T) {
	n, err := startWithFault("crash=0.1,actor=intake,seed=1")
	if err != nil {
		t.Fatal(err)
	}
	// A call fails before its crash is counted, so go on until one succeeds after it: that shows the restart.
	calls, failed := 0, 0
	for restarted := false; calls < 1000 && !restarted; calls++ {
		_, err := n.Channels(t.Context())
		restarted = err == nil && failed > 0
		if err != nil {
			failed++
			if !strings.Contains(err.Error(), "an actor crashed") {
				t.Fatal(err)
			}
		}
	}
	for _, a := range n.Actors().Children {
		if crashed := a.Name == "intake"; crashed != (a.Restarts > 0) {
			t.Errorf("%s restarted %d times", a.Name, a.Restarts)
		}
	}
	if failed == 0 || failed == calls {
		t.Errorf("%d of %d calls failed", failed, calls)
	}
	if err := n.Close(); err != nil || n.Counters().Actors != 0 {
		t.Errorf("closed with %v, and %d actors left", err, n.Counters().Actors)
	}
}

func TestAnUnknownActorIsRefused(t *testing.T) {
	if _, err := startWithFault("crash=0.1,actor=pusher"); err == nil || !strings.Contains(err.Error(), "push-queue") {
		t.Errorf("got %v", err)
	}
}
