package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/passby-net/passby/tests/rig"
)

// A plan is what the command line asks for.
type plan struct {
	races   []race
	tools   []tool
	seeds   []uint
	timeout time.Duration
	passby  string
	radio   string
	chart   string
	logs    string
}

func main() {
	p, err := parse(os.Args[1:])
	if errors.Is(err, pflag.ErrHelp) {
		return
	}
	status := 2
	if err == nil {
		// Each of these would otherwise end the program with its namespaces in place.
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
		status, err = 1, p.run(ctx)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "race:", err)
		os.Exit(status)
	}
}

func parse(args []string) (p plan, err error) {
	raceName, toolName := func(r race) string { return r.name }, func(t tool) string { return t.name }
	flags := pflag.NewFlagSet("race", pflag.ContinueOnError)
	wanted := flags.StringSlice("tools", nil, fmt.Sprintf("any of %v (default: those that are installed)", names(tools, toolName)))
	flags.UintSliceVar(&p.seeds, "seeds", []uint{1}, "one run for each")
	flags.DurationVar(&p.timeout, "timeout", 2*time.Minute, "when a run counts as unfinished")
	flags.StringVar(&p.passby, "passby", "", "the program to race (default: built from this checkout)")
	flags.StringVar(&p.radio, "radio", "udp:"+rig.Interface, "passby's radio")
	flags.StringVar(&p.chart, "chart", "", "write an SVG chart to this file")
	flags.StringVar(&p.logs, "logs", "", "keep each host's output in this folder")
	flags.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: sudo go run ./tests/race [RACE...] [flags]\nraces (default: all): %v\n%s",
			names(races, raceName), flags.FlagUsages())
	}
	if err := flags.Parse(args); err != nil {
		return p, err
	}
	p.races, err = choose("race", races, flags.Args(), raceName)
	if err != nil {
		return p, err
	}
	p.tools, err = choose("tool", tools, *wanted, toolName)
	if err != nil {
		return p, err
	}
	p.tools = slices.DeleteFunc(p.tools, func(t tool) bool {
		missing := t.missing()
		if missing != nil && len(*wanted) > 0 {
			err = missing
		} else if missing != nil {
			fmt.Fprintln(os.Stderr, "race: going on without it:", missing)
		}
		return missing != nil
	})
	return p, err
}

func names[T race | tool](all []T, name func(T) string) []string {
	list := make([]string, len(all))
	for i, each := range all {
		list[i] = name(each)
	}
	return list
}

// choose returns those of all that are wanted, or all if none is.
func choose[T race | tool](what string, all []T, wanted []string, name func(T) string) ([]T, error) {
	for _, w := range wanted {
		if !slices.Contains(names(all, name), w) {
			return nil, fmt.Errorf("unknown %s %q: choose from %v", what, w, names(all, name))
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(each T) bool {
		return len(wanted) > 0 && !slices.Contains(wanted, name(each))
	}), nil
}

func (p plan) run(ctx context.Context) (err error) {
	if err := rig.Available(); err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Dir(p.chart)); err != nil {
		return fmt.Errorf("--chart: %w", err) // now, and not after an hour of racing
	}
	work, err := os.MkdirTemp("", "race")
	if err != nil {
		return err
	}
	// SIGPIPE becomes an error from the write, so that this runs.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	toolNames := names(p.tools, func(t tool) string { return t.name })
	if slices.Contains(toolNames, "passby") {
		p.passby, err = findOrBuild(ctx, p.passby, work)
		if err != nil {
			return err
		}
	}
	results, err := p.runAll(ctx, filepath.Join(work, "run"))
	if err != nil {
		return err
	}
	medians := newTable(p.races, toolNames, results)
	fmt.Printf("\n%s", medians.markdown())
	if p.chart != "" {
		err = os.WriteFile(p.chart, []byte(medians.svg()), 0o644)
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.Error != "" }) {
		err = errors.Join(err, errors.New("some runs failed: see their lines above, and --logs"))
	}
	return err
}

func (p plan) runAll(ctx context.Context, work string) ([]result, error) {
	var results []result
	lines := json.NewEncoder(os.Stdout)
	for _, r := range p.races {
		for _, t := range p.tools {
			if slices.Contains(r.without, t.name) {
				continue
			}
			for _, seed := range p.seeds {
				res, err := p.runOnce(ctx, r, t, uint64(seed), work)
				if ctx.Err() != nil {
					return nil, errors.New("interrupted")
				}
				res.Race, res.Tool, res.Seed = r.name, t.name, uint64(seed)
				if err != nil {
					res.Error = err.Error()
				}
				if err := lines.Encode(res); err != nil {
					return nil, err
				}
				results = append(results, res)
			}
		}
	}
	return results, nil
}

func findOrBuild(ctx context.Context, program, work string) (string, error) {
	if program != "" {
		return exec.LookPath(program)
	}
	program = filepath.Join(work, "passby")
	// Under sudo, git refuses to describe a checkout that is somebody else's.
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", program, "github.com/passby-net/passby/cmd/passby")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build passby: %w\n%srun this inside the checkout, or give --passby PATH", err, out)
	}
	return program, nil
}
