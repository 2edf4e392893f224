package main

import (
	"github.com/spf13/cobra"
)

func rootCommand() *cobra.Command {
	a := new(app)
	root := &cobra.Command{
		Use:   "passby",
		Short: "Trade signed files with any node that comes within range",
		Long: `passby trades signed files with any node that comes within range, however briefly.
It needs no server, no pairing and no internet.`,
		Example: `  passby share photos          # on one machine: prints a ticket
  passby get TICKET photos     # on another, on the same network`,
		Version:       build().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&a.homeFlag, "home", "", "the `folder` of the key, store and config.yaml (default: $PASSBY_HOME, or in your data folder)")
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON value on standard output")
	root.Flags().Bool("version", false, "print passby's version") // cobra's own would take -v, which people mean as verbose
	root.SetVersionTemplate(build().String() + "\n")
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { a.cmd = cmd }

	cobra.EnableCommandSorting = false
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Start here", a.demoCommand(), a.shareCommand(), a.getCommand(), a.fetchCommand())
	group("Keep a node", a.runCommand(), a.publishCommand(), a.subscribeCommand(), a.unsubscribeCommand(), a.feedCommand())
	group("Look", a.statusCommand(), a.neighborsCommand(), a.channelsCommand(), a.lsCommand(), a.catCommand(), a.eventsCommand())
	group("Plan", a.simCommand())
	group("Look after", a.doctorCommand(), a.verifyCommand(), a.trustCommand(), a.keyCommand(), a.tokenCommand(), a.configCommand(), a.manCommand(), a.versionCommand())
	markFailures(root)
	a.addCompletion(root)
	return root
}
