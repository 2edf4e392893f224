package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Two tools are references and not racers, so the tables treat them apart.
const (
	blastName   = "blast"   // measures a yardstick
	nothingName = "nothing" // leaves the air to the bystanders
)

// A table holds the median of each tool in each race.
type table struct {
	heading string // of the first column
	tools   []string
	rows    []row
}

type row struct {
	name  string
	cells []cell  // one for each tool
	full  float64 // the figure that fills the chart's width
}

type cell struct {
	median float64
	text   string // empty if the tool did not run
	worst  string // of several runs; the chart leaves it out
}

// newTable compares the tools' scores.
func newTable(races []race, tools []string, results []result) table {
	t := table{heading: "race", tools: slices.DeleteFunc(slices.Clone(tools), func(name string) bool { return name == nothingName })}
	for _, r := range races {
		line := row{name: r.name, full: 1}
		for _, tool := range t.tools {
			format := "%.2f"
			if r.isOnWire() {
				format = "%.0f MB/s"
			} else if tool == blastName {
				format = "%.2f MB/s"
			}
			c := newCell(runsOf(r.name, tool, results), func(runs []result) cell { return scoreCell(runs, format) })
			line.cells = append(line.cells, c)
			if tool != blastName {
				line.full = max(line.full, c.median)
			}
		}
		t.rows = append(t.rows, line)
	}
	return t
}

// newFairnessTable compares how the bystanders fared beside each tool. It has no rows if no race had any.
func newFairnessTable(races []race, tools []string, results []result) table {
	t := table{
		heading: "bystanders' TCP; ping",
		tools:   slices.DeleteFunc(slices.Clone(tools), func(name string) bool { return name == blastName }),
	}
	for _, r := range races {
		if !r.isAboutFairness() {
			continue
		}
		line := row{name: r.name}
		for _, tool := range t.tools {
			line.cells = append(line.cells, newCell(runsOf(r.name, tool, results), fairnessCell))
		}
		t.rows = append(t.rows, line)
	}
	return t
}

func runsOf(race, tool string, results []result) []result {
	return slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.Race != race || r.Tool != tool })
}

// newCell summarizes the runs that count. It gives no figure if a run broke, since the others' would
// flatter. Runs in which ns-3 lagged are left out, unless there are no others; the cell says so.
func newCell(runs []result, summarize func([]result) cell) cell {
	if len(runs) == 0 {
		return cell{}
	}
	if slices.ContainsFunc(runs, func(r result) bool { return r.Error != "" }) {
		return cell{text: "failed"}
	}
	counted := slices.DeleteFunc(slices.Clone(runs), result.hasLagged)
	note := ""
	if len(counted) == 0 {
		counted, note = runs, " (lagged)"
	} else if len(counted) < len(runs) {
		note = fmt.Sprintf(" (%d of %d runs)", len(counted), len(runs))
	}
	c := summarize(counted)
	c.text += note
	if len(counted) == 1 {
		c.worst = ""
	}
	return c
}

func scoreCell(runs []result, format string) cell {
	var figures []float64
	for _, r := range runs {
		figures = append(figures, r.figure())
	}
	return cell{median(figures), fmt.Sprintf(format, median(figures)), "lowest " + fmt.Sprintf(format, slices.Min(figures))}
}

func fairnessCell(runs []result) cell {
	var rates, pings []float64
	for _, r := range runs {
		rates = append(rates, r.TCPMBPerSec)
		pings = append(pings, *cmp.Or(r.PingMillis, new(math.Inf(1))))
	}
	describe := func(rate, ping float64) string {
		if math.IsInf(ping, 1) {
			return fmt.Sprintf("%.2f MB/s; no answer", rate)
		}
		return fmt.Sprintf("%.2f MB/s; %.0f ms", rate, ping)
	}
	return cell{text: describe(median(rates), median(pings)), worst: "worst " + describe(slices.Min(rates), slices.Max(pings))}
}

func (t table) markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "| %s | %s |\n|---|%s\n", t.heading, strings.Join(t.tools, " | "), strings.Repeat("---|", len(t.tools)))
	for _, r := range t.rows {
		fmt.Fprintf(&b, "| %s |", r.name)
		for _, c := range r.cells {
			text := cmp.Or(c.text, "-")
			if c.worst != "" {
				text += ", " + c.worst
			}
			fmt.Fprintf(&b, " %s |", text)
		}
		b.WriteString("\n")
	}
	return b.String()
}
