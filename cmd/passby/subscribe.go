package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/files/pattern"
	"github.com/passby-net/passby/messages"
)

const exportPoll = 10 * time.Millisecond

// A subscription is the result of subscribe. With --all it has no ticket.
type subscription struct {
	Channel string          `json:"channel"`
	Ticket  messages.Ticket `json:"ticket,omitzero"`
	actors.SubscribeOptions
}

// followCommands bring other publishers' channels here.
type followCommands struct{ *homeAccess }

func (c followCommands) subscribeCommand() *cobra.Command {
	var s subscription
	var all bool
	cmd := &cobra.Command{
		Use:   "subscribe TICKET|NAME",
		Short: "Follow a channel",
		Long: `Follow a channel: a running node fetches its files and their new versions from any
neighbor, and passes them on. Run again, it replaces the options.

A NAME is one that ` + "`passby channels`" + ` lists. Anyone may use any name, so compare the
publisher's fingerprint; NAME@FINGERPRINT, or its start, picks one publisher.

With --all, the channel of that name is followed for every publisher that a trusted
authority certifies, each in a subfolder of its own.`,
		Example: `  passby subscribe TICKET --to ./maps
  passby subscribe TICKET --to ./maps --include '*.png' --exclude drafts/
  passby subscribe talks --keep 3 --priority 10
  passby subscribe --all readings --to ./readings`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if all {
				s.Channel = channelName(args[0])
				if _, notTicket := messages.ParseTicket(args[0]); notTicket == nil {
					return misuse{errors.New("--all takes a channel's name, not a ticket; leave one of them out")}
				}
				err = messages.CheckChannelName(s.Channel)
			} else {
				s.Ticket, err = ticketOrName(args[0])
				s.Channel = cmp.Or(s.Ticket.Name, channelName(args[0]))
			}
			if err != nil {
				return misuse{err}
			}
			if err := errors.Join(refuseEmpty(cmd, "to"), prepareOptions(&s.SubscribeOptions)); err != nil {
				return err
			}
			return c.subscribe(s, all)
		},
	}
	cmd.Flags().StringVar(&s.To, "to", "", "the `folder` in which whole, verified files appear (default: they stay in the store)")
	cmd.Flags().BoolVar(&all, "all", false, "follow the channel of this name for all certified publishers")
	addPatternFlags(cmd.Flags(), &s.SubscribeOptions)
	cmd.Flags().Var((*order)(&s.Order), "order", "which episodes come first: newest (the default), oldest or random")
	cmd.Flags().Var((*moment)(&s.Since), "since", "leave out episodes before this date, such as 2025-03-01, or 30d for that long ago")
	cmd.Flags().Var(bounded{&s.Keep, 0, math.MaxInt32}, "keep", "hold only the last so many episodes (default: all)")
	cmd.Flags().Var(bounded{&s.Priority, -100, 100}, "priority", "from -100 to 100; channels with more go first, on the air and under a quota")
	return cmd
}

// addPatternFlags does not split at commas, which patterns such as *.{jpg,png} hold.
func addPatternFlags(fs *pflag.FlagSet, o *actors.SubscribeOptions) {
	fs.StringArrayVar(&o.Include, "include", nil, "fetch only files that match this `pattern`, as in .gitignore; may be repeated")
	fs.StringArrayVar(&o.Exclude, "exclude", nil, "leave out files that match this `pattern`; may be repeated")
}

func prepareOptions(o *actors.SubscribeOptions) (err error) {
	if err := pattern.Check(slices.Concat(o.Include, o.Exclude)); err != nil || o.To == "" {
		return misused(err)
	}
	o.To, err = storablePath(o.To)
	return err
}

func (c followCommands) subscribe(s subscription, all bool) error {
	var running bool
	err := c.use(func(ctx context.Context, node control.Node) (err error) {
		if !all && s.Ticket.Name == "" {
			if s.Ticket, err = resolve(ctx, node, s.Channel); err != nil {
				return err
			}
			s.Channel = s.Ticket.Name
		}
		if all {
			err = node.Collect(ctx, s.Channel, s.SubscribeOptions)
		} else {
			err = node.Subscribe(ctx, s.Ticket, s.SubscribeOptions)
		}
		running = isRemote(node)
		if running || err != nil {
			return err
		}
		return awaitExports(ctx, node, s)
	})
	if err != nil {
		return err
	}
	line := fmt.Sprintf("Following %q", s.Channel)
	if all {
		line += " of all certified publishers"
	} else {
		line += " of publisher " + s.Ticket.Publisher.Fingerprint()
	}
	if s.To != "" {
		line += ", into " + s.To
	}
	c.say(line + ".")
	if !running {
		c.say("No node is running; `passby run` fetches the files.")
	}
	return show(c.console, s, nil)
}

// awaitExports keeps the store open until the files that are whole already stand in their folder.
func awaitExports(ctx context.Context, node control.Node, s subscription) error {
	for ; ; time.Sleep(exportPoll) {
		channels, err := node.Channels(ctx)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(channels, func(ch actors.Channel) bool { return ch.Exporting }) {
			continue
		}
		if ch, ok := progress.Find(channels, s.Ticket); ok && ch.Trouble != "" {
			return fmt.Errorf("%q is followed, but: %s", ch.Name, ch.Trouble)
		}
		return nil
	}
}

func (c followCommands) unsubscribeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "unsubscribe CHANNEL",
		Short: "Stop following a channel",
		Long: `Stop following a channel, given by name or ticket, and free its room in the store.
Exported files stay.`,
		Example: "  passby unsubscribe maps",
		Args:    operands,
		RunE: func(_ *cobra.Command, args []string) error {
			channel := channelName(args[0])
			if err := c.use(func(ctx context.Context, node control.Node) error { return node.Unsubscribe(ctx, channel) }); err != nil {
				return err
			}
			c.say(fmt.Sprintf("No longer following %q. Exported files stay.", channel))
			return show(c.console, namedChannel{channel}, nil)
		},
	}
}
