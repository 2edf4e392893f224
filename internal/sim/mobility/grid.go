package mobility

import (
	"math"
	"slices"
)

// A grid sorts strides by cell, row after row, so that those near one lie in two runs.
type grid struct {
	sorted  []stride
	cells   []int32 // of each in sorted
	starts  []int32 // of each cell in sorted
	columns int32
	scratch []int32
}

// fill uses cells at least side wide, and wider where there would be many more cells than nodes.
func (g *grid) fill(strides []stride, side float64) {
	n := len(strides)
	g.sorted = slices.Grow(g.sorted[:0], n)[:n]
	if n == 0 {
		return
	}
	low, high := bounds(strides)
	size := high.minus(low)
	perMetre := 1 / max(side, math.Sqrt(size.X*size.Y/float64(2*n)), (size.X+size.Y)/float64(2*n))
	// With an empty column on each side and an empty row on top, around needs no edge cases.
	g.columns = int32(size.X*perMetre) + 3
	rows := int32(size.Y*perMetre) + 2
	g.starts, g.scratch, g.cells = zeroed(g.starts, int(rows*g.columns)+2), zeroed(g.scratch, n), zeroed(g.cells, n)
	for i := range strides {
		p := strides[i].middle.minus(low)
		g.scratch[i] = int32(p.Y*perMetre)*g.columns + int32(p.X*perMetre) + 1
		g.starts[g.scratch[i]+2]++
	}
	accumulate(g.starts)
	for i, cell := range g.scratch {
		at := &g.starts[cell+1]
		g.sorted[*at], g.cells[*at] = strides[i], cell
		*at++
	}
}

func bounds(strides []stride) (low, high Point) {
	low, high = strides[0].middle, strides[0].middle
	for i := range strides {
		p := strides[i].middle
		if p.X < low.X {
			low.X = p.X
		} else if p.X > high.X {
			high.X = p.X
		}
		if p.Y < low.Y {
			low.Y = p.Y
		} else if p.Y > high.Y {
			high.Y = p.Y
		}
	}
	return low, high
}

// around returns the strides near sorted[i] that come after it, so that each pair is met once.
func (g *grid) around(i int) (beside, above []stride) {
	cell := g.cells[i]
	return g.sorted[i+1 : g.starts[cell+2]], g.sorted[g.starts[cell+g.columns-1]:g.starts[cell+g.columns+2]]
}

func zeroed(s []int32, n int) []int32 {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func accumulate(counts []int32) {
	var sum int32
	for i, n := range counts {
		sum += n
		counts[i] = sum
	}
}
