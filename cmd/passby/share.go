package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

func (a *app) shareCommand() *cobra.Command {
	var listed bool
	p := publication{describe: func(about *actors.About) { about.Unlisted = !listed }}
	cmd := &cobra.Command{
		Use:   "share PATH",
		Short: "Publish a file or folder, print its ticket, and serve until interrupted",
		Long: `Publish a file or folder, print its ticket, and serve until interrupted. Whoever has
the ticket can fetch the files with ` + "`passby get`" + `. They are signed, and encrypted only
with a network key.

The channel is named after the path, so sharing it again gives the same ticket. It is
left out of the lists of other nodes, unless you give --listed.`,
		Example: `  passby share ./photos
  passby share ./notes --channel field-notes --watch`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuseEmpty(cmd, "channel"); err != nil {
				return err
			}
			path, err := filepath.Abs(args[0])
			if err != nil {
				return err
			}
			p.channel, p.path = channelName(cmp.Or(p.channel, filepath.Base(path))), args[0]
			if err := messages.CheckChannelName(p.channel); err != nil {
				return misuse{fmt.Errorf("%w; name the channel with --channel", err)}
			}
			return a.share(cmd.Context(), p)
		},
	}
	cmd.Flags().StringVar(&p.channel, "channel", "", "the channel's `name` (default: the last part of PATH)")
	cmd.Flags().BoolVar(&p.Watch, "watch", false, "publish changes from now on, whenever a node runs on this home")
	cmd.Flags().BoolVar(&listed, "listed", false, "let everyone nearby see the channel, and get it by name")
	config.AddFlags(cmd.Flags(), "radio", "fault", "chunk_size")
	return cmd
}

func (a *app) share(ctx context.Context, p publication) error {
	home, _, err := a.home()
	if err != nil {
		return err
	}
	if err := p.prepare(home.Config); err != nil {
		return err
	}
	home.Logger = a.logger(home.Config.LogLevel)
	var done *actors.Published
	err = a.stay(ctx, home, func(node control.Node) error {
		events := node.Events(ctx)
		if done == nil {
			published, err := a.sign(ctx, node, p)
			if err != nil {
				return err
			}
			done = &published
			if err := a.announce(ctx, node, published); err != nil {
				return err
			}
		}
		(&progress.Journal{Log: home.Logger, Warnings: isRemote(node)}).Follow(events)
		return cmp.Or(ctx.Err(), actors.ErrClosed)
	})
	if done == nil {
		return err
	}
	return cmp.Or(endedBySignal(ctx, err), unpublished(*done))
}

func (a *app) announce(ctx context.Context, node control.Node, done actors.Published) error {
	if err := showTicket(a, done); err != nil {
		return err
	}
	status, err := node.Status(ctx)
	if err == nil {
		a.say("Serving on " + strings.Join(status.Radios, ", ") + " until interrupted. On another machine, run:")
		a.say("  passby get " + done.Ticket.String() + " DIR")
	}
	return err
}
