package admit

import (
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const ms = time.Millisecond

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func TestBansDoubleAndLeaveOutOtherAddresses(t *testing.T) {
	a, now, liar := New(1), start, Origin{ID: 7, Addr: "a"}
	for _, want := range []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second} {
		if got, again := a.ShutOut(now, liar), a.ShutOut(now, liar); got != want || again != 0 {
			t.Errorf("got %s and then %s, want %s once", got, again, want)
		}
		now = now.Add(want)
		if !a.Shut(now.Add(-ms), liar) || a.Shut(now, liar) || a.Shut(now.Add(-ms), Origin{ID: 7, Addr: "b"}) {
			t.Errorf("a ban of %s covers the wrong time or sender", want)
		}
	}
}

func TestNewcomersWaitWhileStrangersAreMany(t *testing.T) {
	a, admitted := New(0x9e3779b9), 0
	for i := range 1000 {
		if _, ok := a.Admit(start.Add(time.Duration(i)*ms), Origin{ID: messages.SenderID(1 + i)}); ok {
			admitted++
		}
	}
	now := start.Add(time.Second)
	if crowd := a.Crowd(now, admitted+2); admitted != config.MaxStrangers || crowd != 2 {
		t.Errorf("admitted %d, for a crowd of %d", admitted, crowd)
	}
	for after, want := range []bool{false, false, true} {
		if _, ok := a.Admit(now.Add(time.Duration(after)*30*ms), Origin{ID: 5000}); ok != want {
			t.Errorf("frame %d of one that stays: admitted %t", after, ok)
		}
	}
	if a.Flooded(now.Add(time.Minute)) {
		t.Error("the flood never ends")
	}
}

func TestAnIDStaysWithItsAddress(t *testing.T) {
	a := New(1)
	binding, _ := a.Admit(start, Origin{ID: 7, Addr: "a"})
	for _, step := range []struct {
		at   time.Duration
		addr radio.Addr
		want bool
	}{
		{10, "a", true}, {20, "b", false}, {30, "a", true},
		{300, "b", true}, // a has fallen silent
		{310, "a", true}, // and one frame holds nothing
		{320, "a", true}, {330, "c", false},
		{1300, "a", true}, {1340, "c", true}, {1350, "a", false}, // c's turn
	} {
		if got := a.Hear(start.Add(step.at*ms), &binding, step.addr); got != step.want {
			t.Errorf("%s at %d ms: heeded %t", step.addr, step.at, got)
		}
	}
}
