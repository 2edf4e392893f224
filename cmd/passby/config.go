package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/config"
)

func (c runCommands) configCommand() *cobra.Command {
	var example bool
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Show each setting, and where it came from",
		Long: `Show each setting, and where it came from: its default, config.yaml in the home, a
PASSBY_* variable or a flag. A running node reads them again on SIGHUP.`,
		Example: `  passby config
  PASSBY_STRATEGY=random passby config --beacon-interval 2s
  passby config --example > ~/.local/share/passby/config.yaml`,
		Args: operands,
		RunE: func(*cobra.Command, []string) error {
			if example {
				if err := c.refuseJSON(); err != nil {
					return err
				}
				_, err := io.WriteString(c.cmd.OutOrStdout(), exampleConfig())
				return err
			}
			home, settings, err := c.home()
			if err != nil {
				return err
			}
			if _, err := checkHook(home); err != nil { // only a remark, since the node may have another PATH
				c.say("Here, `passby run` would not start: " + err.Error() + ".")
			}
			return show(c.console, settings, func(p page) {
				p.row("The home is " + home.Dir)
				p.row("KEY", "VALUE", "FROM")
				for _, s := range settings {
					p.row(s.Key, cmp.Or(s.Value, "none"), s.Source)
				}
			})
		},
	}
	cmd.Flags().BoolVar(&example, "example", false, "print a config.yaml with every key, its default and its meaning")
	config.AddFlags(cmd.Flags())
	return cmd
}
