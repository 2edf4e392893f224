package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/sim/mobility"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// A traceSummary is what `sim trace` prints.
type traceSummary struct {
	Format   trace.Format `json:"format"`
	Nodes    int          `json:"nodes"`
	Contacts int          `json:"contacts"`
	Start    float64      `json:"start_s"`
	End      float64      `json:"end_s"`
	// Only a trace of movement has these.
	Range  float64 `json:"range_m,omitempty"`
	Width  float64 `json:"width_m,omitempty"`
	Height float64 `json:"height_m,omitempty"`

	MedianContact float64 `json:"median_contact_s"`
	MeanContact   float64 `json:"mean_contact_s"`
	trace.Tally
	Notes []string `json:"notes"`
}

func (c simCommands) simTraceCommand() *cobra.Command {
	given := scenario.Default()
	cmd := &cobra.Command{
		Use:   "trace FILE",
		Short: "Say what a trace of contacts or movement holds",
		Long: `Read a trace, and say what it holds and how it was read. The format is recognised by
content, gzipped or not: ONE events and movement, CRAWDAD and other tables of contacts,
SocioPatterns, ns-2, BonnMotion, Cooja, SUMO floating car data, and GPX.`,
		Example: `  passby sim trace conference.tij.gz
  passby sim trace imotes.dat --padding 15s --observers-only
  passby sim trace taxis.csv --columns id,time,lat,lon --range 100`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			given.Trace = args[0]
			t, contacts, err := readContacts(cmd, given)
			if err != nil {
				return err
			}
			s := traceSummary{Format: t.Format, Nodes: len(t.Names), Contacts: len(contacts), Start: t.Start, End: t.End, Tally: t.Tally, Notes: t.Notes}
			if t.Tracks != nil {
				minX, minY, maxX, maxY := t.Bounds()
				s.Range, s.Width, s.Height = given.Range, maxX-minX, maxY-minY
			}
			if lengths := contactLengths(contacts); len(lengths) > 0 {
				s.MedianContact = median(lengths)
				for _, length := range lengths {
					s.MeanContact += length
				}
				s.MeanContact /= float64(len(lengths))
			}
			return show(c.console, s, s.write)
		},
	}
	traceFlags(cmd.Flags(), &given)
	keyFlags(cmd.Flags(), &given, "range")
	return cmd
}

// readContacts reads a trace, and finds its contacts if it is one of movement.
func readContacts(cmd *cobra.Command, s scenario.Scenario) (*trace.Trace, []trace.Contact, error) {
	if err := s.TraceOptions.Check(); err != nil {
		return nil, nil, misused(err)
	}
	t, err := trace.Read(s.Trace, s.TraceOptions)
	switch {
	case err != nil:
		return nil, nil, err
	case t.Tracks == nil && cmd.Flag("range").Changed:
		return nil, nil, misuse{fmt.Errorf("%s holds contacts, not places, so --range does not apply; leave it out", s.Trace)}
	}
	contacts, step, err := mobility.Contacts(cmd.Context(), t, s.Range)
	if step > 1 {
		t.Notes = append(t.Notes, fmt.Sprintf("To find the contacts of so long a trace, movement is taken as straight for %g s.", step))
	}
	return t, contacts, err
}

// contactLengths returns the contacts' lengths in seconds, the shortest first.
func contactLengths(contacts []trace.Contact) []float64 {
	lengths := make([]float64, len(contacts))
	for i, c := range contacts {
		lengths[i] = c.End - c.Start
	}
	slices.Sort(lengths)
	return lengths
}

func median(sorted []float64) float64 {
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func (s traceSummary) write(p page) {
	contacts := humanize.Comma(int64(s.Contacts))
	p.row("format", string(s.Format))
	p.row("rows", humanize.Comma(int64(s.Rows)))
	p.row("nodes", humanize.Comma(int64(s.Nodes)))
	if s.Range > 0 {
		p.row("area", fmt.Sprintf("%.0f m by %.0f m", s.Width, s.Height))
		contacts += fmt.Sprintf(" within %g m", s.Range)
	}
	if s.Contacts > 0 {
		contacts += fmt.Sprintf(", of %s at the median and %s on average", seconds(s.MedianContact), seconds(s.MeanContact))
	}
	p.row("contacts", contacts)
	p.row("time", fmt.Sprintf("%s, from %s to %s", seconds(s.End-s.Start), traceTime(s.Start), traceTime(s.End)))
	p.row()
	for _, note := range s.Notes {
		p.row(note)
	}
}

// seconds prints a length of time for people, rounded.
func seconds(s float64) string {
	const day = 86400
	switch {
	case s >= 10*day:
		return fmt.Sprintf("%.1f days", s/day)
	case s >= 100:
		s = math.Round(s)
	case s >= 1:
		s = math.Round(s*10) / 10
	}
	return units.Duration(time.Duration(math.Round(s*1000)) * time.Millisecond)
}

// traceTime shows what looks like Unix time as a date.
func traceTime(s float64) string {
	const year1990 = 631152000
	if s > year1990 {
		return time.Unix(int64(s), 0).UTC().Format(time.RFC3339)
	}
	return humanize.Commaf(math.Round(s*1000)/1000) + " s"
}
