package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// trustCommands trust an authority, or act as one.
type trustCommands struct{ *homeAccess }

func (c trustCommands) trustCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trust",
		Short: "Trust an authority, or be one",
		Long: `An authority is a key that certifies publishers, and may never go on the air itself.
A node that trusts it carries its statements, can follow all its publishers with
` + "`passby subscribe --all`" + `, and accepts nothing more from one that it revokes.`,
		Example: `  passby trust certify SENSOR_KEY --name north    # at the authority
  passby trust export statements.pem
  passby trust add AUTHORITY_KEY                  # at any other node
  passby trust import statements.pem`,
		Args: operands,
		RunE: c.listTrust,
	}
	cmd.AddCommand(&cobra.Command{
		Use:     "list",
		Short:   "List the trusted authorities and their publishers",
		Example: "  passby trust list",
		Args:    operands,
		RunE:    c.listTrust,
	}, &cobra.Command{
		Use:     "add KEY",
		Short:   "Trust the authority with this public key",
		Example: "  passby trust add AUTHORITY_KEY",
		Args:    operands,
		RunE: c.withKey("The authority is trusted.", func(ctx context.Context, node control.Node, key messages.PublicKey) error {
			return node.Trust(ctx, key)
		}),
	}, &cobra.Command{
		Use:     "remove KEY",
		Short:   "Stop trusting an authority",
		Example: "  passby trust remove AUTHORITY_KEY",
		Args:    operands,
		RunE: c.withKey("The authority is no longer trusted.", func(ctx context.Context, node control.Node, key messages.PublicKey) error {
			return node.Distrust(ctx, key)
		}),
	}, c.certifyCommand(), &cobra.Command{
		Use:     "revoke PUBLISHER",
		Short:   "Withdraw this home's certificate of a publisher, given by name or key",
		Example: "  passby trust revoke north",
		Args:    operands,
		RunE: func(_ *cobra.Command, args []string) error {
			return c.changeTrust("Revoked. "+spreadHint, func(ctx context.Context, node control.Node) error { return node.Revoke(ctx, args[0]) })
		},
	}, &cobra.Command{
		Use:     "export [FILE]",
		Short:   "Write the authorities' statements to a new file, or to standard output",
		Example: "  passby trust export statements.pem",
		Args:    operands,
		RunE:    c.exportTrust,
	}, &cobra.Command{
		Use:     "import FILE",
		Short:   "Take in exported statements of authorities that are trusted here",
		Long:    "Take in exported statements of authorities that are trusted here; - reads standard input.",
		Example: "  passby trust import statements.pem",
		Args:    operands,
		RunE:    c.importTrust,
	})
	return cmd
}

const spreadHint = "Other nodes learn of it from this one on the air, or by `passby trust export` and `import`."

func (c trustCommands) certifyCommand() *cobra.Command {
	var name string
	var validFor span
	certify := c.withKey("Certified. "+spreadHint, func(ctx context.Context, node control.Node, key messages.PublicKey) error {
		return node.Certify(ctx, key, name, time.Duration(validFor))
	})
	cmd := &cobra.Command{
		Use:   "certify KEY --name NAME",
		Short: "Vouch for a publisher, with this home as the authority",
		Long: `Vouch for the publisher with this public key, with this home as the authority. Run
again, it renews or renames the certificate, or undoes a revocation.`,
		Example: "  passby trust certify SENSOR_KEY --name north --valid-for 90d",
		Args:    operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := trust.CheckName(name); err != nil {
				return misuse{fmt.Errorf("--name: %w", err)}
			}
			return certify(cmd, args)
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the publisher's `name`, which becomes its subfolder at sinks")
	cmd.Flags().Var(&validFor, "valid-for", "how long the certificate lasts, such as 12h or 90d (default: for good)")
	return cmd
}

// withKey returns the RunE of a command that changes trust, and whose argument is a public key.
func (c trustCommands) withKey(done string, change func(context.Context, control.Node, messages.PublicKey) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		key, err := messages.ParsePublicKey(args[0])
		if err != nil {
			return misuse{fmt.Errorf("%w; `passby key` prints it, on its own home", err)}
		}
		return c.changeTrust(done, func(ctx context.Context, node control.Node) error { return change(ctx, node, key) })
	}
}

// changeTrust makes a change, and gives the new list of authorities as the command's result.
func (c trustCommands) changeTrust(done string, change func(context.Context, control.Node) error) error {
	authorities, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) ([]actors.Authority, error) {
		if err := change(ctx, node); err != nil {
			return nil, err
		}
		return node.Authorities(ctx)
	})
	if err != nil {
		return err
	}
	c.say(done)
	return show(c.console, authorities, nil)
}

func (c trustCommands) listTrust(*cobra.Command, []string) error {
	authorities, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) ([]actors.Authority, error) { return node.Authorities(ctx) })
	if err != nil {
		return err
	}
	if len(authorities) == 0 {
		c.say("No authority is trusted; see `passby trust --help`.")
	}
	return show(c.console, authorities, func(p page) {
		for _, authority := range authorities {
			writeAuthority(p, authority)
		}
	})
}

func writeAuthority(p page, authority actors.Authority) {
	heading := "authority " + authority.Key.String()
	if authority.Own {
		heading += " (this home)"
	}
	p.row(heading)
	if len(authority.Publishers) == 0 {
		p.row("  none of its statements has come yet")
	}
	for _, publisher := range authority.Publishers {
		until := ""
		if !publisher.Expires.IsZero() && publisher.State != "revoked" {
			until = "until " + publisher.Expires.Local().Format("2006-01-02 15:04 MST")
		}
		p.row("  "+publisher.Name, publisher.State, publisher.Key.String(), until)
	}
}

func (c trustCommands) exportTrust(_ *cobra.Command, args []string) error {
	text, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) ([]byte, error) { return node.ExportTrust(ctx) })
	if err != nil {
		return err
	}
	return c.export(args, 0o666, text)
}

type imported struct {
	Imported int `json:"imported"`
}

func (c trustCommands) importTrust(cmd *cobra.Command, args []string) error {
	text, err := readInput(cmd, args[0])
	if err != nil {
		return err
	}
	count, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) (int, error) {
		count, err := node.ImportTrust(ctx, text)
		if err != nil {
			err = fmt.Errorf("cannot import %s: %w", args[0], err)
		}
		return count, err
	})
	if err != nil {
		return err
	}
	c.say("Took in " + progress.Count(count, "new statement") + ".")
	return show(c.console, imported{count}, nil)
}
