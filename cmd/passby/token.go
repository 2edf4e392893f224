package main

import (
	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/api/control"
)

func (c secretCommands) tokenCommand() *cobra.Command {
	var guest, renew bool
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Print the token for the page and the HTTP API",
		Long: `Print the token for the address that ` + "`passby run --http`" + ` serves. Any change over TCP
needs it, and beyond loopback, so does reading. It is made on first use.

The guest token opens only feeds, files and metrics, and may stand in an address.
It is the one to give to a podcast app or to Prometheus.`,
		Example: `  passby token
  passby token --guest
  passby token --renew`,
		Args: operands,
		RunE: func(*cobra.Command, []string) error {
			dir, err := c.homeDir()
			if err != nil {
				return err
			}
			get := control.Home{Dir: dir}.Token
			if renew {
				get = control.Home{Dir: dir}.RenewToken
			}
			token, err := get()
			if err != nil {
				return err
			}
			if guest {
				token = token.Guest()
			}
			return show(c.console, map[string]control.Token{"token": token}, func(p page) { p.row(string(token)) })
		},
	}
	cmd.Flags().BoolVar(&guest, "guest", false, "print the guest token")
	cmd.Flags().BoolVar(&renew, "renew", false, "replace both tokens; a running node refuses the old ones from then on")
	return cmd
}
