package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/sim/sweep"
)

func (c simCommands) simMergeCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "merge DIR...",
		Short: "Make one report of a sweep's shards",
		Long: `Gather the runs that "sim spread --shard" kept, in one shared folder or in several, and
write the report that one machine would have written. It needs neither the scenario
nor the trace. If runs are missing, it names their shards.`,
		Example: `  parallel passby sim spread city.yaml --shard {}/8 --jobs 1 --out city ::: $(seq 8)
  passby sim merge city
  passby sim merge part1 part2 part3 --out city`,
		Args: func(cmd *cobra.Command, args []string) error {
			if slices.Contains(args, "") {
				args = []string{""}
			}
			return operands(cmd, args[:min(len(args), 1)])
		},
		RunE: func(cmd *cobra.Command, dirs []string) error {
			if err := refuseEmpty(cmd, "out"); err != nil {
				return err
			}
			if out == "" && len(dirs) > 1 {
				return misuse{errors.New("with several folders, say with --out where the report goes")}
			}
			plan, err := sweep.ReadPlan(dirs...)
			if err != nil {
				return err
			}
			results := plan.NewResults()
			if err := c.loadRuns(plan, results, dirs...); err != nil {
				return err
			}
			if err := results.Missing(dirs...); err != nil {
				return err
			}
			out = cmp.Or(out, dirs[0])
			if err := os.MkdirAll(out, 0o777); err != nil {
				return fmt.Errorf("cannot make the folder for the report: %w", err)
			}
			return c.showSweep(plan.Summarize(results), out)
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` for the report (default: the only DIR)")
	return cmd
}
