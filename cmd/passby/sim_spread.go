package main

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/progress"
	"github.com/passby-net/passby/internal/report"
	"github.com/passby-net/passby/internal/scenario"
	"github.com/passby-net/passby/internal/sweep"
)

// reportSnapshots is how many a report's replay gets, unless the scenario says.
const reportSnapshots = 120

// allCores is read before the governor lowers it, and heeds a container's quota.
var allCores = runtime.GOMAXPROCS(0)

// A keyFlag is a flag for one key of a scenario. It checks its value at once.
type keyFlag struct {
	key  scenario.Key
	into *scenario.Scenario
}

func flagName(k scenario.Key) string { return strings.ReplaceAll(k.Short(), "_", "-") }

func (f keyFlag) Type() string          { return f.key.Form }
func (f keyFlag) Set(text string) error { return f.into.Set(f.key.Name, text) }

func (f keyFlag) String() string {
	text, _ := f.into.Get(f.key.Name) // the key is one of Keys
	return text
}

// keyFlags adds flags for the named keys, or for all.
func keyFlags(flags *pflag.FlagSet, into *scenario.Scenario, names ...string) {
	for _, k := range scenario.Keys() {
		if len(names) == 0 || slices.Contains(names, k.Name) {
			if f := flags.VarPF(keyFlag{k, into}, flagName(k), "", k.Help); k.Form == "bool" {
				f.NoOptDefVal = "true"
			}
		}
	}
}

type spreadFlags struct {
	keys       scenario.Scenario
	vary       []string
	out, shard string
	jobs       int
}

func (a *app) simSpreadCommand() *cobra.Command {
	f := spreadFlags{keys: scenario.Default(), jobs: allCores}
	cmd := &cobra.Command{
		Use:   "spread [SCENARIO.yaml]",
		Short: "Simulate a file's spread, once or as a sweep",
		Long: `Simulate how one file spreads. Each key of a scenario is a flag too, and flags override
the file; with neither, the setting is that of the PACS paper. --vary makes a sweep
over every combination of values. With --out, each run is kept as it ends, so the same
command goes on after an interruption, and the folder gets CSV, JSON and an HTML report.`,
		Example: `  passby sim spread --nodes 250 --area 1000 --size 12MB --runs 10 --out report
  passby sim spread --trace conference.tij.gz --vary strategy=sequential,random,pacs --runs 20
  passby sim spread city.yaml --shard 3/8 --out part3`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuseEmpty(cmd, "out", "shard", "trace"); err != nil {
				return err
			}
			shard, err := f.parseShard()
			if err != nil {
				return misused(err)
			}
			design, err := f.design(cmd, args)
			var plan *sweep.Plan
			if err == nil {
				plan, err = design.Plan(simulatorVersion(f.out != ""))
			}
			_, unreadable := errors.AsType[*fs.PathError](err)
			if _, badTrace := errors.AsType[sweep.TraceError](err); unreadable || badTrace {
				return err
			}
			if err != nil {
				return misused(err)
			}
			for _, note := range plan.Notes {
				a.say(note)
			}
			return a.runSweep(plan, shard, f)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.out, "out", "", "the `folder` for the report, and for the runs so far")
	flags.StringArrayVar(&f.vary, "vary", nil, "run with each of a key's values, given as `KEY=A,B,C`; may be repeated")
	flags.StringVar(&f.shard, "shard", "", "make only part `i/n` of the runs, for \"sim merge\"")
	flags.Var(bounded{&f.jobs, 1, 4096}, "jobs", "runs at a time")
	keyFlags(flags, &f.keys)
	return cmd
}

// simulatorVersion keeps the runs of different code apart in a journal. A build of
// changed sources has no version of its own, so it is named by its bytes.
func simulatorVersion(forJournal bool) string {
	version := build().Version
	if !forJournal || version != "(devel)" && !strings.HasSuffix(version, "+dirty") {
		return version
	}
	path, _ := os.Executable()
	program, err := os.ReadFile(path)
	if err != nil {
		return version
	}
	return fmt.Sprintf("%s %08x", version, crc32.ChecksumIEEE(program))
}

func (f spreadFlags) parseShard() (sweep.Shard, error) {
	if f.shard == "" {
		return sweep.Shard{}, nil
	}
	shard, err := sweep.ParseShard(f.shard)
	if err != nil {
		return shard, fmt.Errorf("--shard %s: %w", f.shard, err)
	}
	if f.out == "" {
		return shard, errors.New("--shard needs --out, where its runs are kept for `passby sim merge`")
	}
	return shard, nil
}

// design lays the flags over the file.
func (f spreadFlags) design(cmd *cobra.Command, args []string) (d sweep.Design, err error) {
	if d.Base = scenario.Default(); len(args) > 0 {
		if d, err = sweep.ReadDesign(args[0]); err != nil {
			return d, err
		}
	}
	var given []string
	for _, k := range scenario.Keys() {
		if flag := cmd.Flag(flagName(k)); flag.Changed {
			given = append(given, k.Name)
			d.Fix(k.Name)
			if err := d.Base.Set(k.Name, flag.Value.String()); err != nil {
				return d, err
			}
		}
	}
	if slices.Contains(given, "mobility") && d.Base.Trace != "" {
		if slices.Contains(given, "trace") {
			return d, errors.New("--trace takes the place of --mobility; give one of them")
		}
		d.Base.Trace = ""
	}
	for _, text := range f.vary {
		axis, err := sweep.ParseAxis(text)
		if err == nil && slices.Contains(given, axis.Key) {
			err = fmt.Errorf("%s is given twice; keep one", axis.Key)
		}
		if err != nil {
			return d, fmt.Errorf("--vary: %w", err)
		}
		d.Fix(axis.Key)
		d.Axes, given = append(d.Axes, axis), append(given, axis.Key)
	}
	if f.out == "" {
		d.Base.Replay = 0
	} else if !slices.Contains(given, "replay") {
		d.Base.Replay = cmp.Or(d.Base.Replay, reportSnapshots)
	}
	return d, d.Base.TraceOptions.Check()
}

func (a *app) runSweep(plan *sweep.Plan, shard sweep.Shard, f spreadFlags) (err error) {
	results, keep := plan.NewResults(), func(int) error { return nil }
	if f.out != "" {
		journal, err := plan.OpenJournal(f.out, shard)
		if err != nil {
			return err
		}
		defer func() { _ = journal.Close() }() // a run that is lost is made again, or missed by the merge
		if err := a.recall(plan, results, f.out); err != nil {
			return err
		}
		keep = func(run int) error { return journal.Add(results, run) }
	}
	made, all := results.Count(shard)
	if made > 0 {
		a.say(fmt.Sprintf("%d of %s found in %s.", made, progress.Count(all, "run"), f.out))
	}
	steps := progress.NewSteps(a.cmd.ErrOrStderr(), "run", made, all)
	err = plan.Run(a.cmd.Context(), results, shard, f.jobs, func(run int) error {
		steps.Add()
		return keep(run)
	})
	steps.Close()
	switch made, _ = results.Count(shard); {
	case errors.Is(err, errInterrupted) && f.out != "":
		return fmt.Errorf("interrupted after %d of %s; give the same command to go on", made, progress.Count(all, "run"))
	case err != nil:
		return err
	case shard.Of > 1:
		return show(a, shardDone{shard.String(), all, len(results)}, func(p page) {
			p.row(fmt.Sprintf("Shard %s is done: %d of the sweep's %s. When all are, run `passby sim merge %s`, with any other folders.", shard, all, progress.Count(len(results), "run"), f.out))
		})
	}
	return a.showSweep(plan.Summarize(results), f.out)
}

type shardDone struct {
	Shard string `json:"shard"`
	Runs  int    `json:"runs"`
	Total int    `json:"total_runs"`
}

func (a *app) recall(plan *sweep.Plan, results sweep.Results, dirs ...string) error {
	damaged, err := plan.Recall(results, dirs...)
	if damaged > 0 {
		a.say("Lines of the journal that are damaged or cut short, and ignored: " + fmt.Sprint(damaged) + ".")
	}
	return err
}

// showSweep prints the result, and writes the report if there is a folder for it.
func (a *app) showSweep(s sweep.Summary, out string) error {
	var unwritten error
	if out != "" {
		unwritten = report.Write(out, s)
	}
	return errors.Join(unwritten, show(a, s, func(p page) {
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
