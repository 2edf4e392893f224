package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

// updateWait is how long a neighbor gets to show newer versions of a channel whose files were all known before.
const updateWait = 1500 * time.Millisecond

func (c followCommands) getCommand() *cobra.Command {
	var o actors.SubscribeOptions
	var timeout span
	cmd := &cobra.Command{
		Use:   "get TICKET|NAME DIR",
		Short: "Fetch a channel into a folder, and exit when it is whole",
		Long: `Fetch a channel into a folder, from any neighbors that have it, and exit when it is
whole. Run again, it resumes, or fetches what has changed. A NAME is that of a listed
channel, as for ` + "`passby subscribe`" + `.

The channel stays in the store, and a later ` + "`passby run`" + ` passes it on, but writes
nothing more to DIR. ` + "`passby unsubscribe`" + ` frees its room.`,
		Example: `  passby get TICKET ./photos
  passby get TICKET ./photos --include '*.jpg' --timeout 5m`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			ticket, err := ticketOrName(args[0])
			if err != nil {
				return misuse{err}
			}
			o.To, o.Temporary = args[1], true
			if err := prepareOptions(&o); err != nil {
				return err
			}
			ctx, cancel := timeout.limit(cmd.Context())
			defer cancel()
			return c.get(ctx, ticket, channelName(args[0]), o)
		},
	}
	addPatternFlags(cmd.Flags(), &o)
	cmd.Flags().Var(&timeout, "timeout", "give up after this long, with exit status 1 (default: never)")
	config.AddFlags(cmd.Flags(), "radio", "fault")
	return cmd
}

// get fetches a channel into o.To. If the ticket is empty, it waits for a listing of name.
func (c followCommands) get(ctx context.Context, ticket messages.Ticket, name string, o actors.SubscribeOptions) error {
	home, _, err := c.home()
	if err != nil {
		return err
	}
	if home.Config.LogLevel >= slog.LevelInfo {
		home.Logger = c.logger(slog.LevelError) // warnings come as events
	}
	start := time.Now()
	w := &progress.Awaiter{Ticket: ticket, To: o.To, Meter: progress.NewMeter(c.cmd.ErrOrStderr(), "have")}
	var alone bool
	err = c.onAir(ctx, home, func(node control.Node) (err error) {
		defer w.Meter.Close()
		if w.Ticket.Name == "" {
			if w.Ticket, err = c.awaitListing(ctx, node, name); err != nil {
				return err
			}
		}
		if err := exportUntilWhole(ctx, node, w, o); err != nil {
			return err
		}
		status, err := node.Status(context.WithoutCancel(ctx))
		alone = err == nil && status.Counters.FramesReceived == 0
		return nil
	})
	ch := w.Channel
	switch {
	case endedBy(ctx, err) && w.Ticket.Name == "":
		return fmt.Errorf("%w, and no neighbor has listed %q; check the name, or give the ticket, which an unlisted channel needs", context.Cause(ctx), name)
	case endedBy(ctx, err) && ch.Trouble != "":
		return fmt.Errorf("%w, and %q is held up: %s", context.Cause(ctx), ch.Name, ch.Trouble)
	case endedBy(ctx, err):
		return fmt.Errorf("%w, with %s; run the same command again to resume", context.Cause(ctx), progress.StateOf(ch))
	case err != nil:
		return err
	case alone && !ch.Own:
		c.say("No neighbor was heard, so there may be newer versions than these.")
	case ch.Files == 0 && len(o.Include)+len(o.Exclude) > 0:
		c.say("None of the channel's files matches the patterns.")
	}
	c.say(fmt.Sprintf("%q is whole in %s: %s, %s, after %s.",
		ch.Name, ch.To, progress.Count(ch.Files, "file"), units.Size(ch.Bytes), time.Since(start).Round(10*time.Millisecond)))
	ch.Temporary = false
	return show(c.console, ch, nil)
}

// exportUntilWhole exports the channel until it is complete, and then ends the export.
func exportUntilWhole(ctx context.Context, node control.Node, w *progress.Awaiter, o actors.SubscribeOptions) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	events := node.Events(ctx)
	for {
		channels, err := node.Channels(ctx)
		if err != nil {
			return err
		}
		before, known := progress.Find(channels, w.Ticket)
		if err := checkNoOtherExport(before, o); err != nil {
			return err
		}
		if before.AllKnown && !before.Own {
			w.NotBefore = time.Now().Add(updateWait)
		}
		if before.To != "" && !before.Temporary { // the user's own subscription does the work
			return awaitOnDisk(ctx, node, w, events)
		}
		if err = node.Subscribe(ctx, w.Ticket, o); err != nil {
			return err
		}
		// Another get of this channel ends the export when it exits, so subscribe again.
		err = w.Await(ctx, node, events)
		if errors.Is(err, progress.ErrRedirected) {
			continue
		}
		after := actors.SubscribeOptions{Include: o.Include, Exclude: o.Exclude}
		if known && !before.Carried && len(before.Include)+len(before.Exclude) == 0 {
			after = actors.SubscribeOptions{} // every file was wanted before this command, and stays wanted
		}
		after.Order, after.Since, after.Keep, after.Priority = before.Order, before.Since, before.Keep, before.Priority
		return errors.Join(err, endExport(context.WithoutCancel(ctx), node, w.Ticket, after))
	}
}

// awaitOnDisk waits for an export that began before this command. Its last scan
// of a large folder may be old, and listing the files has each one looked for now.
func awaitOnDisk(ctx context.Context, node control.Node, w *progress.Awaiter, events <-chan actors.Event) error {
	for {
		if err := w.Await(ctx, node, events); err != nil {
			return err
		}
		files, err := node.Files(ctx, w.Ticket.String())
		if err != nil || !slices.ContainsFunc(files, func(f actors.File) bool { return f.Exported == "" }) {
			return err
		}
	}
}

// checkNoOtherExport refuses to replace a subscription that has another folder or other patterns.
func checkNoOtherExport(ch actors.Channel, o actors.SubscribeOptions) error {
	samePatterns := len(o.Include)+len(o.Exclude) == 0 || slices.Equal(ch.Include, o.Include) && slices.Equal(ch.Exclude, o.Exclude)
	switch {
	case ch.To == o.To && (ch.Temporary || samePatterns):
		return nil
	case ch.Name != ch.Ticket.Name:
		return fmt.Errorf("%q is followed for all certified publishers; choose its folder with `passby subscribe --all`, or use another --home", ch.Name)
	case ch.To == o.To:
		return fmt.Errorf("%q is exported to that folder with other patterns; change them with `passby subscribe`", ch.Name)
	case ch.To != "":
		return fmt.Errorf("%q is being exported to %s; give that folder, or end the export with `passby subscribe TICKET`", ch.Name, ch.To)
	}
	return nil
}

// endExport ends a temporary export, if there still is one. A node that has stopped has ended it already.
func endExport(ctx context.Context, node control.Node, ticket messages.Ticket, after actors.SubscribeOptions) error {
	channels, err := node.Channels(ctx)
	if ch, _ := progress.Find(channels, ticket); ch.Temporary {
		err = node.Subscribe(ctx, ticket, after)
	}
	if errors.Is(err, actors.ErrClosed) {
		return nil
	}
	return err
}
