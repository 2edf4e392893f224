package main

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/sweep"
)

// reportSnapshots is how many snapshots a report's replay gets, unless the scenario sets that.
const reportSnapshots = 120

// allCores is GOMAXPROCS before package goruntime lowers it. It heeds a container's quota.
var allCores = runtime.GOMAXPROCS(0)

type spreadFlags struct {
	keys       scenario.Scenario
	vary       []string
	out, shard string
	jobs       int
}

func (c simCommands) simSpreadCommand() *cobra.Command {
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
				c.say(note)
			}
			return c.runSweep(plan, shard, f)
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

// design reads the scenario file, if there is one, and applies the flags on top of it.
func (f spreadFlags) design(cmd *cobra.Command, args []string) (d sweep.Design, err error) {
	d.Base = scenario.Default()
	if len(args) > 0 {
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
