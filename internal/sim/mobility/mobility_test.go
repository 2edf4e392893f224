package mobility

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

func crowdOf(s scenario.Scenario) Crowd {
	all := make([]int, s.Population())
	for i := range all {
		all[i] = i
	}
	return New(s, all, 1)
}

func changesOf(c Crowd, until int) (all []Change) {
	for t := range until {
		all = append(all, c.Step(float64(t+1))...)
	}
	return all
}

// TestChangesMatchPlaces compares the grid and its equations with a look at every pair.
func TestChangesMatchPlaces(t *testing.T) {
	for _, model := range []scenario.Mobility{scenario.RandomTrip, scenario.Community, scenario.StreetGrid, scenario.DriveBy, scenario.Still} {
		s := scenario.Default()
		s.Mobility, s.Nodes, s.Width, s.Height, s.Range = model, 40, 300, 200, 25
		s.Block, s.Stay, s.Duration, s.Headway, s.Groups = 50, 40*time.Second, 100*time.Second, 2*time.Second, 5
		crowd, linked, seen := crowdOf(s), map[[2]int32]bool{}, 0
		for step := range 100 {
			changes := crowd.Step(float64(step + 1))
			seen += len(changes)
			for _, part := range []float64{0.13, 0.5, 0.91, 1} {
				now := float64(step) + part
				for ; len(changes) > 0 && changes[0].At <= now; changes = changes[1:] {
					c := changes[0]
					pair := [2]int32{min(c.A, c.B), max(c.A, c.B)}
					if linked[pair] == c.Up || len(changes) > 1 && changes[1].At < c.At {
						t.Fatalf("%s: %+v is out of turn", model, c)
					}
					linked[pair] = c.Up
				}
				for a := range s.Nodes {
					for b := range a {
						p, here := crowd.Place(a, now)
						q, there := crowd.Place(b, now)
						if want := here && there && p.Distance(q) <= s.Range; linked[[2]int32{int32(b), int32(a)}] != want {
							t.Fatalf("%s: at %g s, %d and %d are %g m apart, but linked is not %v", model, now, a, b, p.Distance(q), want)
						}
					}
				}
			}
		}
		if seen < 10 {
			t.Errorf("%s: only %d changes", model, seen)
		}
	}
}

func TestADriveByLastsItsChord(t *testing.T) {
	s := scenario.Default()
	s.Mobility, s.Nodes, s.Range, s.Offset, s.Speed = scenario.DriveBy, 2, 5, 3, scenario.Span[float64]{Min: 30, Max: 30}
	got := changesOf(crowdOf(s), 40) // all of it lies within one step
	if len(got) != 2 || math.Abs(got[0].At-496.0/30) > 1e-9 || math.Abs(got[1].At-504.0/30) > 1e-9 {
		t.Errorf("the changes are %+v", got)
	}
}

// A walk begun from uniform places would start faster, and less central, than it goes on.
func TestRandomTripsBeginInTheirSteadyState(t *testing.T) {
	s := scenario.Default()
	s.Nodes, s.Width, s.Height, s.Range = 6000, 200, 200, 0.01
	crowd := crowdOf(s)
	// A mean trip is 0.5214 of the side, and the mean of 1/speed is ln 3.
	trip := 0.5214 * s.Width
	wantSpeed := trip / (60 + trip*math.Log(3))
	var central []float64
	for _, from := range []float64{0, 1000} {
		if from > 0 {
			crowd.Step(from)
		}
		crowd.Step(from + 1)
		speed, inner := 0.0, 0.0
		for i := range s.Nodes {
			p, _ := crowd.Place(i, from)
			q, _ := crowd.Place(i, from+1)
			speed += p.Distance(q) / float64(s.Nodes)
			if p.Distance(Point{100, 100}) < 50 {
				inner += 1 / float64(s.Nodes)
			}
		}
		central = append(central, inner)
		if math.Abs(speed/wantSpeed-1) > 0.03 {
			t.Errorf("at %g s the mean speed is %.3f, want %.3f", from, speed, wantSpeed)
		}
	}
	if math.Abs(central[0]-central[1]) > 0.02 || central[0] < 0.28 {
		t.Errorf("the shares near the middle are %.3f", central)
	}
}

func TestFriendsMeetMoreThanStrangers(t *testing.T) {
	s := scenario.Default()
	s.Mobility, s.Nodes, s.Groups, s.Width, s.Height = scenario.Community, 100, 10, 300, 300
	var friends, all float64
	for _, c := range changesOf(crowdOf(s), 3000) {
		all++
		if (c.A-c.B)%10 == 0 {
			friends++
		}
	}
	if chance := 9.0 / 99; friends/all < 1.5*chance {
		t.Errorf("%.3f of contacts are within a group; chance would give %.3f", friends/all, chance)
	}
}

func TestVehiclesKeepToTheStreetsInSteadyNumbers(t *testing.T) {
	s := scenario.Default()
	s.Mobility, s.Nodes, s.Stay, s.Duration = scenario.StreetGrid, 2000, 50*time.Second, 150*time.Second
	crowd := crowdOf(s)
	for step := range 150 {
		crowd.Step(float64(step + 1))
		present := 0
		for i := range s.Nodes {
			p, ok := crowd.Place(i, float64(step+1))
			if !ok {
				continue
			}
			present++
			if off := min(math.Abs(math.Remainder(p.X, s.Block)), math.Abs(math.Remainder(p.Y, s.Block))); off > 1e-6 || min(p.X, p.Y) < -1e-6 || max(p.X, p.Y) > s.Width+1e-6 {
				t.Fatalf("vehicle %d is at %v", i, p)
			}
		}
		if want := s.Nodes / 4; present < want*85/100 || present > want*115/100 {
			t.Fatalf("%d vehicles are present after %d s, want about %d", present, step, want)
		}
	}
}

func TestTracesStartAtZeroAndLeaveOutNodesWithoutARadio(t *testing.T) {
	s := scenario.Default()
	want := []Change{{2, 0, 1, true}, {4, 0, 1, false}}
	s.Loaded = &trace.Trace{Names: []string{"a", "b", "c"}, Start: 100, End: 110, Contacts: []trace.Contact{{A: 0, B: 1, Start: 100, End: 110}, {A: 1, B: 2, Start: 102, End: 104}}}
	if got := changesOf(New(s, []int{1, 2}, 1), 10); !slices.Equal(got, want) {
		t.Errorf("contacts give %v, want %v", got, want)
	}
	stand := func(from, to float64) trace.Track { return trace.Track{{T: from}, {T: to}} }
	s.Loaded.Contacts, s.Loaded.Tracks = nil, []trace.Track{stand(100, 110), stand(100, 110), stand(102, 104)}
	if got := changesOf(New(s, []int{1, 2}, 1), 10); !slices.Equal(got, want) {
		t.Errorf("tracks give %v, want %v", got, want)
	}
}
