package main

import "github.com/spf13/cobra"

// simCommands run the simulator.
type simCommands struct{ *homeAccess }

func (c simCommands) simCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Simulate how content spreads among moving people",
		Long: `Simulate how fast content spreads among these people, and what happens when things
break. The simulator runs the code that a node runs, and uses no radio.`,
		Example: `  passby sim spread --nodes 250 --area 1000 --size 12MB --out report
  passby sim trace contacts.csv`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(c.simSpreadCommand(), c.simMergeCommand(), c.simTraceCommand(), c.simChunkSizeCommand(), c.simPaperCommand(), c.simChaosCommand())
	return cmd
}
