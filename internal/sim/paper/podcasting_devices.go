package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
	"github.com/passby-net/passby/internal/sim/trace"
)

var pairwiseOrNot = []setting{{"pairwise", associate(10*time.Second, 0)}, {"passby", asShipped}}

// podcastingLaptops is Figure 8.
func podcastingLaptops(l *lab) ([]Table, error) {
	type fleet struct {
		devices int
		rate    int64
	}
	size, n := scaled(l, 500*kB, 5*mB, 5*mB), l.runs(1, 1, 3)
	results, err := grid(l, []fleet{{2, handheldRate}, {2, 0}, {5, handheldRate}, {5, 0}}, pairwiseOrNot, n, func(f fleet, set setting, seed uint64) (float64, error) {
		return play(l, seed, wifiB, func(s *scene) (float64, error) {
			s.air.Info.Rate = f.rate
			took, err := bus{set, 1}.board(s, f.devices, size)
			return meanOf(took).Mean, err
		})
	})
	if err != nil {
		return nil, err
	}
	faster := func(i int) (cells []Cell) {
		for j := range pairwiseOrNot {
			cells = append(cells, derived(results[i][j].mean(itself).Mean/results[i+1][j].mean(itself).Mean))
		}
		return cells
	}
	return []Table{{
		Title: "Figure 8: how much faster laptops are than handhelds", Columns: namesOf(pairwiseOrNot),
		Method:  fmt.Sprintf("The average time of Figure 4 with the cap of 110 kB/s, over that without; %s.", n),
		Rows:    []Row{{"2 devices", "times", about(3.5), faster(0)}, {"5 devices", "times", exactly(2.5), faster(2)}},
		Differs: "Between two, this is just the ratio of the two rates that the model is given. Five pairwise handhelds already send side by side here, which leaves laptops less to gain.",
	}}, nil
}

// podcastingWalk is Table 2.
func podcastingWalk(l *lab) ([]Table, error) {
	type course struct {
		name     string
		from, to float64 // metres along the hallway from the source
		seconds  float64 // the paper's
	}
	const lasting = 120 // seconds
	courses := []course{{"walking past at 1 m/s", -60, 60, 39.8}, {"0.1 m apart", 0.1, 0.1, 38.4}, {"20 m apart", 20, 20, 39.0}, {"60 m apart", 60, 60, 45.4}}
	n := l.runs(1, 3, 6)
	results, err := grid(l, courses, pairwiseOrNot, n, func(c course, set setting, seed uint64) (float64, error) {
		s := scenario.Default()
		s.Trace, s.Source = "hallway", "fixed"
		s.Loaded = &trace.Trace{Names: []string{"fixed", "carried"}, End: lasting, Tracks: []trace.Track{
			{{}, {T: lasting}}, {{X: c.from}, {T: lasting, X: c.to}},
		}}
		s.Engine, s.Range, s.Fade, s.Rate, s.StateRate = scenario.Frame, 100, 0.5, handheldRate, true
		s.Size, s.ChunkSize = scaled[int64](l, 500*kB, 3500*kB, 3500*kB), 256*kB
		set.apply(&s.Node)
		s.Strategy = scenario.Strategy(s.Node.Strategy)
		r, err := spread.Run(l.ctx, s, seed)
		if !r.Finished {
			return math.NaN(), err
		}
		return r.Last, err
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Table 2: download time while walking past", Columns: namesOf(pairwiseOrNot),
		Method:  fmt.Sprintf("Two real nodes pass a 3.5 MB episode at 110 kB/s in the frame engine; %s. Loss rises from none at 50 m to all at 100 m. The walker begins 60 m away.", n),
		Differs: "The paper measured a hallway and gives no losses, so what distance costs here follows from the loss assumed. Its own times are slower than the rate that it reports.",
	}
	for i, c := range courses {
		t.Rows = append(t.Rows, Row{c.name, "s", exactly(c.seconds), across(results[i], itself)})
	}
	return []Table{t}, nil
}
