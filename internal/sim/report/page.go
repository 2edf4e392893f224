package report

import (
	"cmp"
	"crypto/sha256"
	_ "embed" // the page's parts
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/passby-net/passby/internal/sim/spread"
	"github.com/passby-net/passby/internal/sim/sweep"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed replay.js
	replayScript string
)

// charted are the measures that a sweep's page draws.
var charted = []string{"delay_s", "time_to_90_s", "complete_fraction", "contact_effectiveness", "useless_contacts", "frame_efficiency"}

// A chartGroup is charts that share a legend.
type chartGroup struct {
	Title, Remark string
	Legend        []legendEntry
	Charts        []chart
}

type legendEntry struct {
	Label string
	Color template.CSS
}

func (g *chartGroup) explain(i int, label string) {
	if c := palette[i]; label != "" {
		g.Legend = append(g.Legend, legendEntry{label, template.CSS(fmt.Sprintf("rgb(%d,%d,%d)", c.R, c.G, c.B))})
	}
}

// limit returns how many of n lines get a color, and says so if that is not all.
func (g *chartGroup) limit(n int, file string) int {
	if n > len(palette) {
		g.Remark += fmt.Sprintf(" The first %d of %d are drawn; %s has all.", len(palette), n, file)
	}
	return min(n, len(palette))
}

type pageReplay struct {
	Label string `json:"label"`
	*spread.Replay
}

type page struct {
	sweep.Summary
	Caption    string
	Table      [][]string
	Galleries  []chartGroup
	Films      []pageReplay
	Script     template.JS
	ScriptHash string
}

func writePage(w io.Writer, s sweep.Summary) error {
	hash := sha256.Sum256([]byte(replayScript))
	p := page{Summary: s, Caption: Caption(s), Table: Table(s), Script: template.JS(replayScript), ScriptHash: base64.StdEncoding.EncodeToString(hash[:])}
	for _, draw := range []func(sweep.Summary) (chartGroup, error){comparisons, curves} {
		g, err := draw(s)
		if err != nil {
			return err
		}
		if len(g.Charts) > 0 {
			p.Galleries = append(p.Galleries, g)
		}
	}
	for _, point := range s.Points {
		if first := point.Results[0]; first.Replay != nil && len(first.Replay.Snapshots) > 0 {
			p.Films = append(p.Films, pageReplay{cmp.Or(sweep.Label(s.Axes, point.Cells), fmt.Sprint("seed ", first.Seed)), first.Replay})
		}
	}
	t, err := template.New(Page).Parse(pageTemplate) // here, so that other commands do not pay for it at their start
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func comparisons(s sweep.Summary) (g chartGroup, err error) {
	if len(s.Points) == 1 {
		return g, nil
	}
	g = chartGroup{Title: "Comparison", Remark: "A point is left out where a run did not get that far."}
	axis, all := across(s)
	all = all[:g.limit(len(all), "summary.csv")]
	for i, series := range all {
		g.explain(i, series.label)
	}
	for _, m := range sweep.Measures() {
		if slices.Contains(charted, m.Name) {
			c, drawn, err := measureChart(m, axis, all)
			if err != nil {
				return g, err
			}
			if drawn {
				g.Charts = append(g.Charts, c)
			}
		}
	}
	return g, nil
}

func curves(s sweep.Summary) (g chartGroup, err error) {
	g = chartGroup{Title: "Spread over time", Remark: "Shares of the nodes that lacked the file at the start."}
	points := s.Points[:g.limit(len(s.Points), "curves.csv")]
	for i, point := range points {
		g.explain(i, sweep.Label(s.Axes, point.Cells))
	}
	for _, kind := range curveKinds {
		c, err := curveChart(kind, points)
		if err != nil {
			return g, err
		}
		g.Charts = append(g.Charts, c)
	}
	return g, nil
}
