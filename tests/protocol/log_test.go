package protocol

import (
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

func TestEncountersAreLoggedAndOutliveARestart(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	log := func(h *world.Host, limit int) []actors.Encounter {
		all, err := h.Encounters(t.Context(), limit)
		s.must(err)
		return all
	}
	s.air.Everyone(0)
	source := s.host()
	ticket := s.publish(source, "news", 1, 500*kB)
	receiver := s.subscribers(1, ticket)[0]
	s.Run(5 * time.Second)
	if got := log(receiver, 0); len(got) != 1 || !got[0].Ongoing {
		t.Fatalf("during the encounter, the log is %+v", got)
	}
	s.only(0)
	s.Run(20 * time.Second)
	s.only(0, source, receiver)
	s.Run(2 * time.Second)
	s.only(0)
	s.restart(receiver) // this ends the second

	got, gave := log(receiver, 0), log(source, 0)
	if len(got) != 2 || got[0].Ongoing || got[0].BytesReceived != 0 || !got[0].Start.After(got[1].Start) {
		t.Fatalf("the receiver's log is %+v", got)
	}
	s.atLeast("seconds", got[1].Seconds, 4)
	s.atMost("seconds", got[1].Seconds, 5)
	if want := source.Counters().BlockBytesSent; want < 500*kB || got[1].BytesReceived != want || gave[1].BytesSent != want || got[1].BytesSent != 0 {
		t.Errorf("%d bytes of blocks were sent, but the logs have %+v and %+v", want, gave[1], got[1])
	}
	if last := log(receiver, 1); len(last) != 1 || last[0] != got[0] {
		t.Errorf("the last encounter is %+v", last)
	}
}
