package paper

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/spread"
)

// OnTrace is the experiment that is run only on a trace.
const OnTrace = "each-source"

var pacs = Paper{Name: "pacs", Title: "PACS, Prevalence-Aware Content Spreading", experiments: []experiment{
	{"density", pacsDensity}, {"evolution", pacsEvolution}, {"sources", pacsSources}, {"dispersion", pacsDispersion},
	{"chunk-size", pacsChunkSize}, {"headers", pacsHeaders}, {OnTrace, pacsEachSource},
}}

// The strategies, by their columns.
const (
	sequential = iota
	random
	prevalence
	oracle
)

var (
	strategies    = []scenario.Strategy{sequential: scenario.Sequential, random: scenario.Random, prevalence: scenario.PACS, oracle: scenario.Oracle}
	strategyNames = []string{"sequential", "random", "pacs", "oracle"}
)

// pacsChunk is the paper's 384 kB, of which 32 make its 12 MB.
const pacsChunk = 384 * kB

// A variant is a row of a table: one scenario, for all the strategies.
type variant struct {
	label string
	scenario.Scenario
}

// walkers is the paper's default setting.
func walkers(l *lab) scenario.Scenario {
	s := scenario.Default()
	s.Size, s.ChunkSize = 32*pacsChunk, pacsChunk
	if l.Scale == tiny {
		s.Nodes, s.Width, s.Height = 50, 300, 300
	}
	return s
}

// crowdOf is walkers, or the trace if one is given.
func crowdOf(l *lab) (s scenario.Scenario, name string) {
	s = walkers(l)
	if l.Traced == nil {
		return s, fmt.Sprintf("%d people walk by random trip on %g m by %g m", s.Nodes, s.Width, s.Height)
	}
	s.Trace, s.Loaded, s.Range, s.Rate = l.Traced.Trace, l.Traced.Loaded, l.Traced.Range, l.Traced.Rate
	return s, fmt.Sprintf("The %d nodes of %s meet as it records", s.Population(), filepath.Base(s.Trace))
}

// compare runs each variant with each strategy. With one seed, all meet the same movement and sources.
func compare(l *lab, variants []variant, n count) ([][]runs[spread.Result], error) {
	return grid(l, variants, strategies, n, func(v variant, strategy scenario.Strategy, seed uint64) (spread.Result, error) {
		v.Strategy = strategy
		return spread.Run(l.ctx, v.Scenario, seed)
	})
}

func delay(r spread.Result) float64 {
	if !r.Finished {
		return math.NaN()
	}
	return r.Delay
}

func complete(r spread.Result) float64 { return 100 * r.CompleteFraction }

// until is the time from the first chunk until a share of the nodes has the file.
func until(share float64) func(spread.Result) float64 {
	return func(r spread.Result) float64 { return since(r, r.Infection.When(share)) }
}

func since(r spread.Result, t float64) float64 {
	if t == spread.Never {
		return math.NaN()
	}
	return t - r.First
}

// anyShare is reached with the first node, or chunk.
const anyShare = math.SmallestNonzeroFloat64

func firstChunk(r spread.Result) float64 { return since(r, r.Chunks.When(anyShare)) }

// byVariant makes a row of one measure for each variant.
func byVariant(variants []variant, results [][]runs[spread.Result], unit string, measure func(spread.Result) float64) (rows []Row) {
	for i, v := range variants {
		rows = append(rows, Row{v.label, unit, nil, across(results[i], measure)})
	}
	return rows
}

// delays is a row of delays for each variant, and of how far the file got where some run did not finish.
func delays(variants []variant, results [][]runs[spread.Result]) (rows []Row) {
	for i, r := range byVariant(variants, results, "s", delay) {
		rows = append(rows, r)
		if slices.ContainsFunc(r.Ours, func(c Cell) bool { return c.Runs < c.Of }) {
			rows = append(rows,
				Row{"  until 90% have the file", "s", nil, across(results[i], until(0.9))},
				Row{"  have it in the end", "%", nil, across(results[i], complete)})
		}
	}
	return rows
}

// A metric is the time by which runs are compared.
type metric struct {
	name    string
	measure func(spread.Result) float64
}

// metricOf returns the delay, except on a trace: most traces have a node that nothing reaches.
func metricOf(l *lab) metric {
	if l.Traced != nil {
		return metric{"time until 90% have the file", until(0.9)}
	}
	return metric{"delay", delay}
}

// ratio compares two cases, over the seeds with which both got that far.
func (y metric) ratio(of, to runs[spread.Result]) float64 {
	var sums [2]float64
	for i := range of {
		if a, b := y.measure(of[i]), y.measure(to[i]); !math.IsNaN(a + b) {
			sums[0], sums[1] = sums[0]+a, sums[1]+b
		}
	}
	return sums[0] / sums[1]
}

// claim is a row of a table with one column.
func claim(label, unit string, paper *Figure, ours Cell) Row {
	return Row{label, unit, paper, []Cell{ours}}
}

// pacsDensity is Figures 7 and 8.
func pacsDensity(l *lab) ([]Table, error) {
	n := l.runs(4, 4, 20)
	var variants []variant
	for _, mobility := range []scenario.Mobility{scenario.RandomTrip, scenario.Community} {
		for _, side := range scaled(l, []float64{300}, []float64{300, 1000}, []float64{300, 1000}) {
			for _, nodes := range scaled(l, []int{50}, []int{100, 250, 500}, []int{100, 250, 500, 1000, 2500}) {
				s := walkers(l)
				s.Mobility, s.Nodes, s.Width, s.Height = mobility, nodes, side, side
				variants = append(variants, variant{fmt.Sprintf("%s, %g m, %d nodes", mobility, side, nodes), s})
			}
		}
	}
	if l.Traced != nil {
		s, _ := crowdOf(l)
		variants, n = []variant{{filepath.Base(s.Trace), s}}, l.runs(2, 10, 20)
	}
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	against := func(other int) Cell {
		var ratios []float64
		for _, row := range results {
			ratios = append(ratios, metricOf(l).ratio(row[prevalence], row[other]))
		}
		return derived(meanOf(ratios).Mean)
	}
	tables := []Table{{
		Title: "Figure 7: dissemination delay by density",
		Method: fmt.Sprintf("One source has 32 chunks of 384 kB; %s. The contact engine passes chunks at %g kB/s, within %g m where nodes have places, each chosen by passby's own selection or by the oracle. "+
			"The delay is from the first chunk sent to the last received.", n, float64(variants[0].Rate)/kB, variants[0].Range),
		Columns: strategyNames, Rows: delays(variants, results),
		Says: "The figure is a plot. Delay falls as density rises, sequential is worst, and PACS tends to the oracle.",
	}, {
		Title: "Figure 7: PACS against the others", Method: "The mean over the rows above of the ratio in " + metricOf(l).name + ".", Columns: []string{"passby"},
		Rows: []Row{
			claim("over sequential's", "", about(0.5), against(sequential)),
			claim("over random's", "", about(0.5), against(random)),
			claim("over the oracle's", "", nil, against(oracle)),
		},
		Differs: "PACS gains far less over random order than the paper reports. So does the oracle, which knows every count, so the choice of the rarest chunk cannot do better in this model. " +
			"What differs is random order, whose last nodes finish much sooner here (Figures 9 and 10); the paper's text does not show why its own was slower.",
	}, {
		Title: "Figure 8: contact effectiveness by density", Method: "The share of all contacts' time in which a chunk passed, in the same runs.", Columns: strategyNames,
		Rows: byVariant(variants, results, "%", func(r spread.Result) float64 { return 100 * r.ContactEffectiveness }),
		Says: "The figure is a plot. Effectiveness falls as density rises, and PACS's is the better.",
	}}
	for i := 0; l.Traced != nil && i < len(tables); i++ {
		tables[i].unquote()
	}
	return tables, nil
}

// pacsEvolution is Figures 9 to 11, or on a trace Figure 17.
func pacsEvolution(l *lab) ([]Table, error) {
	s, crowd := crowdOf(l)
	s.Size = 128 * pacsChunk
	counts, n := []int{s.Population()}, l.runs(2, 4, 20)
	if l.Traced == nil {
		counts = scaled(l, counts, []int{100, 250, 500}, []int{100, 250, 500, 1000, 2500})
	}
	variants := make([]variant, len(counts))
	for i, nodes := range counts {
		variants[i] = variant{fmt.Sprint(nodes, " nodes"), s}
		variants[i].Nodes = nodes
	}
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	usual, method := results[slices.Index(counts, s.Population())], fmt.Sprintf("%s, and one has 128 chunks of 384 kB; %s.", crowd, n)
	useless := Table{
		Title: "Figure 11: useless contacts", Columns: strategyNames,
		Method:  "The share of contacts that begin with both nodes holding the same chunks, other than none or all, in the same setting.",
		Rows:    byVariant(variants, results, "%", func(r spread.Result) float64 { return 100 * r.Redundancy }),
		Says:    "The figure is a plot. At 100 nodes 1% or less of the contacts are useless, and at 250 ten times as many. Sequential has the most, and at 500 nodes PACS has half as many as random.",
		Differs: "Density matters much less here, and sequential order has far more useless contacts at 100 nodes. The paper does not say whether it counts nodes that hold nothing or everything.",
	}
	if l.Traced == nil {
		return []Table{curves(usual, method), useless}, nil
	}
	useless.unquote()
	return []Table{{
		Title: "Figure 17: how chunks and whole files spread", Method: method, Columns: strategyNames,
		Rows: []Row{
			{"until all have one same chunk", "s", nil, across(usual, firstChunk)},
			{"until a node has the file", "s", nil, across(usual, until(anyShare))},
			{"until half have it", "s", nil, across(usual, until(0.5))},
			{"until 90% have it", "s", nil, across(usual, until(0.9))},
		},
		Says: "The figure is a plot of the RollerNet trace, on which PACS takes longer to bring one chunk to all, and brings the file sooner.",
	}, useless}, nil
}

func curves(results []runs[spread.Result], method string) Table {
	t := Table{
		Title: "Figures 9 and 10: how chunks and whole files spread", Columns: []string{"passby"},
		Method:  method + " Times are shares of each run's own delay.",
		Differs: "With random order, far more nodes have the file near the end than in the paper. That is also why PACS gains so little over it in Figure 7.",
	}
	add := func(label string, paper []*Figure, measure func(spread.Result) float64) {
		for j, cell := range across(results, func(r spread.Result) float64 { return 100 * measure(r) }) {
			t.Rows = append(t.Rows, claim(strategyNames[j]+": "+label, "%", paper[j], cell))
		}
	}
	add("time until all have one same chunk", []*Figure{exactly(7), exactly(17), exactly(71), exactly(82)},
		func(r spread.Result) float64 { return firstChunk(r) / delay(r) })
	add("time until a node has the file", []*Figure{exactly(80), exactly(80), about(50), about(50)},
		func(r spread.Result) float64 { return until(anyShare)(r) / delay(r) })
	add("nodes with the file at 90% of the time", []*Figure{exactly(1.6), exactly(29), exactly(96), exactly(96)},
		func(r spread.Result) float64 {
			if !r.Finished {
				return math.NaN()
			}
			return r.Infection.At(r.First + 0.9*r.Delay)
		})
	return t
}
