package stage

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type actorFunc func(*Context, Message)

func (f actorFunc) Receive(c *Context, m Message) { f(c, m) }

func start(s *Stage, f actorFunc) (*Tree, *Ref, *bytes.Buffer) {
	var log bytes.Buffer
	tree, ref := &Tree{Setup: Setup{Stage: s}, Log: slog.New(slog.NewTextHandler(&log, nil))}, new(Ref)
	tree.Start(ref, "subject", func() Actor { return f })
	return tree, ref, &log
}

func TestCrashesBackOffAndNeverGiveUp(t *testing.T) {
	s, v := NewVirtual()
	var starts []time.Time
	tree, _, log := start(s, func(c *Context, m Message) {
		if _, ok := m.(Started); ok {
			starts = append(starts, c.Now())
			panic("broken")
		}
	})
	v.Run(10 * time.Minute)
	n := len(starts)
	if n < 100 || starts[1].Sub(starts[0]) != firstBackoff || starts[n-1].Sub(starts[n-2]) != maxBackoff || tree.Counts().Restarts != int64(n) {
		t.Errorf("%d starts, %+v", n, tree.Counts())
	}
	if !strings.Contains(log.String(), "stage_test.go") {
		t.Errorf("no stack in %.500s", log)
	}
	tree.Stop()
	v.Run(time.Minute)
	if len(starts) != n || tree.Counts().Actors != 0 {
		t.Errorf("it came back after Stop: %+v", tree.Counts())
	}
}

func TestMailboxIsBoundedAndOutlivesACrash(t *testing.T) {
	s, v := NewVirtual()
	var got []int
	tree, ref, _ := start(s, func(_ *Context, m Message) {
		if n, ok := m.(int); ok && n == 1 {
			panic("one")
		} else if ok {
			got = append(got, n)
		}
	})
	v.Run(0)
	for i := range offerLimit + 5 {
		ref.Offer(i)
	}
	v.Run(time.Second)
	if len(got) != offerLimit-1 || !slices.IsSorted(got) || tree.Counts().Dropped != 5 {
		t.Errorf("%d messages, %+v", len(got), tree.Counts())
	}
}

func TestAlarmsDieWithTheirActor(t *testing.T) {
	s, v := NewVirtual()
	var rang []time.Duration
	begin := v.Now()
	tree, ref, _ := start(s, func(c *Context, m Message) {
		switch m := m.(type) {
		case time.Duration:
			c.Wake(begin.Add(m))
		case Alarm:
			rang = append(rang, c.Now().Sub(begin))
		case string:
			panic(m)
		case Stopping:
			panic("and again")
		}
	})
	for _, m := range []Message{3 * time.Second, time.Second, 2 * time.Second} {
		ref.Send(m)
	}
	v.Run(5 * time.Second)
	ref.Send(6 * time.Second)
	ref.Send("crash")
	v.Run(5 * time.Second)
	tree.Stop()
	if !slices.Equal(rang, []time.Duration{time.Second}) || len(v.timers.heap)-v.timers.stopped != 0 {
		t.Errorf("rang at %v; %d timers are left", rang, len(v.timers.heap)-v.timers.stopped)
	}
}

func TestRealTimeKeepsOrderAndLeavesNothing(t *testing.T) {
	const count = 10000
	s, child, done := Real(), new(Ref), make(chan bool, 1)
	next := 0
	tree, ref, _ := start(s, func(c *Context, m Message) {
		switch m.(type) {
		case Started:
			c.SpawnBlocking(child, "child", func() Actor {
				return actorFunc(func(_ *Context, m Message) {
					if n, ok := m.(int); ok {
						next++
						if n != next-1 || next == count {
							done <- n == count-1
						}
					}
				})
			})
		case int:
			child.Send(m)
		}
	})
	for i := range count {
		s.Here(func() { ref.Send(i) })
	}
	if inOrder, err := Await(t.Context(), s, done); !inOrder || err != nil {
		t.Errorf("in order: %v, %v", inOrder, err)
	}
	tree.Stop()
	if tree.Counts().Actors != 0 {
		t.Errorf("%+v", tree.Counts())
	}
}

func BenchmarkMessage(b *testing.B) {
	s := Real()
	tree, ref, _ := start(s, func(*Context, Message) {})
	defer tree.Stop()
	for b.Loop() {
		s.Here(func() { ref.Send(Alarm{}) })
	}
}
