package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
)

// portland has the size, traffic and transfer rule of the paper's trace, on a grid of streets.
func portland(l *lab) scenario.Scenario {
	s := scenario.Default()
	s.Mobility, s.Nodes, s.Width, s.Height = scenario.StreetGrid, scaled(l, 4000, 16529, 16529), 3000, 7000
	s.Duration, s.Stay, s.Speed = 15*time.Minute, 5*time.Minute, scenario.Span[float64]{Min: 10, Max: 20}
	s.Range, s.Rate, s.Size, s.ChunkSize = 150, mB, 20*mB, mB
	s.RelayWhole, s.AllLinks, s.Strategy = true, true, scenario.Sequential
	return s
}

// broadsideSpread is Figure 13.
func broadsideSpread(l *lab) ([]Table, error) {
	type column struct {
		seeds int
		whole bool
	}
	columns := []column{{4, true}, {12, true}, {24, true}, {4, false}}
	shares := scaled(l, []float64{1. / 64, 1. / 8}, []float64{1. / 256, 1. / 64, 1. / 16, 1. / 8}, []float64{1. / 256, 1. / 128, 1. / 64, 1. / 32, 1. / 16, 1. / 8})
	n := l.runs(1, 5, 20)
	results, err := grid(l, shares, columns, n, func(share float64, c column, seed uint64) (spread.Result, error) {
		s := portland(l)
		s.Penetration, s.Sources = share, c.seeds
		if !c.whole {
			s.RelayWhole, s.Strategy = false, scenario.PACS
		}
		return spread.Run(l.ctx, s, seed)
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Figure 13: devices with the file after 15 minutes, by the share of vehicles that carry one",
		Method: fmt.Sprintf("%d vehicles drive at 54 km/h on a street grid of 3 km by 7 km, for 5 minutes on average; %s of the contact engine. The file takes 20 s within 150 m, and may be resumed. "+
			"As in the paper only a whole file is passed on, except in the last column, which passes on any chunk as passby does.", portland(l).Nodes, n),
		Columns: []string{"4 seeds", "12 seeds", "24 seeds", "4 seeds, passby"},
		Says:    "The figure is a plot of medians. A significant share gets the file, even with few devices and few seeds.",
		Differs: "The paper's trace of Portland is not public. The grid has no freeways, bridges or queues, which bring vehicles together for longer. The paper says only that most vehicles stay less than the whole time.",
	}
	for i, share := range shares {
		t.Rows = append(t.Rows, Row{fmt.Sprintf("%g%% of vehicles", math.Round(share*1e4)/100), "%", nil, across(results[i], complete)})
	}
	return []Table{t}, nil
}
