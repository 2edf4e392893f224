package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/passby-net/passby/tests/rig"
)

func main() {
	if len(os.Args) > 1 && os.Args[1] == sendBlastCommand {
		exit(1, sendBlast(os.Args[2:]))
	}
	p, err := parse(os.Args[1:])
	if errors.Is(err, pflag.ErrHelp) {
		return
	}
	if err != nil {
		exit(2, err)
	}
	// Each of these would otherwise end the program with its namespaces in place.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	err = p.run(ctx)
	stop()
	if err != nil {
		exit(1, err)
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, "race:", err)
	os.Exit(status)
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
	built, err := p.buildPrograms(ctx, work)
	if err != nil {
		return err
	}
	results, err := p.runAll(ctx, built, filepath.Join(work, "run"))
	if err != nil {
		return err
	}
	return p.report(results)
}

func (p plan) runAll(ctx context.Context, built programs, work string) ([]result, error) {
	yardsticks, err := recordedYardsticks()
	if err != nil {
		return nil, err
	}
	var results []result
	lines := json.NewEncoder(os.Stdout)
	for _, r := range p.races {
		for _, t := range p.tools {
			for _, seed := range p.seedsFor(r, t) {
				h := heat{race: r, plan: p, programs: built, tool: t, seed: uint64(seed), yardstick: yardsticks[r.name], ctx: ctx, work: work}
				res := h.run()
				if ctx.Err() != nil {
					return nil, errors.New("interrupted")
				}
				if res.yardstick != nil {
					yardsticks[r.name] = *res.yardstick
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

func (p plan) seedsFor(r race, t tool) []uint {
	switch {
	case !t.suits(r):
		return nil
	case t.name == blastName: // all seeds share one yardstick
		return p.seeds[:1]
	}
	return p.seeds
}

func (p plan) report(results []result) (err error) {
	scores := newTable(p.races, toolNames(p.tools), results)
	for _, t := range []table{scores, newFairnessTable(p.races, toolNames(p.tools), results)} {
		if len(t.rows) > 0 && len(t.tools) > 0 {
			fmt.Printf("\n%s", t.markdown())
		}
	}
	if slices.ContainsFunc(results, result.hasLagged) {
		fmt.Printf("\nA run does not count if ns-3 lagged %d ms behind the wall clock: see kept_up.\n", maxLagMillis)
	}
	if p.chart != "" {
		err = os.WriteFile(p.chart, []byte(scores.svg()), 0o644)
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.Error != "" }) {
		err = errors.Join(err, errors.New("some runs failed: see their lines above, and --logs"))
	}
	return err
}
