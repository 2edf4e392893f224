package air_test

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/sim/air"
)

// At 8 Mbit/s a frame of 900 bytes takes 1 ms with its preamble.
var slow = air.Model{UnicastMbit: 8, BroadcastMbit: 8, Tries: 3}

type landing struct{ ms, from, to int }

type scene struct {
	*air.Space
	clock *stage.Virtual
	got   []landing
}

func newScene(stations int, pairs ...[2]int) *scene {
	s := new(scene)
	_, s.clock = stage.NewVirtual()
	s.Space = air.NewSpace(slow, 1, s.clock)
	s.Collisions = true
	s.Landed = func(f air.Frame, hearers []int) {
		for _, to := range hearers {
			s.got = append(s.got, landing{int(s.clock.Elapsed() / time.Millisecond), f.From, to})
		}
	}
	for range stations {
		s.Join()
	}
	for _, p := range pairs {
		s.Link(p[0], p[1], true)
		s.Link(p[1], p[0], true)
	}
	return s
}

func (s *scene) send(from, to, count int) {
	for range count {
		s.Send(air.Frame{From: from, To: to, Size: 900})
	}
}

func (s *scene) expect(t *testing.T, want ...landing) {
	t.Helper()
	s.clock.Run(time.Second)
	if !slices.Equal(s.got, want) {
		t.Errorf("landed %v, want %v", s.got, want)
	}
}

func TestNeighborsTakeTurnsAndStrangersDoNot(t *testing.T) {
	s := newScene(4, [2]int{0, 1}, [2]int{2, 3})
	s.send(0, 1, 2)
	s.send(1, 0, 2)
	s.send(2, air.Everyone, 2)
	s.expect(t, landing{1, 0, 1}, landing{1, 2, 3}, landing{2, 1, 0}, landing{2, 2, 3}, landing{3, 0, 1}, landing{4, 1, 0})
}

func TestHiddenTerminalsCollide(t *testing.T) {
	for _, collisions := range []bool{true, false} {
		s := newScene(4, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3})
		s.Collisions = collisions
		s.send(0, air.Everyone, 1)
		s.send(2, air.Everyone, 1)
		if collisions {
			s.expect(t, landing{1, 2, 3})
		} else {
			s.expect(t, landing{1, 0, 1}, landing{1, 2, 1}, landing{1, 2, 3})
		}
	}
}

func TestOnlyUnicastIsTriedAgain(t *testing.T) {
	s := newScene(3, [2]int{0, 1}, [2]int{0, 2})
	tries := 0
	s.Lost = func(_, _ int) bool { tries++; return tries != 5 }
	s.send(0, 1, 2)
	s.send(0, air.Everyone, 1)
	s.expect(t, landing{5, 0, 1})
	if l := s.Ledgers[0]; l.Unicasts != 2 || l.Broadcasts != 1 || l.Airtime < 0.00599 || l.Airtime > 0.00601 {
		t.Errorf("the ledger says %+v", l)
	}
}

func TestOnlyWholeFramesAreHeard(t *testing.T) {
	s := newScene(2)
	s.send(0, air.Everyone, 3) // the first is begun alone, and the last is cut short
	s.Link(0, 1, true)
	s.clock.AfterFunc(2500*time.Microsecond, func() { s.Link(0, 1, false) })
	s.expect(t, landing{2, 0, 1})
}

func TestAFullQueueDropsAndSilenceEmptiesIt(t *testing.T) {
	s := newScene(2, [2]int{0, 1})
	s.send(0, 1, 300)
	s.Silence(0)
	s.expect(t, landing{1, 0, 1})
	if drops := s.Ledgers[0].QueueDrops; drops != 300-257 {
		t.Errorf("%d frames were dropped", drops)
	}
}
