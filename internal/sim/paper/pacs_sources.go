package paper

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
)

// A seeding is runs that differ in how many nodes hold chunks at the start, in a few crowds.
type seeding struct {
	metric
	crowds   []string
	counts   []int
	variants []variant // by crowd, then count
	results  [][]runs[spread.Result]
	n        count
}

// seed runs the counts that leave a node to spread to. The paper does not say
// which of its crowds its percentages are of, so they are given for each.
func seed(l *lab, counts []int, set func(*scenario.Scenario, int)) (g seeding, err error) {
	base, _ := crowdOf(l)
	g.metric = metricOf(l)
	crowds := []variant{{filepath.Base(base.Trace), base}}
	if l.Traced == nil {
		crowds = nil
		both := []scenario.Mobility{scenario.RandomTrip, scenario.Community}
		for _, mobility := range scaled(l, both[:1], both[:1], both) {
			for _, side := range scaled(l, []float64{300}, []float64{300, 1000}, []float64{300, 1000}) {
				base.Mobility, base.Width, base.Height = mobility, side, side
				crowds = append(crowds, variant{fmt.Sprintf("%s, %g m", mobility, side), base})
			}
		}
	}
	g.counts, g.n = slices.DeleteFunc(counts, func(n int) bool { return n >= base.Population() }), l.runs(2, 5, 20)
	for _, crowd := range crowds {
		g.crowds = append(g.crowds, crowd.label)
		for _, holders := range g.counts {
			v := variant{fmt.Sprintf("%s: %d", crowd.label, holders), crowd.Scenario}
			set(&v.Scenario, holders)
			g.variants = append(g.variants, v)
		}
	}
	g.results, err = compare(l, g.variants, g.n)
	return g, err
}

// falls returns for each strategy how much shorter the delay is with the later count, if both were run.
func (g seeding) falls(from, to int, paper ...*Figure) (rows []Row) {
	i, j := slices.Index(g.counts, from), slices.Index(g.counts, to)
	for k := 0; i >= 0 && j >= 0 && k < len(strategies); k++ {
		row := Row{Label: fmt.Sprintf("%s: from %d to %d", strategyNames[k], from, to), Unit: "%", Paper: paper[k]}
		for crowd := range slices.Chunk(g.results, len(g.counts)) {
			row.Ours = append(row.Ours, derived(100*(1-g.ratio(crowd[j][k], crowd[i][k]))))
		}
		rows = append(rows, row)
	}
	return rows
}

// tables fills in the delays, and adds the savings unless a trace has too few nodes for any.
func (g seeding) tables(l *lab, all, savings Table) []Table {
	all.Columns, all.Rows = strategyNames, delays(g.variants, g.results)
	all.Method = fmt.Sprintf("%d nodes; %s. %s", g.variants[0].Population(), g.n, all.Method)
	savings.Method, savings.Columns = "The fall in "+g.name+" between two of the rows above.", g.crowds
	if l.Traced != nil {
		all.unquote()
		savings.unquote()
	}
	if len(savings.Rows) == 0 {
		return []Table{all}
	}
	return []Table{all, savings}
}

// pacsSources is Figure 12.
func pacsSources(l *lab) ([]Table, error) {
	counts := scaled(l, []int{1, 25}, []int{1, 25, 50, 100}, []int{1, 2, 5, 10, 25, 50, 100, 150, 200})
	g, err := seed(l, counts, func(s *scenario.Scenario, n int) { s.Sources = n })
	if err != nil {
		return nil, err
	}
	return g.tables(l, Table{
		Title: "Figure 12: delay by the number of sources", Method: "That many have all 32 chunks of 384 kB.",
		Says: "The figure is a plot, in which the strategies come close as sources are added.",
	}, Table{
		Title: "Figure 12: what more sources save",
		Rows: slices.Concat(
			g.falls(1, 25, over(40), over(40), exactly(20), exactly(20)),
			g.falls(50, 100, under(15), under(15), under(15), under(15))),
		Differs: "The paper does not say which crowd its figures are of. Random order starts close to PACS here, so it has less to gain.",
	}), nil
}

// pacsDispersion is Figure 13.
func pacsDispersion(l *lab) ([]Table, error) {
	g, err := seed(l, scaled(l, []int{1, 32}, []int{1, 4, 32}, []int{1, 2, 4, 8, 16, 32}), func(s *scenario.Scenario, n int) { s.Dispersion = n })
	if err != nil {
		return nil, err
	}
	return g.tables(l, Table{
		Title:  "Figure 13: delay by the number of nodes that the chunks begin on",
		Method: "32 chunks of 384 kB are dealt out over that many. Sequential, which the paper leaves out here, sends the lowest chunk that the other lacks.",
		Says:   "The figure is a plot, in which dispersed chunks bring random order close to PACS.",
	}, Table{
		Title: "Figure 13: what dispersion saves", Rows: g.falls(1, 32, nil, over(30), exactly(12), exactly(12)),
		Differs: "The paper does not say which crowd its figures are of. Random order starts close to PACS here, so it has less to gain.",
	}), nil
}

// pacsEachSource is Figure 19: two chunks, from one source after another.
func pacsEachSource(l *lab) ([]Table, error) {
	if l.Traced == nil {
		return nil, nil
	}
	base, crowd := crowdOf(l)
	// passby has no chunk as large as the paper's. Half the size at half the rate takes as long.
	base.ChunkSize, base.Size, base.Rate = 8*pacsChunk, 16*pacsChunk, base.Rate/2
	names := base.Loaded.Names
	variants := make([]variant, min(len(names), scaled(l, 4, 30, len(names))))
	for i := range variants {
		variants[i].Scenario = base
		variants[i].Source = names[i*len(names)/len(variants)]
	}
	results, err := compare(l, variants, 1)
	if err != nil {
		return nil, err
	}
	pooled := make([]runs[spread.Result], len(strategies))
	for _, row := range results {
		for j := range pooled {
			pooled[j] = append(pooled[j], row[j]...)
		}
	}
	return []Table{{
		Title:   "Figure 19: two large chunks, by source",
		Method:  fmt.Sprintf("%s, and each of %d in turn is the source of two chunks of 6 MB.", crowd, len(variants)),
		Columns: strategyNames,
		Rows: []Row{
			{"sources that reach everyone", "%", nil, across(pooled, func(r spread.Result) float64 { return 100 * math.Floor(r.CompleteFraction) })},
			{"nodes with the whole file", "%", nil, across(pooled, complete)},
			{"delay", "s", nil, across(pooled, delay)},
		},
		Says: "On the RollerNet trace, PACS reaches everyone from as many sources as the oracle, and from over 13% more than the other two.",
	}}, nil
}
