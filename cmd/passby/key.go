package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/files/keys"
	"github.com/passby-net/passby/messages"
)

type homeKey struct {
	Key         messages.PublicKey `json:"key"`
	Fingerprint string             `json:"fingerprint"`
	Backup      string             `json:"backup,omitempty"` // the file with the key that an import replaced
}

// secretCommands show and replace the home's key and tokens.
type secretCommands struct{ *homeAccess }

func (c secretCommands) keyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Show, back up or restore this home's key",
		Long: `A home has one key, made on first use, which signs all that it publishes or certifies.
Without it, its channels can never be changed again, so keep a copy.`,
		Example: `  passby key
  passby key export backup.pem`,
		Args: operands,
		RunE: c.showKey,
	}
	cmd.AddCommand(&cobra.Command{
		Use:     "show",
		Short:   "Print the public key, for an authority to certify or others to trust",
		Example: "  passby key show",
		Args:    operands,
		RunE:    c.showKey,
	}, &cobra.Command{
		Use:     "export [FILE]",
		Short:   "Write the private key to a new file, or to standard output",
		Long:    "Write the private key, as unencrypted PKCS #8. Whoever has it can publish in your name.",
		Example: "  passby key export backup.pem",
		Args:    operands,
		RunE:    c.exportKey,
	}, &cobra.Command{
		Use:   "import FILE",
		Short: "Make an exported key this home's key",
		Long: `Make an exported key this home's key; - reads standard input. The key that it replaces
is kept in the home. No node may be running.`,
		Example: "  passby key import backup.pem",
		Args:    operands,
		RunE:    c.importKey,
	})
	return cmd
}

func (c secretCommands) showKey(*cobra.Command, []string) error {
	dir, err := c.homeDir()
	if err != nil {
		return err
	}
	key, err := keys.Load(dir)
	if err != nil {
		return err
	}
	return c.writeKey(messages.PublicKeyOf(key), "")
}

func (c secretCommands) writeKey(key messages.PublicKey, backup string) error {
	return show(c.console, homeKey{key, key.Fingerprint(), backup}, func(p page) { p.row(key.String()) })
}

func (c secretCommands) exportKey(_ *cobra.Command, args []string) error {
	dir, err := c.homeDir()
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := keys.Export(dir, &text); err != nil {
		return err
	}
	return c.export(args, 0o600, text.Bytes())
}

func (c secretCommands) importKey(cmd *cobra.Command, args []string) error {
	dir, err := c.homeDir()
	if err != nil {
		return err
	}
	text, err := readInput(cmd, args[0])
	if err != nil {
		return err
	}
	var public messages.PublicKey
	var backup string
	// Holding the store keeps a node from starting, and a command from signing, while the key is replaced.
	err = c.use(func(ctx context.Context, node control.Node) error {
		if isRemote(node) {
			return errors.New("a node is running on this home, and would go on signing with the old key; stop it, and import again")
		}
		channels, err := node.Channels(ctx)
		if err != nil {
			return err
		}
		key, kept, err := keys.Import(dir, text)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		public, backup = messages.PublicKeyOf(key), kept
		if backup != "" {
			c.say("The old key is kept as " + backup + ".")
		}
		for _, ch := range channels {
			if ch.Own && ch.Ticket.Publisher != public {
				c.say(fmt.Sprintf("%q was published with another key. It is still served, but publishing it again makes a new channel with a new ticket.", ch.Name))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.writeKey(public, backup)
}
