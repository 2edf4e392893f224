package paper

import (
	"fmt"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// chunkCrowd stands in for the RollerNet trace, on which the paper varies the chunk size, unless a trace is given.
func chunkCrowd(l *lab) (scenario.Scenario, string) {
	if l.Traced != nil {
		return crowdOf(l)
	}
	s := walkers(l)
	s.Nodes, s.Width, s.Height = scaled(l, 12, 62, 62), 300, 300
	return s, fmt.Sprintf("The paper uses the RollerNet trace, which --trace can give. In its place %d people walk by random trip on 300 m by 300 m", s.Nodes)
}

var paperChunkSizes = []int{3 * kB, 6 * kB, 12 * kB, 48 * kB, 96 * kB, 192 * kB, 384 * kB, 768 * kB, 1536 * kB, 3072 * kB}

// pacsChunkSize is Figure 14.
func pacsChunkSize(l *lab) ([]Table, error) {
	base, crowd := chunkCrowd(l)
	var variants []variant
	for _, times := range scaled(l, []int64{1}, []int64{1}, []int64{1, 4}) {
		for _, size := range scaled(l, []int{96 * kB, 1536 * kB}, []int{12 * kB, 96 * kB, 384 * kB, 768 * kB, 1536 * kB, 3072 * kB}, paperChunkSizes) {
			s := base
			s.Size, s.ChunkSize = times*base.Size, size
			variants = append(variants, variant{fmt.Sprintf("%d MB in chunks of %d kB", 12*times, size/kB), s})
		}
	}
	n := l.runs(2, 4, 20)
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	return []Table{{
		Title: "Figure 14: delay by chunk size", Columns: strategyNames, Rows: delays(variants, results),
		Method:  fmt.Sprintf("%s; %s. Chunks have no header, and one that a contact cuts short is lost.", crowd, n),
		Says:    "The figure is a plot. Delay rises with the chunk size, least with PACS, and with chunks over 3 MB the 12 MB file often fails to spread.",
		Differs: "Only the slot model loses a chunk that is cut short. A real node keeps its blocks for the next contact, so large chunks cost it much less.",
	}}, nil
}

// pacsHeaders is Figure 16.
func pacsHeaders(l *lab) ([]Table, error) {
	base, crowd := chunkCrowd(l)
	var variants []variant
	for _, header := range []int{56, 512} {
		for _, size := range scaled(l, []int{24 * kB}, []int{6 * kB, 96 * kB, 768 * kB}, paperChunkSizes) {
			s := base
			s.Header, s.ChunkSize = header, size
			variants = append(variants, variant{fmt.Sprintf("%d B on chunks of %d kB", header, size/kB), s})
		}
	}
	n := l.runs(1, 2, 20)
	results, err := compare(l, variants, n)
	if err != nil {
		return nil, err
	}
	return []Table{{
		Title: "Figure 16: delay by header size", Columns: strategyNames, Rows: delays(variants, results),
		Method: fmt.Sprintf("%s, and one has 12 MB; %s.", crowd, n),
		Says:   "The figure is a plot. With either header, chunks from 6 kB to 768 kB give similar delays.",
	}}, nil
}
