package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/cli/shares"
)

func (c publishCommands) shareCommand() *cobra.Command {
	var listed bool
	var p publication
	cmd := &cobra.Command{
		Use:   "share PATH",
		Short: "Publish a file or folder, print its ticket, and serve until interrupted",
		Long: `Publish a file or folder, print its ticket, and serve until interrupted. Whoever has
the ticket can fetch the files with ` + "`passby get`" + `. They are signed, and encrypted only
with a network key.

Each path gets a channel of its own, named after its last part and numbered if that name
is taken. Sharing the path again gives the same ticket. The channel is left out of the
lists of other nodes, unless you give --listed.`,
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
			if p.channel == "" && filepath.Dir(path) == path {
				return misuse{fmt.Errorf("%s has no name; name the channel with --channel", path)}
			}
			request := shares.Request{Path: path, Channel: channelName(p.channel)}
			if changed(cmd, "listed") {
				request.Listed = &listed
			}
			p.channel, p.path = cmp.Or(request.Channel, shares.Name(path, 1)), args[0]
			return c.share(cmd.Context(), p, request)
		},
	}
	cmd.Flags().StringVar(&p.channel, "channel", "", "the channel's `name` (default: the last part of PATH)")
	cmd.Flags().BoolVar(&p.Watch, "watch", false, "publish changes from now on, whenever a node runs on this home")
	cmd.Flags().BoolVar(&listed, "listed", false, "let everyone nearby see the channel, and get it by name")
	config.AddFlags(cmd.Flags(), "radio", "fault", "chunk_size")
	return cmd
}

func (c publishCommands) share(ctx context.Context, p publication, request shares.Request) error {
	home, _, err := c.home()
	if err != nil {
		return err
	}
	if err := p.prepare(home.Config); err != nil {
		return err
	}
	home.Logger = c.logger(home.Config.LogLevel)
	var done *actors.Published
	err = c.onAir(ctx, home, func(node control.Node) error {
		events := node.Events(ctx)
		if done == nil {
			if err := c.chooseChannel(ctx, node, home.Dir, &p, request); err != nil {
				return err
			}
			published, err := c.sign(ctx, node, p)
			if err != nil {
				return err
			}
			done = &published
			if err := c.announce(ctx, node, published); err != nil {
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

// chooseChannel completes p, and says beforehand whatever the user might not expect of its channel.
func (c publishCommands) chooseChannel(ctx context.Context, node control.Node, home string, p *publication, request shares.Request) error {
	s, err := shares.Choose(ctx, node, home, request)
	if err != nil {
		return err
	}
	if request.Channel == "" && s.Channel != p.channel && s.Before.Name == "" {
		c.say(fmt.Sprintf("The channel %q is in use for other files, so this share gets the channel %q, with a ticket of its own.", p.channel, s.Channel))
	}
	p.channel, p.path, p.about.Unlisted = s.Channel, s.Path, s.Unlisted
	if s.Mixed {
		others, err := shares.Others(ctx, node, s)
		if err != nil {
			return err
		}
		c.say(mixedWarning(s.Channel, others))
	}
	switch wasListed := s.Before.Name != "" && !s.Before.About.Unlisted; {
	case wasListed && s.Unlisted == nil:
		c.say(fmt.Sprintf("%q is listed, and stays so: everyone nearby can get it by name. --listed=false takes it off the lists.", s.Channel))
	case wasListed && *s.Unlisted:
		c.say(fmt.Sprintf("%q is no longer listed. Whoever heard of it while it was listed still has its ticket.", s.Channel))
	}
	watched := s.Before.Watching
	if p.Watch && !slices.Contains(watched, p.path) {
		watched = append(watched, p.path)
	}
	if len(watched) > 0 {
		c.say(fmt.Sprintf("Changes in %s are published whenever a node runs on this home, also after this command; `passby publish %q --unwatch` ends that.",
			strings.Join(watched, " and "), s.Channel))
	}
	return nil
}

func mixedWarning(channel string, others []string) string {
	const named = 5
	holds := ""
	if len(others) > 0 {
		holds = fmt.Sprintf(", and also holds %s: %s", progress.Count(len(others), "other file"), strings.Join(others[:min(len(others), named)], ", "))
	}
	if len(others) > named {
		holds += " and more"
	}
	return fmt.Sprintf("Warning: the channel %q was in use before%s. Its one ticket opens all its files, old and new, to all who have it; leave out --channel for a ticket of its own.", channel, holds)
}

func (c publishCommands) announce(ctx context.Context, node control.Node, done actors.Published) error {
	if err := showTicket(c.console, done); err != nil {
		return err
	}
	status, err := node.Status(ctx)
	if err == nil {
		c.say("Serving on " + strings.Join(status.Radios, ", ") + " until interrupted. On another machine, run:")
		c.say("  passby get " + done.Ticket.String() + " DIR")
	}
	return err
}
