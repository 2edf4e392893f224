package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/paper"
	"github.com/passby-net/passby/internal/sim/scenario"
)

func (c simCommands) simPaperCommand() *cobra.Command {
	o, traced := paper.Options{Workers: allCores}, scenario.Default()
	var full bool
	cmd := &cobra.Command{
		Use:   "paper [NAME]",
		Short: "Rerun a paper's experiments, and print its figures beside ours",
		Long: `Rerun the experiments of the papers that passby implements, with the code that a node
runs, and print each paper's figures beside ours. Without NAME it reruns all five,
at a reduced size that takes a few minutes. A figure of ours is a mean over runs,
with its 95% confidence interval. The papers, and their experiments:

` + listPapers(),
		Example: `  passby sim paper rltp
  passby sim paper broadside --only discovery --full --json
  passby sim paper pacs --trace conference.tij.gz`,
		Args:      operands,
		ValidArgs: paper.Names(),
		RunE: func(_ *cobra.Command, args []string) error {
			papers, err := choosePapers(args, o.Only)
			if err != nil {
				return misuse{err}
			}
			if o.Traced, err = c.paperTrace(papers, traced, o.Only); err != nil {
				return err
			}
			if full {
				o.Scale = paper.Full
			}
			return c.runPapers(papers, o)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&full, "full", false, "use the papers' own sizes and numbers of runs")
	flags.StringSliceVar(&o.Only, "only", nil, "run just this `experiment`; may be repeated")
	flags.Var(bounded{&o.Runs, 0, 10000}, "runs", "runs of each case; 0 leaves it to the experiment")
	flags.Uint64Var(&o.Seed, "seed", 1, "the same seed gives the same figures")
	flags.Var(bounded{&o.Workers, 1, 4096}, "jobs", "runs at a time")
	flags.StringVar(&traced.Trace, "trace", "", "a `file` of contacts or movement, on which to run pacs")
	flags.AddFlagSet(paperTraceFlags(&traced))
	return cmd
}

func paperTraceFlags(into *scenario.Scenario) *pflag.FlagSet {
	flags := pflag.NewFlagSet("trace", pflag.ContinueOnError)
	traceFlags(flags, into)
	keyFlags(flags, into, "range", "rate")
	return flags
}

// paperTrace loads the trace, or returns nil if none is given.
func (c simCommands) paperTrace(papers []paper.Paper, s scenario.Scenario, only []string) (_ *scenario.Scenario, err error) {
	if err := refuseEmpty(c.cmd, "trace"); err != nil {
		return nil, err
	}
	if s.Trace == "" {
		paperTraceFlags(&s).VisitAll(func(f *pflag.Flag) {
			if c.cmd.Flag(f.Name).Changed {
				err = fmt.Errorf("--%s applies only to a trace; give one with --trace", f.Name)
			}
		})
		if slices.Contains(only, paper.OnTrace) {
			err = fmt.Errorf("%s needs a trace; give one with --trace", paper.OnTrace)
		}
		return nil, misused(err)
	}
	if !slices.ContainsFunc(papers, paper.Paper.TakesTrace) {
		return nil, misuse{errors.New("only the experiments of pacs run on a trace; name that paper, or leave --trace out")}
	}
	if s.Loaded, _, err = readContacts(c.cmd, s); err != nil {
		return nil, err
	}
	for _, note := range s.Loaded.Notes {
		c.say(note)
	}
	return &s, s.Validate()
}

func (c simCommands) runPapers(papers []paper.Paper, o paper.Options) error {
	o.Progress = func(experiment string, runs int) (step, end func()) {
		c.say(experiment + ": " + progress.Count(runs, "run"))
		steps := progress.NewSteps(c.cmd.ErrOrStderr(), "run", 0, runs)
		return steps.Add, steps.Close
	}
	var reports []paper.Report
	for _, p := range papers {
		report, err := p.Run(c.cmd.Context(), o)
		if err == nil && !c.json { // print each report at once, since --full takes long
			err = show(c.console, report, func(out page) { printReport(out, report) })
		}
		if err != nil {
			return err
		}
		reports = append(reports, report)
	}
	return show(c.console, reports, nil)
}

func listPapers() string {
	var lines []string
	for _, p := range paper.All() {
		lines = append(lines, fmt.Sprintf("  %-12s %s", p.Name, strings.Join(p.Experiments(), ", ")))
	}
	return strings.Join(lines, "\n")
}

// choosePapers returns the paper named, or all, less those with none of the experiments in only.
func choosePapers(args, only []string) ([]paper.Paper, error) {
	papers := paper.All()
	if len(args) > 0 {
		p, err := paper.Find(args[0])
		if err != nil {
			return nil, err
		}
		papers = []paper.Paper{p}
	}
	var known []string
	for _, p := range papers {
		known = append(known, p.Experiments()...)
	}
	for _, name := range only {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("--only: there is no experiment %q here; name one of %s", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(papers, func(p paper.Paper) bool {
		return len(only) > 0 && !slices.ContainsFunc(p.Experiments(), func(name string) bool { return slices.Contains(only, name) })
	}), nil
}

func printReport(out page, r paper.Report) {
	out.row("# " + r.Name + ": " + r.Title)
	for _, t := range r.Tables {
		out.row()
		out.row("## " + t.Title)
		paragraph(out, "", t.Method)
		out.row()
		for _, cells := range t.Cells() {
			out.row(cells...)
		}
		if t.Says+t.Differs != "" {
			out.row()
		}
		paragraph(out, "The paper says: ", t.Says)
		paragraph(out, "Where ours differs: ", t.Differs)
	}
	out.row()
}

// paragraph wraps text to a terminal's width, and prints nothing if it is empty.
func paragraph(out page, lead, text string) {
	const width = 100
	line := lead
	for word := range strings.FieldsSeq(text) {
		if len(line)+len(word) > width {
			out.row(strings.TrimSpace(line))
			line = ""
		}
		line += word + " "
	}
	if text != "" {
		out.row(strings.TrimSpace(line))
	}
}
