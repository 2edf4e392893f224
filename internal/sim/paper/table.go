package paper

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/passby-net/passby/internal/sim/sweep"
)

// A Table is measures in rows, and passby's settings in columns.
type Table struct {
	Experiment string   `json:"experiment"`
	Title      string   `json:"title"`
	Method     string   `json:"method"`
	Columns    []string `json:"columns"`
	Rows       []Row    `json:"rows"`
	// Says is what the paper's text states of a figure that it gives only as a plot.
	Says string `json:"paper_says,omitempty"`
	// Differs says where passby's result departs from the paper's, and why.
	Differs string `json:"differs,omitempty"`
}

// unquote takes out the paper's figures, when ours are of another setting.
func (t *Table) unquote() {
	t.Says, t.Differs = "", ""
	for i := range t.Rows {
		t.Rows[i].Paper = nil
	}
}

// A Row is one measure.
type Row struct {
	Label string  `json:"label"`
	Unit  string  `json:"unit"`
	Paper *Figure `json:"paper"` // nil if its text gives none
	Ours  []Cell  `json:"ours"`  // one for each column
}

// A Figure is a number that a paper's text gives.
type Figure struct {
	Value float64 `json:"value"`
	Hedge string  `json:"qualifier,omitempty"` // as the text has it: about, almost, under or over
}

func exactly(v float64) *Figure { return &Figure{Value: v} }
func about(v float64) *Figure   { return &Figure{v, "about"} }
func almost(v float64) *Figure  { return &Figure{v, "almost"} }
func under(v float64) *Figure   { return &Figure{v, "under"} }
func over(v float64) *Figure    { return &Figure{v, "over"} }

// A Cell is a mean over runs.
type Cell struct {
	Mean   float64 // NaN if no run gave the measure
	Margin float64 // half of its 95% confidence interval; NaN if unknown
	Runs   int     // that gave it
	Of     int
}

// derived is a figure worked out from means, which has no interval of its own.
func derived(v float64) Cell {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return meanOf(nil)
	}
	return Cell{Mean: v, Margin: math.NaN()}
}

func meanOf(values []float64) Cell {
	c := Cell{Mean: math.NaN(), Margin: math.NaN(), Of: len(values)}
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	c.Runs = len(values)
	if c.Runs > 0 {
		c.Mean, c.Margin = sweep.Estimate(values)
	}
	if c.Runs == 1 {
		c.Margin = math.NaN()
	}
	return c
}

// MarshalJSON writes what is unknown as null.
func (c Cell) MarshalJSON() ([]byte, error) {
	known := func(v float64) *float64 {
		if math.IsNaN(v) {
			return nil
		}
		return &v
	}
	return json.Marshal(struct {
		Mean   *float64 `json:"mean"`
		Margin *float64 `json:"ci95"`
		Runs   int      `json:"runs,omitempty"`
		Left   int      `json:"runs_without,omitempty"`
	}{known(c.Mean), known(c.Margin), c.Runs, c.Of - c.Runs})
}

// String gives three significant digits, and says if runs were left out.
func (c Cell) String() string {
	if math.IsNaN(c.Mean) {
		return "-"
	}
	decimals := 0
	if c.Mean != 0 {
		decimals = min(max(2-int(math.Floor(math.Log10(math.Abs(c.Mean)))), 0), 3)
	}
	text := strconv.FormatFloat(c.Mean, 'f', decimals, 64)
	if margin := strconv.FormatFloat(c.Margin, 'f', decimals, 64); !math.IsNaN(c.Margin) && strings.Trim(margin, "0.") != "" {
		text += " ±" + margin
	}
	if c.Runs < c.Of {
		text += " (" + strconv.Itoa(c.Runs) + " of " + strconv.Itoa(c.Of) + ")"
	}
	return text
}

// Cells returns the table as text, its heading first. The paper's column is left
// out if it would be empty.
func (t Table) Cells() [][]string {
	quotes := slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Paper != nil })
	line := func(label, paper string, ours []string) []string {
		if quotes {
			return append([]string{label, paper}, ours...)
		}
		return append([]string{label}, ours...)
	}
	lines := [][]string{line("", "paper", t.Columns)}
	for _, r := range t.Rows {
		label, paper := r.Label, "-"
		if r.Unit != "" {
			label += " (" + r.Unit + ")"
		}
		if r.Paper != nil {
			paper = strings.TrimSpace(r.Paper.Hedge + " " + strconv.FormatFloat(r.Paper.Value, 'f', -1, 64))
		}
		var ours []string
		for _, c := range r.Ours {
			ours = append(ours, c.String())
		}
		lines = append(lines, line(label, paper, ours))
	}
	return lines
}
