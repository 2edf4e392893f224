// Package paper reruns the experiments of the five papers that passby
// implements, with the code that ships, and sets each paper's figures beside
// ours. A paper's figures are only printed: no run reads them. The same options
// give the same report on any number of cores.
package paper

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// A Paper is one of the five.
type Paper struct {
	Name  string `json:"name"`
	Title string `json:"title"`

	experiments []experiment
}

// An experiment is a set of runs, and the tables that it yields.
type experiment struct {
	name string
	run  func(*lab) ([]Table, error)
}

// A Report is one paper's results.
type Report struct {
	Paper
	Full   bool    `json:"full"`
	Tables []Table `json:"tables"`
}

// A Scale is how large the experiments are.
type Scale int

// The scales.
const (
	Reduced Scale = iota
	Full          // the papers' own sizes
	tiny          // for tests
)

// Options say how the experiments are run.
type Options struct {
	Scale Scale
	Seed  uint64
	// Runs, unless 0, is the number of runs of every case.
	Runs int
	// Only names the experiments to run. Empty means all.
	Only []string
	// Workers is the number of runs at a time; 0 is one.
	Workers int
	// Traced, if set, has a loaded trace with its range and rate, which take the place of PACS's models of mobility.
	Traced *scenario.Scenario
	// Progress, if set, is told of each experiment as it begins. Then step is
	// called after each run, never twice at once, and end after the last.
	Progress func(experiment string, runs int) (step, end func())
}

// All returns the papers.
func All() []Paper { return []Paper{rltp, broadside, podcasting, cooperative, pacs} }

// Names returns the papers' names.
func Names() (names []string) {
	for _, p := range All() {
		names = append(names, p.Name)
	}
	return names
}

// Find returns the paper of that name.
func Find(name string) (Paper, error) {
	if i := slices.Index(Names(), strings.ToLower(name)); i >= 0 {
		return All()[i], nil
	}
	return Paper{}, fmt.Errorf("there is no paper %q; name one of %s, or none for all", name, strings.Join(Names(), ", "))
}

// Experiments returns the names that Options.Only takes.
func (p Paper) Experiments() (names []string) {
	for _, e := range p.experiments {
		names = append(names, e.name)
	}
	return names
}

// TakesTrace reports whether Options.Traced has any effect on the paper.
func (p Paper) TakesTrace() bool { return p.Name == pacs.Name }

// Run runs the paper's experiments.
func (p Paper) Run(ctx context.Context, o Options) (Report, error) {
	report := Report{Paper: p, Full: o.Scale == Full, Tables: []Table{}}
	for _, e := range p.experiments {
		if len(o.Only) > 0 && !slices.Contains(o.Only, e.name) {
			continue
		}
		l := &lab{Options: o, ctx: ctx, name: p.Name + " " + e.name}
		tables, err := e.run(l)
		if err != nil {
			return Report{}, fmt.Errorf("%s: %w", l.name, err)
		}
		for _, t := range tables {
			t.Experiment = e.name
			report.Tables = append(report.Tables, t)
		}
	}
	return report, nil
}
