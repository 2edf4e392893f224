package main

import (
	"github.com/spf13/cobra"
)

func rootCommand() *cobra.Command {
	out := new(console)
	home := &homeAccess{console: out}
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
	root.PersistentFlags().StringVar(&home.homeFlag, "home", "", "the `folder` of the key, store and config.yaml (default: $PASSBY_HOME, or in your data folder)")
	root.PersistentFlags().BoolVar(&out.json, "json", false, "print one JSON value on standard output")
	root.Flags().Bool("version", false, "print passby's version") // cobra's own flag would take -v, which people mean as verbose
	root.SetVersionTemplate(build().String() + "\n")
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { out.cmd = cmd }

	cobra.EnableCommandSorting = false
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	publish, follow, inspect := publishCommands{home}, followCommands{home}, inspectCommands{home}
	run, secrets := runCommands{home}, secretCommands{home}
	group("Start here", demoCommand(out), publish.shareCommand(), follow.getCommand(), fetchCommands{home}.fetchCommand())
	group("Keep a node", run.runCommand(), publish.publishCommand(), follow.subscribeCommand(), follow.unsubscribeCommand(), feedCommands{home}.feedCommand())
	group("Look", inspect.statusCommand(), inspect.neighborsCommand(), inspect.channelsCommand(), inspect.lsCommand(), inspect.catCommand(), inspect.eventsCommand())
	group("Plan", simCommands{home}.simCommand())
	group("Look after", inspect.doctorCommand(), inspect.verifyCommand(), trustCommands{home}.trustCommand(), secrets.keyCommand(), secrets.tokenCommand(),
		run.configCommand(), manCommand(out), versionCommand(out))
	markFailures(root)
	completer{home}.addCompletion(root)
	return root
}
