package paper

import (
	"fmt"
	"slices"

	"github.com/passby-net/passby/internal/scenario"
	"github.com/passby-net/passby/internal/spread"
)

// holders makes a variant for each count of first holders that leaves a node to spread to.
func holders(base scenario.Scenario, counts []int, set func(*scenario.Scenario, int)) (kept []int, variants []variant) {
	for _, count := range counts {
		if s := base; count < s.Population() {
			set(&s, count)
			kept, variants = append(kept, count), append(variants, variant{fmt.Sprint(count), s})
		}
	}
	return kept, variants
}

// falls returns for each strategy how much shorter the delay is with the later count, if both were run.
func falls(counts []int, results [][]runs[spread.Result], from, to int, paper []*Figure) (rows []Row) {
	i, j := slices.Index(counts, from), slices.Index(counts, to)
	for k := 0; i >= 0 && j >= 0 && k < len(strategies); k++ {
		label := fmt.Sprintf("%s: from %d to %d", strategyNames[k], from, to)
		rows = append(rows, claim(label, "%", paper[k], derived(100*(1-ratio(results[j][k], results[i][k])))))
	}
	return rows
}

// pacsSources is Figure 12.
func pacsSources(l *lab) ([]Table, error) {
	base, crowd := crowdOf(l)
	counts, variants := holders(base, scaled(l, []int{1, 25}, []int{1, 5, 25, 50, 100}, []int{1, 2, 5, 10, 25, 50, 100, 150, 200}),
		func(s *scenario.Scenario, n int) { s.Sources = n })
	n := scaled(l, 2, 6, 20)
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	return withFalls(l, Table{
		Title: "Figure 12: delay by the number of sources", Columns: strategyNames, Rows: delays(variants, results),
		Method: fmt.Sprintf("%s, and that many have 32 chunks of 384 kB; %d runs.", crowd, n),
		Says:   "The figure is a plot, in which the strategies come close as sources are added.",
	}, Table{
		Title: "Figure 12: what more sources save",
		Rows: slices.Concat(
			falls(counts, results, 1, 25, []*Figure{over(40), over(40), exactly(20), exactly(20)}),
			falls(counts, results, 50, 100, []*Figure{under(15), under(15), under(15), under(15)})),
		Differs: "Random order starts close to PACS here, so it gains about as much as PACS does.",
	}), nil
}

// pacsDispersion is Figure 13.
func pacsDispersion(l *lab) ([]Table, error) {
	base, crowd := crowdOf(l)
	counts, variants := holders(base, scaled(l, []int{1, 32}, []int{1, 4, 32}, []int{1, 2, 4, 8, 16, 32}),
		func(s *scenario.Scenario, n int) { s.Dispersion = n })
	n := scaled(l, 2, 6, 20)
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	return withFalls(l, Table{
		Title: "Figure 13: delay by the number of nodes that the chunks begin on", Columns: strategyNames, Rows: delays(variants, results),
		Method: fmt.Sprintf("%s, and 32 chunks of 384 kB are dealt out over that many; %d runs. Sequential, which the paper leaves out here, sends the lowest chunk that the other lacks.", crowd, n),
		Says:   "The figure is a plot, in which dispersed chunks bring random order close to PACS.",
	}, Table{
		Title:   "Figure 13: what dispersion saves",
		Rows:    falls(counts, results, 1, 32, []*Figure{nil, over(30), exactly(12), exactly(12)}),
		Differs: "Random order starts close to PACS here, so it has less to gain.",
	}), nil
}

// withFalls adds the table of savings, unless a trace has too few nodes for any.
func withFalls(l *lab, delays, savings Table) []Table {
	if len(savings.Rows) == 0 {
		return []Table{delays}
	}
	savings.Method, savings.Columns = "The fall in delay between two of the rows above.", []string{"passby"}
	if l.Trace != nil {
		savings.unquote()
	}
	return []Table{delays, savings}
}

// pacsFirstSource is Figure 19: two chunks, from one source after another.
func pacsFirstSource(l *lab) ([]Table, error) {
	if l.Trace == nil {
		return nil, nil
	}
	base, crowd := crowdOf(l)
	// The paper's two chunks are 6 MB each, which is more than passby allows. They take as long here.
	base.ChunkSize, base.Size, base.Rate = 8*pacsChunk, 16*pacsChunk, base.Rate/2
	names := l.Trace.Names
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
		Method:  fmt.Sprintf("%s, and each of %d in turn is the source of two chunks that take 49 s each, as 6 MB does at 125 kB/s.", crowd, len(variants)),
		Columns: strategyNames,
		Rows: []Row{
			{"sources that reach everyone", "%", nil, across(pooled, func(r spread.Result) float64 { return 100 * float64(int(r.CompleteFraction)) })},
			{"nodes with the whole file", "%", nil, across(pooled, complete)},
			{"delay", "s", nil, across(pooled, delay)},
		},
		Says: "On the RollerNet trace, PACS reaches everyone from as many sources as the oracle, and from over 13% more than the other two.",
	}}, nil
}
