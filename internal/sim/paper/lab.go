package paper

import (
	"cmp"
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/passby-net/passby/internal/cli/progress"
)

// A lab is where one experiment runs.
type lab struct {
	Options
	ctx  context.Context
	name string
}

// scaled returns the value for the lab's scale.
func scaled[T any](l *lab, forTests, reduced, full T) T {
	switch l.Scale {
	case tiny:
		return forTests
	case Full:
		return full
	default:
		return reduced
	}
}

// A count is the number of runs of each case.
type count int

func (n count) String() string { return progress.Count(int(n), "run") }

func (l *lab) runs(forTests, reduced, full count) count {
	return cmp.Or(count(l.Runs), scaled(l, forTests, reduced, full))
}

// runs holds the results of one case, by seed.
type runs[R any] []R

// mean averages one measure. Runs for which it is NaN are left out.
func (rs runs[R]) mean(measure func(R) float64) Cell {
	values := make([]float64, len(rs))
	for i, r := range rs {
		values[i] = measure(r)
	}
	return meanOf(values)
}

// grid runs every row in every column n times, on all cores. All cases get the
// same n seeds, so that they differ only by their settings.
func grid[A, B, R any](l *lab, rows []A, columns []B, n count, run func(row A, column B, seed uint64) (R, error)) ([][]runs[R], error) {
	group, running := errgroup.WithContext(l.ctx)
	group.SetLimit(max(l.Workers, 1))
	var mu sync.Mutex
	step, end := func() {}, func() {}
	if l.Progress != nil {
		step, end = l.Progress(l.name, len(rows)*len(columns)*int(n))
	}
	defer end()
	results := make([][]runs[R], len(rows))
	for i, row := range rows {
		results[i] = make([]runs[R], len(columns))
		for j, column := range columns {
			results[i][j] = make(runs[R], n)
			for k := count(0); k < n && running.Err() == nil; k++ {
				group.Go(func() (err error) {
					results[i][j][k], err = run(row, column, l.Seed<<20+uint64(k))
					mu.Lock()
					defer mu.Unlock()
					step()
					return err
				})
			}
		}
	}
	err := group.Wait()
	return results, cmp.Or(context.Cause(l.ctx), err)
}

// series is grid with one row.
func series[B, R any](l *lab, columns []B, n count, run func(column B, seed uint64) (R, error)) ([]runs[R], error) {
	results, err := grid(l, []struct{}{{}}, columns, n, func(_ struct{}, column B, seed uint64) (R, error) { return run(column, seed) })
	return results[0], err
}

// across averages one measure in each column of a row.
func across[R any](row []runs[R], measure func(R) float64) []Cell {
	cells := make([]Cell, len(row))
	for i, rs := range row {
		cells[i] = rs.mean(measure)
	}
	return cells
}

// itself is the measure of a run whose result is one number.
func itself(v float64) float64 { return v }
