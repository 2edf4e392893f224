package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/sim/chaos"
)

func (c simCommands) simChaosCommand() *cobra.Command {
	first, count, workers, story := uint64(1), 100, allCores, false
	cmd := &cobra.Command{
		Use:   "chaos",
		Short: "Run real nodes through seeded storms of faults, and check that nothing breaks",
		Long: `Run real nodes in virtual time through storms of faults. Each seed picks the nodes,
what they publish and follow, and what goes wrong: loss, partitions, panics, power cuts,
disk errors, clock jumps, a misbehaving neighbor. No wrong byte may be stored, exported or
passed on, no version may go backwards, and after the storm all must converge.`,
		Example: `  passby sim chaos --seeds 1000
  passby sim chaos --seed 17 --story`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			summary := chaos.Summary{Failed: []chaos.Outcome{}, Events: map[string]int{}}
			switch {
			case story && count > 1 && cmd.Flag("seeds").Changed:
				return misuse{errors.New("--story tells of one seed; leave --seeds out")}
			case story:
				var o chaos.Outcome
				o, err = chaos.Run(cmd.Context(), first, c.say)
				summary.Add(o)
			default:
				steps := progress.NewSteps(cmd.ErrOrStderr(), "seed", 0, count)
				summary, err = chaos.Campaign(cmd.Context(), first, count, workers, func(chaos.Outcome) { steps.Add() })
				steps.Close()
			}
			if err != nil && len(summary.Failed) == 0 { // an interrupt must not hide what was found
				return err
			}
			if err := show(c.console, summary, func(out page) { printChaos(out, summary) }); err != nil || len(summary.Failed) == 0 {
				return err
			}
			return fmt.Errorf("%d of %s failed; replay the first with: %s", len(summary.Failed), progress.Count(summary.Seeds, "seed"), summary.Failed[0].Replay())
		},
	}
	flags := cmd.Flags()
	flags.Uint64Var(&first, "seed", first, "the first seed")
	flags.Var(bounded{&count, 1, 1 << 30}, "seeds", "how many seeds to run")
	flags.Var(bounded{&workers, 1, 4096}, "jobs", "seeds at a time")
	flags.BoolVar(&story, "story", false, "tell all that happens in the one seed that --seed gives")
	return cmd
}

func printChaos(out page, s chaos.Summary) {
	for _, kind := range slices.Sorted(maps.Keys(s.Events)) {
		out.row(kind, strconv.Itoa(s.Events[kind]))
	}
	for _, o := range s.Failed {
		for line := range strings.SplitSeq(fmt.Sprintf("seed %d failed %s\n  %s", o.Seed, o.Failure, o.Replay()), "\n") {
			out.row(strings.ReplaceAll(line, "\t", "    "))
		}
	}
	out.row(fmt.Sprintf("%d of %s passed; the slowest healed in %.1f virtual seconds", s.Seeds-len(s.Failed), progress.Count(s.Seeds, "seed"), s.LongestHeal))
}
