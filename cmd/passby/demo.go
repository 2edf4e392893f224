package main

import (
	"github.com/spf13/cobra"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/cli/demo"
)

func demoCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [PATH]",
		Short: "Spread real files among four nodes on this machine, and check every byte",
		Long: `Start four real nodes on this machine's loopback, with loss and short contacts, spread
a file or folder among them, and check every byte. Without PATH it spreads the passby
program itself and a few small files. It works in a temporary folder, which it
removes, and touches neither your home nor your network. It needs Linux.

With --http it prints a link to one node's live page, begins when that is opened, goes
slowly enough to be watched, and stays until interrupted.`,
		Example: `  passby demo
  passby demo ./photos
  passby demo --http 8080`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			path, story := "", cmd.OutOrStdout()
			if len(args) > 0 {
				path = args[0]
			}
			if c.json {
				story = cmd.ErrOrStderr()
			}
			say := func(line string) { page{story}.row(line) }
			if address := cmd.Flag("http").Value.String(); address != "" {
				return demo.Watch(cmd.Context(), path, address, say, func(result demo.Result) error { return show(c, result, nil) })
			}
			result, err := demo.Run(cmd.Context(), path, say)
			if err != nil {
				return err
			}
			return show(c, result, nil)
		},
	}
	config.AddFlags(cmd.Flags(), "http")
	cmd.Flag("http").Usage = "show the demo in the live page, at this address; a bare port means loopback"
	return cmd
}
