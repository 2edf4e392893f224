package protocol

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// airtime runs until the receivers finish, and returns the airtime that took.
func (s *scene) airtime(loss float64, receivers []*world.Host) float64 {
	before := s.air.Ledger().Airtime
	s.air.Everyone(loss)
	s.finish(2*time.Minute, receivers...)
	return s.air.Ledger().Airtime - before
}

func TestHoldersTakeTurns(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for _, work := range []struct{ files, size int }{{1, 8 * MB}, {400, 10 * kB}} {
		t.Run(fmt.Sprint(work.files, " files"), func(t *testing.T) {
			seeds(t, 3, func(t *testing.T, seed uint64) {
				airtime := func(holders int) float64 {
					s := newScene(t, seed, air.Flat)
					ticket := s.publish(s.host(), "c", work.files, work.size)
					s.air.Everyone(0)
					s.finish(time.Minute, s.subscribers(holders-1, ticket)...)
					s.air.Loss = nil
					receivers := s.subscribers(12, ticket)
					s.Run(10 * time.Second)
					return s.airtime(0.1, receivers)
				}
				newScene(t, seed, air.Flat).atMost("airtime of 4 holders over that of 1", airtime(4)/airtime(1), 1.15)
			})
		})
	}
}

func TestAnotherHolderTakesOver(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	ticket := s.publish(source, "c", 1, 8*MB)
	holders := append(s.subscribers(1, ticket), source)
	s.air.Everyone(0)
	s.finish(time.Minute, holders...)
	receivers := s.subscribers(6, ticket)
	before := source.Counters().BlockBytesSent
	s.air.Everyone(0.1)
	s.Run(2 * time.Second)
	if source.Counters().BlockBytesSent-before < MB {
		holders[1] = holders[0]
	}
	s.must(holders[1].Stop()) // the one that was sending
	s.atMost("seconds in all", 2+s.finish(time.Minute, receivers...).Seconds(), 5.2)
}

func TestRepairBeatsResending(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	frames := func(repair bool) float64 {
		s := newScene(t, 1, air.Flat)
		set := func(h *world.Host) { h.Config.Repair = repair }
		source := s.host(set)
		s.airtime(0.1, s.subscribers(16, s.publish(source, "c", 1, 4*MB), set))
		return float64(source.Counters().BlockBytesSent) / (4 * MB)
	}
	s := newScene(t, 1, air.Flat)
	s.atMost("blocks sent for each of the file's, with repair", frames(true), 1.22)
	without := frames(false)
	s.atLeast("and without", without, 1.8)
	s.atMost("and without", without, 2.3)
}

// twoPartialMeetings reports whether A and B finish from each other, after each got 60% from the source.
func twoPartialMeetings(t *testing.T, seed uint64, strategy config.Strategy) bool {
	const size = 8 * MB
	s := newScene(t, seed, air.Flat)
	set := func(h *world.Host) { h.Config.Strategy = strategy }
	source := s.host(set)
	pair := s.subscribers(2, s.publish(source, "c", 1, size), set)
	for _, h := range pair {
		s.only(0.1, source, h)
		s.until(time.Minute, "60%", func() bool { return s.progress(h).HaveBytes >= size*6/10 })
		s.air.Loss = nil
		s.Run(time.Minute)
		s.atMost("share held", float64(s.progress(h).HaveBytes)/size, 0.65)
	}
	s.only(0.1, pair...)
	s.Run(10 * time.Second)
	return s.holdsAll(pair[0]) && s.holdsAll(pair[1])
}

func TestPartsCompleteEachOther(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	seeds(t, 20, func(t *testing.T, seed uint64) {
		if !twoPartialMeetings(t, seed, config.PACS) {
			t.Error("A and B did not finish")
		}
	})
	if twoPartialMeetings(t, 1, config.Sequential) {
		t.Error("in sequential order, nobody should have got the end")
	}
}

func TestLineDeliversWhileTheFirstHopSends(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	seeds(t, 3, func(t *testing.T, seed uint64) {
		const size = 8 * MB
		s := newScene(t, seed, air.Flat)
		line := []*world.Host{s.host()}
		line = append(line, s.subscribers(4, s.publish(line[0], "c", 1, size))...)
		s.air.Loss = func(from, to *world.Host) float64 {
			if d := slices.Index(line, from) - slices.Index(line, to); d == 1 || d == -1 {
				return 0.1
			}
			return 1
		}
		first := s.finish(time.Minute, line[1])
		s.atLeast("share at the far end when the first hop is done", float64(s.progress(line[4]).HaveBytes)/size, 0.25)
		all := first + s.finish(time.Minute, line...)
		s.atLeast("score of four hops on one channel", 4*size/all.Seconds()/air.Flat.Limit(0.1, 1), 0.8)
	})
}

func TestHalfDeafNeighborHoldsNobodyBack(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for name, c := range map[string]struct {
		model     air.Model
		receivers int
	}{"broadcast": {air.Flat, 8}, "unicast": {air.WiFi, 2}} {
		t.Run(name, func(t *testing.T) {
			seconds := func(withDeaf bool) float64 {
				s := newScene(t, 1, c.model)
				ticket := s.publish(s.host(), "c", 1, 8*MB)
				receivers := s.subscribers(c.receivers, ticket)
				odd := s.subscribers(1, ticket)[0]
				s.air.Loss = func(_, to *world.Host) float64 {
					if to == odd && withDeaf {
						return 0.7
					}
					return 0.1
				}
				took := s.finish(time.Minute, receivers...)
				s.finish(time.Minute, odd)
				return took.Seconds()
			}
			newScene(t, 1, c.model).atMost("the others' time, over that among equals", seconds(true)/seconds(false), 1.12)
		})
	}
}

func TestLateJoinerCatchesUp(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	seconds := func(joiners int) (others, joiner float64) {
		s := newScene(t, 1, air.Flat)
		ticket := s.publish(s.host(), "c", 1, 8*MB)
		early := s.subscribers(6, ticket)
		s.air.Everyone(0.1)
		s.Run(2 * time.Second)
		late := s.subscribers(joiners, ticket)
		rest := s.finish(time.Minute, early...).Seconds()
		return 2 + rest, rest + s.finish(time.Minute, late...).Seconds()
	}
	s := newScene(t, 1, air.Flat)
	undisturbed, _ := seconds(0)
	others, joiner := seconds(1)
	s.atMost("the others' time, over that without a joiner", others/undisturbed, 1.1)
	s.atMost("the joiner's time, over that", joiner/undisturbed, 1.1)
}

func TestNothingStarves(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	crowd := s.subscribers(6, s.publish(source, "popular", 1, 40*MB))
	s.air.Everyone(0.1)
	s.Run(time.Second)
	loner := s.subscribers(1, s.publish(source, "rare", 1, 300*kB))
	s.atMost("seconds for a file that one neighbor wants", s.finish(time.Minute, loner...).Seconds(), 4.5)
	s.put(source, "popular", "note", s.RandomBytes(kB))
	s.atMost("seconds for a small file behind a large one", s.until(time.Minute, "the note", func() bool {
		return s.read(crowd[0], "popular", "note") != nil
	}).Seconds(), 2.2)
	other := s.host()
	s.subscribe(crowd[0], s.put(other, "elsewhere", "note", s.RandomBytes(100*kB)))
	s.atMost("seconds for a file of another holder", s.until(time.Minute, "the note", func() bool {
		return s.read(crowd[0], "elsewhere", "note") != nil
	}).Seconds(), 3)
	if s.progress(crowd[1]).Complete {
		t.Error("the large file was over too soon to show anything")
	}
}

func TestIdleCrowdIsQuiet(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	crowd := s.subscribers(49, s.publish(s.host(), "c", 3, kB))
	s.air.Everyone(0.1)
	s.finish(time.Minute, crowd...)
	s.Run(30 * time.Second)
	before := s.air.Ledger().Airtime
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if !world.Has[*messages.Beacon](f) {
			t.Errorf("equal catalogs cost %s", s.line(tx, f))
		}
	})
	s.Run(time.Minute)
	s.atMost("share of the airtime", (s.air.Ledger().Airtime-before)/60, 0.004)
	status, err := crowd[0].Status(t.Context())
	s.must(err)
	s.atLeast("neighbors", float64(len(status.Neighbors)), 49)
}

func TestNeighborsAreCapped(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	capped := func(h *world.Host) { h.Config.MaxNeighbors = 8 }
	source := s.host(capped)
	s.Run(ms)
	alone := source.Counters().Actors
	s.airtime(0.1, s.subscribers(20, s.publish(source, "c", 1, MB), capped))
	status, err := source.Status(t.Context())
	s.must(err)
	if c := status.Counters; len(status.Neighbors) != 8 || c.NeighborsEvicted == 0 || c.Actors > alone+8 {
		t.Errorf("%d neighbors, %+v", len(status.Neighbors), c)
	}
}

// A crowdRun is what it took to send one file to a crowd.
type crowdRun struct {
	seconds  float64
	feedback float64 // the share of the airtime that the receivers' reports and questions took
	messages float64 // that the source's actors handled, for each neighbor
}

func largeCrowd(s *scene, n int) (r crowdRun) {
	source := s.host(func(h *world.Host) {
		h.Sabotage = func(string) bool { r.messages += 1 / float64(n); return false }
	})
	receivers := s.subscribers(n, s.publish(source, "c", 1, 2*MB))
	s.Run(200 * ms)
	var all float64
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		all += tx.Airtime.Seconds()
		if tx.From != source && !world.Has[*messages.Beacon](f) && !world.Has[*messages.Block](f) {
			r.feedback += tx.Airtime.Seconds()
		}
	})
	s.air.Everyone(0.1)
	r.seconds = s.finish(time.Minute, receivers...).Seconds()
	r.feedback /= all
	return r
}

func TestFiveHundredNeighbors(t *testing.T) {
	t.Parallel()
	testsize.SkipUnlessFull(t) // a quarter of a million actors
	s := newScene(t, 1, air.Flat)
	many, few := largeCrowd(s, 500), largeCrowd(newScene(t, 1, air.Flat), 50)
	s.atMost("seconds until all have it", many.seconds, 5)
	s.atMost("feedback's share of the airtime", many.feedback, 0.05)
	s.atMost("the source's messages for each neighbor, over those with 50", many.messages/few.messages, 2)
}

// BenchmarkCrowd gives the time and memory of one node for one of its neighbors.
func BenchmarkCrowd(b *testing.B) {
	for _, n := range []int{50, 500} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			var heap runtime.MemStats
			for b.Loop() {
				s := newScene(b, 1, air.Flat)
				largeCrowd(s, n)
				b.StopTimer()
				runtime.GC()
				runtime.ReadMemStats(&heap)
				s.must(s.Close())
				b.StartTimer()
			}
			pairs := float64(n * (n + 1))
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N)/pairs, "µs/neighbor")
			b.ReportMetric(float64(heap.HeapAlloc)/pairs, "B/neighbor")
		})
	}
}
