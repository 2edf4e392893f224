// Package report writes the result of a sweep for people, spreadsheets and
// programs. Values and names may come from another's trace, so each is written as
// text that no browser or spreadsheet runs.
package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/internal/sim/sweep"
)

// Page is the name of the report for people.
const Page = "report.html"

// Write puts all forms of the report in dir, in place of any earlier.
func Write(dir string, s sweep.Summary) error {
	for _, file := range []struct {
		name  string
		write func(io.Writer, sweep.Summary) error
	}{
		{"summary.json", writeJSON}, {"summary.csv", writeSummary}, {"runs.csv", writeRuns}, {"curves.csv", writeCurves}, {Page, writePage},
	} {
		var text bytes.Buffer
		if err := file.write(&text, s); err != nil {
			return fmt.Errorf("cannot make %s: %w", file.name, err)
		}
		if err := durable.Write(filepath.Join(dir, file.name), text.Bytes(), 0o666); err != nil {
			return err
		}
	}
	return nil
}

func writeJSON(w io.Writer, s sweep.Summary) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	return out.Encode(s)
}

// Table returns the rows for people: a heading, then a row for each point, or for
// each measure if there is one point. Of several points it shows the named measures, or else all.
func Table(s sweep.Summary, only ...string) [][]string {
	measures := slices.DeleteFunc(sweep.Measures(), func(m sweep.Measure) bool {
		happened := slices.ContainsFunc(s.Points, func(r sweep.Row) bool { return m.Unit != sweep.Incidents || *m.In(r.Figures) > 0 })
		return !happened || len(s.Points) > 1 && len(only) > 0 && !slices.Contains(only, m.Name)
	})
	if len(s.Points) == 1 {
		rows := [][]string{{"measure", "mean"}}
		for _, m := range measures {
			rows = append(rows, []string{m.Title, figure(m, s.Points[0].Outcome)})
		}
		return rows
	}
	rows := [][]string{keys(s)}
	for _, m := range measures {
		rows[0] = append(rows[0], m.Title)
	}
	for _, point := range s.Points {
		row := slices.Clone(point.Cells)
		for _, m := range measures {
			row = append(row, figure(m, point.Outcome))
		}
		rows = append(rows, row)
	}
	return rows
}

// Caption says what the figures of a Table are.
func Caption(s sweep.Summary) string {
	if runs := s.Points[0].Runs; runs > 1 {
		return fmt.Sprintf("Means of %d runs, with 95%% confidence intervals.", runs)
	}
	return "From one run; with --runs, each figure gets a confidence interval."
}

func keys(s sweep.Summary) (names []string) {
	for _, a := range s.Axes {
		names = append(names, a.Key)
	}
	return names
}

func figure(m sweep.Measure, o sweep.Outcome) string {
	mean, margin := m.In(o.Figures), m.In(o.CI95)
	switch {
	case mean == nil && m.Name == "delay_s" && o.Runs > 1:
		return fmt.Sprintf("%d of %d unfinished", o.Runs-o.Finished, o.Runs)
	case mean == nil && m.Name == "delay_s":
		return "unfinished"
	case mean == nil:
		return "not reached"
	}
	scale, unit := scaleOf(m)
	decimals := 0
	if v := *mean * scale; v > 0 { // three digits
		decimals = min(max(2-int(math.Floor(math.Log10(v))), 0), 4)
	}
	if counted := m.Unit == sweep.Count || m.Unit == sweep.Incidents; counted && o.Runs == 1 {
		decimals = 0
	}
	if m.Unit == sweep.Share && *mean < 1 && *mean > 0.9995 { // nearly all is not all
		decimals = 4
	}
	show := func(v float64) string {
		return humanize.CommafWithDigits(math.Round(v*scale*math.Pow10(decimals))/math.Pow10(decimals), decimals)
	}
	if margin == nil || *margin == 0 {
		return show(*mean) + unit
	}
	return show(*mean) + " ± " + show(*margin) + unit
}

func scaleOf(m sweep.Measure) (scale float64, unit string) {
	switch m.Unit {
	case sweep.Share:
		return 100, "%"
	case sweep.Seconds:
		return 1, " s"
	}
	return 1, ""
}
