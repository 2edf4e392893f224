package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/report"
	"github.com/passby-net/passby/internal/sim/sweep"
)

func (c simCommands) runSweep(plan *sweep.Plan, shard sweep.Shard, f spreadFlags) (err error) {
	results, keep := plan.NewResults(), func(int) error { return nil }
	if f.out != "" {
		journal, err := plan.OpenJournal(f.out, shard)
		if err != nil {
			return err
		}
		defer func() { _ = journal.Close() }() // a run that is lost is made again, or missed by the merge
		if err := c.loadRuns(plan, results, f.out); err != nil {
			return err
		}
		keep = func(run int) error { return journal.Add(results, run) }
	}
	made, all := results.Count(shard)
	if made > 0 {
		c.say(fmt.Sprintf("%d of %s found in %s.", made, progress.Count(all, "run"), f.out))
	}
	steps := progress.NewSteps(c.cmd.ErrOrStderr(), "run", made, all)
	err = plan.Run(c.cmd.Context(), results, shard, f.jobs, func(run int) error {
		steps.Add()
		return keep(run)
	})
	steps.Close()
	made, _ = results.Count(shard)
	switch {
	case errors.Is(err, errInterrupted) && f.out != "":
		return fmt.Errorf("interrupted after %d of %s; give the same command to go on", made, progress.Count(all, "run"))
	case err != nil:
		return err
	case shard.Of > 1:
		return show(c.console, shardDone{shard.String(), all, len(results)}, func(p page) {
			p.row(fmt.Sprintf("Shard %s is done: %d of the sweep's %s. When all are, run `passby sim merge %s`, with any other folders.", shard, all, progress.Count(len(results), "run"), f.out))
		})
	}
	return c.showSweep(plan.Summarize(results), f.out)
}

type shardDone struct {
	Shard string `json:"shard"`
	Runs  int    `json:"runs"`
	Total int    `json:"total_runs"`
}

func (c simCommands) loadRuns(plan *sweep.Plan, results sweep.Results, dirs ...string) error {
	damaged, err := plan.Recall(results, dirs...)
	if damaged > 0 {
		c.say("Lines of the journal that are damaged or cut short, and ignored: " + fmt.Sprint(damaged) + ".")
	}
	return err
}

// showSweep prints the result, and writes the report if there is a folder for it.
func (c simCommands) showSweep(s sweep.Summary, out string) error {
	var unwritten error
	if out != "" {
		unwritten = report.Write(out, s)
	}
	return errors.Join(unwritten, show(c.console, s, func(p page) {
		for i, row := range report.Table(s, "delay_s", "time_to_90_s", "complete_fraction", "contact_effectiveness") {
			for n := 0; i == 0 && n < len(row); n++ {
				row[n] = strings.ToUpper(row[n])
			}
			p.row(row...)
		}
		p.row()
		p.row(report.Caption(s) + " Hash " + s.Hash + ".")
		if out != "" && unwritten == nil {
			p.row("The report is " + filepath.Join(out, report.Page) + ", with CSV and JSON beside it.")
		}
	}))
}
