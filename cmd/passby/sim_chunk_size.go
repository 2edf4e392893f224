package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/goodput"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// chunkAdvice is what `sim chunk-size` prints.
type chunkAdvice struct {
	ChunkSize int              `json:"chunk_size"`
	Best      int              `json:"best_chunk_size"`
	Contacts  int              `json:"contacts"`
	Median    float64          `json:"median_contact_s"`
	Rate      int64            `json:"bytes_per_s"`
	Choices   []goodput.Choice `json:"choices"`
}

func (c simCommands) simChunkSizeCommand() *cobra.Command {
	s := scenario.Default()
	cmd := &cobra.Command{
		Use:   "chunk-size [TRACE]",
		Short: "Recommend a chunk size for a trace's contacts, or this node's own",
		Long: `Say how much of the contacts' capacity each chunk size turns into whole chunks, by the
goodput function of the PACS paper, and recommend a --chunk-size for publishing. Small
chunks spend more on headers; large ones leave more of a short contact unused.
Without TRACE it uses the encounters that the node on this home has recorded.`,
		Example: `  passby sim chunk-size
  passby sim chunk-size conference.tij.gz --rate 6Mbit/s
  passby sim chunk-size imotes.dat --header 56`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			lengths, err := c.contactsToSize(&s, args)
			if err != nil {
				return err
			}
			capacities := make([]float64, len(lengths))
			for i, length := range lengths {
				capacities[i] = max(length-s.Setup.Seconds(), 0) * float64(s.Rate)
			}
			header, size := goodput.Frames(s.MTU), int64(0)
			if cmd.Flag("header").Changed {
				header = goodput.Fixed(s.Header)
			}
			if cmd.Flag("size").Changed {
				size = s.Size
			}
			choices, best, recommended := goodput.Compare(capacities, header, size)
			if choices[best].PerContact == 0 {
				return fmt.Errorf("none of the %s is long enough for a chunk at %s; check --rate and --setup", progress.Count(len(lengths), "contact"), units.Rate(s.Rate))
			}
			advice := chunkAdvice{choices[recommended].ChunkSize, choices[best].ChunkSize, len(lengths), median(lengths), s.Rate, choices}
			return show(c.console, advice, advice.write)
		},
	}
	flags := cmd.Flags()
	keyFlags(flags, &s, "trace", "range", "rate", "size", "header", "setup", "mtu")
	traceFlags(flags, &s)
	for name, usage := range map[string]string{
		"trace": "the same as TRACE", "rate": "the radio's rate", "setup": "the time from the start of a contact to its first data",
		"header": "bytes sent with each chunk (default: what passby's frames and hashes take)", "size": "the file's size, which bounds that of its chunks",
	} {
		flags.Lookup(name).Usage = usage
	}
	flags.Lookup("size").DefValue = ""
	cmd.MarkFlagsMutuallyExclusive("header", "mtu")
	return cmd
}

// contactsToSize returns the lengths of the trace's contacts or the node's, the shortest first.
func (c simCommands) contactsToSize(s *scenario.Scenario, args []string) ([]float64, error) {
	if err := refuseEmpty(c.cmd, "trace"); err != nil {
		return nil, err
	}
	switch {
	case len(args) > 0 && s.Trace != "":
		return nil, misuse{errors.New("the trace is named twice; give TRACE or --trace")}
	case len(args) > 0:
		s.Trace = args[0]
	case s.Trace == "" && (s.TraceOptions != trace.Options{} || c.cmd.Flag("range").Changed):
		return nil, misuse{errors.New("there are flags for a trace, but TRACE is missing")}
	case s.Trace == "":
		return c.ownContacts(s)
	}
	t, contacts, err := readContacts(c.cmd, *s)
	if err != nil {
		return nil, err
	}
	for _, note := range t.Notes {
		c.say(note)
	}
	if len(contacts) == 0 {
		return nil, fmt.Errorf("no two nodes of %s come within %g m; raise --range", s.Trace, s.Range)
	}
	return contactLengths(contacts), nil
}

// ownContacts returns the lengths of the node's encounters. Unless --rate is given, it
// raises the scenario's rate to the highest that the node has seen.
func (c simCommands) ownContacts(s *scenario.Scenario) (lengths []float64, err error) {
	log, err := ask(c.homeAccess, func(ctx context.Context, n control.Node) ([]actors.Encounter, error) { return n.Encounters(ctx, 0) })
	if err != nil {
		return nil, err
	}
	if len(log) == 0 {
		return nil, errors.New("this node has recorded no encounter; keep `passby run` going among others for a while, or name a trace")
	}
	seen := int64(0)
	for _, e := range log {
		lengths = append(lengths, e.Seconds)
		seen = max(seen, int64(float64(e.BytesReceived)/max(e.Seconds, 1)))
	}
	if !c.cmd.Flag("rate").Changed {
		why := "the default"
		if seen > s.Rate {
			s.Rate, why = seen, "the most that one encounter brought"
		}
		c.say(fmt.Sprintf("Taking the radio's rate as %s, %s; --rate says otherwise.", units.Rate(s.Rate), why))
	}
	slices.Sort(lengths)
	return lengths, nil
}

func (c chunkAdvice) write(p page) {
	p.row("CHUNK SIZE", "GOODPUT", "OF A CONTACT", "USEFUL CONTACTS")
	for _, choice := range c.Choices {
		mark := map[int]string{c.Best: "best"}
		mark[c.ChunkSize] = "recommended"
		p.row(units.ExactSize(int64(choice.ChunkSize)), fmt.Sprintf("%.1f%%", 100*choice.Share),
			units.Size(int64(choice.PerContact)), strings.TrimRight(fmt.Sprintf("%6.1f%%  %s", 100*choice.Useful, mark[choice.ChunkSize]), " "))
	}
	p.row()
	p.row(fmt.Sprintf("For %s of %s at the median, at %s, the largest size within %.0f%% of the best goodput is:",
		progress.Count(c.Contacts, "contact"), seconds(c.Median), units.Rate(c.Rate), 100*goodput.Tolerance))
	p.row("  --chunk-size " + units.ExactSize(int64(c.ChunkSize)))
}
