package report

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/spread"
	"github.com/passby-net/passby/internal/sim/sweep"
)

// A curveKind is one of the shares that rise during a run.
type curveKind struct {
	name, title string
	of          func(*spread.Result) spread.Curve
}

var curveKinds = []curveKind{
	{"infection", "Nodes with the whole file", func(r *spread.Result) spread.Curve { return r.Infection }},
	{"chunks", "Chunks that every node holds", func(r *spread.Result) spread.Curve { return r.Chunks }},
	{"held", "Chunks delivered", func(r *spread.Result) spread.Curve { return r.Held }},
}

// A sample is a curve's mean over the runs at one time.
type sample struct{ t, mean, margin float64 }

// meanCurve samples from 0 to the end of the longest run. A run that has ended keeps its last share.
func meanCurve(kind curveKind, runs sweep.Results) []sample {
	const steps = 200
	end := 0.0
	for _, r := range runs {
		end = max(end, r.Ran)
	}
	samples, shares := make([]sample, steps+1), make([]float64, len(runs))
	for i := range samples {
		s := &samples[i]
		s.t = end * (float64(i) / steps)
		for n, r := range runs {
			shares[n] = kind.of(r).At(s.t)
		}
		s.mean, s.margin = sweep.Estimate(shares)
	}
	return samples
}

// escapeFormula keeps a spreadsheet from taking text for a formula, with the apostrophe that marks text there.
func escapeFormula(text string) string {
	text = progress.Printable(text)
	if start := strings.TrimSpace(text); start != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(start)[0]) {
		text = "'" + text
	}
	// Where the separator is a semicolon, a spreadsheet begins a cell after each.
	return afterSemicolon.Replace(text)
}

var afterSemicolon = strings.NewReplacer(";=", ";'=", ";+", ";'+", ";-", ";'-", ";@", ";'@")

// startRow begins a row with the point's values.
func startRow(point sweep.Row, more ...string) (cells []string) {
	for _, value := range point.Cells {
		cells = append(cells, escapeFormula(value))
	}
	return append(cells, more...)
}

// number leaves the cell empty if there is no value.
func number(v *float64) string {
	if v == nil || *v < 0 {
		return ""
	}
	return strconv.FormatFloat(*v, 'f', -1, 64)
}

// writeRows leaves errors to the writer, which keeps the first error.
func writeRows(w io.Writer, heading []string, rows func(write func([]string))) error {
	out := csv.NewWriter(w)
	write := func(row []string) { _ = out.Write(row) }
	write(heading)
	rows(write)
	out.Flush()
	return out.Error()
}

func writeSummary(w io.Writer, s sweep.Summary) error {
	heading, measures := append(keys(s), "runs", "finished_runs"), sweep.Measures()
	for _, m := range measures {
		heading = append(heading, m.Name, m.Name+"_ci95")
	}
	return writeRows(w, append(heading, "run_hash"), func(write func([]string)) {
		for _, point := range s.Points {
			row := startRow(point, strconv.Itoa(point.Runs), strconv.Itoa(point.Finished))
			for _, m := range measures {
				row = append(row, number(m.In(point.Figures)), number(m.In(point.CI95)))
			}
			write(append(row, point.Hash))
		}
	})
}

func writeRuns(w io.Writer, s sweep.Summary) error {
	heading, measures := append(keys(s), "seed"), sweep.Measures()
	for _, m := range measures {
		heading = append(heading, m.Name)
	}
	return writeRows(w, append(heading, "run_hash"), func(write func([]string)) {
		for _, point := range s.Points {
			for _, r := range point.Results {
				row := startRow(point, strconv.FormatUint(r.Seed, 10))
				for _, m := range measures {
					row = append(row, number(new(m.Of(r))))
				}
				write(append(row, r.Hash))
			}
		}
	})
}

func writeCurves(w io.Writer, s sweep.Summary) error {
	return writeRows(w, append(keys(s), "curve", "time_s", "share", "share_ci95"), func(write func([]string)) {
		for _, point := range s.Points {
			for _, kind := range curveKinds {
				for _, at := range meanCurve(kind, point.Results) {
					margin := ""
					if point.Runs > 1 {
						margin = number(&at.margin)
					}
					write(startRow(point, kind.name, number(&at.t), number(&at.mean), margin))
				}
			}
		}
	})
}
