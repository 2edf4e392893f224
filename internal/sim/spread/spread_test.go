package spread_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
	"github.com/passby-net/passby/internal/sim/trace"
)

const (
	// In room all hear all, and in square they walk.
	room   = "mobility=still area=1 nodes=4 size=200kB chunk_size=20kB duration=5m"
	square = "nodes=10 area=80 size=400kB chunk_size=20kB rate=25kB/s duration=1h"
)

func bothEngines(t *testing.T, test func(t *testing.T, engine string)) {
	for _, engine := range []string{"contact", "frame"} {
		t.Run(engine, func(t *testing.T) { test(t, "engine="+engine) })
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.IsNaN(got-want) || math.Abs(got-want) > tolerance {
		t.Errorf("%s is %.4g, want %.4g", what, got, want)
	}
}

// meetings has nodes a, b, c and d, with a as the source of four chunks of a second each.
func meetings(t *testing.T, settings string, contacts ...trace.Contact) scenario.Scenario {
	s := with(t, "size=400kB chunk_size=100kB rate=100kB/s source=a", settings)
	s.Loaded = &trace.Trace{Names: []string{"a", "b", "c", "d"}, Contacts: contacts, End: 100}
	return s
}

func meet(a, b int32, start, end float64) trace.Contact {
	return trace.Contact{A: a, B: b, Start: start, End: end}
}

func TestMeasuresOfAWorkedExample(t *testing.T) {
	r := run(t, meetings(t, "strategy=sequential",
		meet(2, 3, 0, 12),    // 2 s of it come after the first chunk was begun
		meet(0, 1, 10, 12.5), // two chunks, and a third cut short
		meet(0, 2, 20, 22),   // the same two
		meet(1, 2, 30, 33.5), // useless
		meet(0, 1, 40, 42), meet(1, 2, 50, 52),
		meet(0, 1, 55, 56), // useless, between whole files
		meet(2, 3, 60, 70), // the last chunk comes at 64
	), 1)
	near(t, "the delay", r.Delay, 54, 0)
	near(t, "the time until half have the file", r.Until(0.5), 42, 0)
	near(t, "the contacts", float64(r.Contacts), 7, 0)
	near(t, "contact effectiveness", r.ContactEffectiveness, 12.0/19, 1e-9)
	near(t, "the useless contacts", r.UselessContacts, 2.0/7, 1e-9)
	near(t, "redundancy", r.Redundancy, 1.0/6, 1e-9)
	near(t, "airtime", r.Airtime, 12, 1e-9)
	if want := (spread.Curve{{42, 1.0 / 3}, {52, 2.0 / 3}, {64, 1}}); !slices.Equal(r.Infection, want) {
		t.Errorf("the infection curve is %v, want %v", r.Infection, want)
	}
	near(t, "the time of the first chunk everywhere", r.Chunks.When(0.25), 61, 0)
	near(t, "the share held at 25 s", r.Held.At(25), 4.0/12, 1e-9)
}

func TestTheCurveOfALargeCrowdBeginsWithItsFirstNode(t *testing.T) {
	r := run(t, with(t, "nodes=1001 area=300 size=384kB"), 1)
	if first := r.Infection[0]; first.Share != 0.001 || first.T != slices.Min(r.Completed[1:]) || len(r.Infection) != 201 {
		t.Errorf("the curve begins with %+v, and has %d points", first, len(r.Infection))
	}
}

func TestSettingsOfTheSlotModel(t *testing.T) {
	star := []trace.Contact{meet(0, 1, 0, 100), meet(0, 2, 0, 100), meet(0, 3, 0, 100)}
	line := []trace.Contact{meet(0, 1, 0, 100), meet(1, 2, 0, 100), meet(2, 3, 0, 100)}
	for _, c := range []struct {
		settings string
		contacts []trace.Contact
		last     float64
	}{
		{"", star, 12},
		{"all_links=true", star, 4},
		{"all_links=true header=25kB", star, 5},
		{"all_links=true setup=3s", star, 7},
		{"all_links=true loss=0.5", star, 8},
		{"all_links=true size=350kB", star, 3.5},
		{"all_links=true", line, 6},
		{"all_links=true relay_whole=true", line, 12},
	} {
		near(t, "the last arrival with "+c.settings, run(t, meetings(t, c.settings, c.contacts...), 1).Last, c.last, 1e-9)
	}
}

func TestPACSIsNearTheOracleAndFarAheadOfSequential(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	delay := func(strategy string) float64 {
		return meanDelay(t, with(t, "nodes=60 area=250 strategy="+strategy), 20)
	}
	if pacs, oracle, sequential := delay("pacs"), delay("oracle"), delay("sequential"); pacs > 1.1*oracle || pacs > 0.7*sequential {
		t.Errorf("the mean delays are %.0f s for PACS, %.0f s for the oracle and %.0f s for sequential", pacs, oracle, sequential)
	}
}

func TestASeedGivesOneRunHoweverManyRunAtOnce(t *testing.T) {
	bothEngines(t, func(t *testing.T, engine string) {
		s := with(t, engine, square, "duration=100s replay=5 fade=0.3 loss=0.1 burst=3 one_way=0.1 crash_every=1m down_for=5s actor_kills=0.0005 corrupters=1")
		var results [3]spread.Result
		var all sync.WaitGroup
		for i, seed := range []uint64{7, 7, 8} {
			all.Go(func() { results[i], _ = spread.Run(t.Context(), s, seed) })
		}
		all.Wait()
		if results[0].HeldFraction == 0 || !reflect.DeepEqual(results[0], results[1]) || results[0].Hash == results[2].Hash {
			t.Errorf("seeds 7, 7 and 8 gave %s, %s and %s, and %g of the chunks moved", results[0].Hash, results[1].Hash, results[2].Hash, results[0].HeldFraction)
		}
		if _, err := json.Marshal(results[0]); err != nil {
			t.Error(err)
		}
	})
}

func TestFaults(t *testing.T) {
	type result = spread.Result
	bothEngines(t, func(t *testing.T, engine string) {
		calm, frame := run(t, with(t, engine, room), 1), engine == "engine=frame"
		for settings, holds := range map[string]func(result) bool{
			"loss=0.4":                              func(r result) bool { return r.Finished && r.Airtime > 1.3*calm.Airtime },
			"loss=0.4 burst=8":                      func(r result) bool { return r.Finished && r.Airtime > 1.3*calm.Airtime },
			"loss=1":                                func(r result) bool { return r.HeldFraction == 0 && r.Delay == spread.Never },
			"one_way=1 nodes=2":                     func(r result) bool { return r.HeldFraction == 0 },
			"one_way=0.3 nodes=8":                   func(r result) bool { return r.Finished },
			"partitions=0s-1m":                      func(r result) bool { return r.Finished && r.Infection.At(60) == 1.0/3 },
			"crash_every=2s down_for=2s":            func(r result) bool { return r.Finished && r.Crashes > 0 && r.Last > calm.Last },
			"source_leaves=1200ms":                  func(r result) bool { return r.HeldFraction > 0 && r.CompleteFraction == 0 },
			"corrupters=1 size=1MB":                 func(r result) bool { return r.Finished && r.Targets == 2 && (frame || r.WrongChunks > 0) },
			"actor_kills=0.01":                      func(r result) bool { return r.Finished && r.ActorRestarts > 0 == frame },
			"chunk_size=200kB source_leaves=1500ms": func(r result) bool { return r.HeldFraction == 0 && r.Contacts == 0 },
			"sources=3":                             func(r result) bool { return r.Finished && r.Targets == 1 },
			"sources=4":                             func(r result) bool { return r.Finished && r.Delay == 0 && r.Until(0.9) == 0 },
			"dispersion=4":                          func(r result) bool { return r.Finished && r.Targets == 4 },
			"nodes=21 penetration=0.1":              func(r result) bool { return r.Finished && r.Nodes == 3 },
			"size=1 chunk_size=64 mtu=250":          func(r result) bool { return r.Finished },
		} {
			if r := run(t, with(t, engine, room, settings), 1); !holds(r) {
				r.Infection, r.Chunks, r.Held = nil, nil, nil
				t.Errorf("%s gave %+v", settings, r)
			}
		}
		if calm.ActorRestarts+calm.WrongChunks > 0 || !calm.Finished {
			t.Errorf("without faults: %+v", calm)
		}
	})
}

func TestEachKeyOfTheAirChangesTheRun(t *testing.T) {
	const wifi = "engine=frame rate=54Mbit/s broadcast_rate=6Mbit/s tries=7 loss=0.1 way=unicast"
	for _, c := range [][2]string{
		{"", "overhead=1ms"}, {"", "backoff=true"}, {"backoff=true", "slot=20us"}, {"", "aggregate=16"},
		{"", "queue=2"}, {"", "lifetime=1ms"}, {"queue=2", "back_pressure=true"}, {"", "latency=20ms"},
		{"", "access_point=true"}, {"access_point=true", "dtim=100ms"}, {"", "outage=50ms"}, {"access_point=true", "burst=4"},
		{"", "standard=802.11g"}, {"standard=802.11g", "standard=802.11n"}, {"standard=802.11n", "access_point=true"},
		{"standard=802.11g area=6", "fading=rayleigh"}, {"standard=802.11g area=6", "fading=none"}, {"standard=802.11g area=6", "range=20"},
	} {
		without, r := run(t, with(t, room, wifi, c[0]), 1), run(t, with(t, room, wifi, c[0], c[1]), 1)
		if !r.Finished || r.Hash == without.Hash {
			t.Errorf("%s %s: %.2f have the file; the hash is %s, and %s without the last key", c[0], c[1], r.CompleteFraction, r.Hash, without.Hash)
		}
	}
}

func TestAStandardNeedsPlaces(t *testing.T) {
	_, err := spread.Run(t.Context(), meetings(t, "engine=frame standard=802.11g", meet(0, 1, 0, 10)), 1)
	if err == nil || !strings.Contains(err.Error(), "has no places") {
		t.Errorf("the error is %v", err)
	}
}

func TestWrongChunksAreNotKept(t *testing.T) {
	bothEngines(t, func(t *testing.T, engine string) {
		// Whichever of b and c corrupts, it is the other's only source in one of the two.
		var wrong int64
		for _, relay := range []int32{1, 2} {
			s := meetings(t, engine+" corrupters=1", meet(0, relay, 0, 20), meet(1, 2, 30, 50))
			s.Loaded.Names = s.Loaded.Names[:3]
			r := run(t, s, 1)
			wrong += r.WrongChunks
			if (r.WrongChunks > 0) != (r.HeldFraction == 0) {
				t.Errorf("%d wrong chunks came, and %g of the file is held", r.WrongChunks, r.HeldFraction)
			}
		}
		if wrong == 0 {
			t.Error("no wrong chunk came")
		}
	})
}

func TestDistanceCostsADriveBy(t *testing.T) {
	bothEngines(t, func(t *testing.T, engine string) {
		const road = "mobility=drive-by nodes=2 area=400 range=100 offset=0 speed=20 size=2MB chunk_size=20kB"
		sharp, faded := run(t, with(t, engine, road), 1), run(t, with(t, engine, road, "fade=1"), 1)
		near(t, "the share that 10 s carry", sharp.HeldFraction, 0.57, 0.06)
		// Half of the frames arrive. Real nodes also lose beacons and feedback, and leave chunks unfinished.
		if left := faded.HeldFraction / sharp.HeldFraction; engine == "engine=contact" {
			near(t, "what fading leaves of it", left, 0.5, 0.02)
		} else {
			near(t, "what fading leaves of it", left, 0.375, 0.125)
		}
	})
}

func TestAReplayCoversTheRun(t *testing.T) {
	r := run(t, with(t, square, "replay=20"), 1)
	shots := r.Replay.Snapshots
	first, last := shots[0], shots[len(shots)-1]
	if len(shots) < 13 || len(shots) > 28 || first.T != 0 || last.T != r.Ran || len(last.X) != 10 || first.X[0] == last.X[0] {
		t.Fatalf("%d snapshots, from %+v to %+v", len(shots), first, last)
	}
	if first.Percent[0] != 100 || slices.Max(first.Percent[1:]) != 0 || slices.Min(last.Percent) != 100 {
		t.Errorf("progress goes from %v to %v", first.Percent, last.Percent)
	}
}

func TestARunCanBeCancelled(t *testing.T) {
	bothEngines(t, func(t *testing.T, engine string) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := spread.Run(ctx, with(t, engine, room), 1); !errors.Is(err, context.Canceled) {
			t.Errorf("the error is %v", err)
		}
	})
}

func TestTheEnginesAgreeOnPairs(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const pairs = "nodes=12 area=150 size=2MB chunk_size=64kB"
	near(t, "frame's mean delay over contact's", meanDelay(t, with(t, pairs, "engine=frame"), 3)/meanDelay(t, with(t, pairs), 3), 1, 0.2)
}
