package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/feeds/mirror"
	"github.com/passby-net/passby/messages"
)

// feedCommands mirror podcasts.
type feedCommands struct{ *homeAccess }

func (c feedCommands) feedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "feed",
		Short: "Mirror podcasts from the Internet into channels",
		Long: `Mirror RSS and Atom feeds into channels published here. ` + "`passby run`" + ` refreshes them
whenever it can reach the Internet.`,
		Example: `  passby feed add https://example.org/talks.xml --channel talks
  passby feed import podcasts.opml`,
		Args: operands,
		RunE: c.listFeeds,
	}
	cmd.AddCommand(c.feedAddCommand(), c.feedImportCommand(), &cobra.Command{
		Use:     "list",
		Short:   "List the mirrored feeds, and their troubles",
		Example: "  passby feed list",
		Args:    operands,
		RunE:    c.listFeeds,
	}, &cobra.Command{
		Use:     "refresh [CHANNEL]",
		Short:   "Refresh one feed or all, now",
		Example: "  passby feed refresh talks",
		Args:    operands,
		RunE:    c.refreshFeeds,
	}, &cobra.Command{
		Use:     "remove CHANNEL",
		Short:   "Stop mirroring a feed; what is published stays",
		Example: "  passby feed remove talks",
		Args:    operands,
		RunE: func(_ *cobra.Command, args []string) error {
			channel := channelName(args[0])
			if err := c.use(func(ctx context.Context, node control.Node) error { return node.RemoveFeed(ctx, channel) }); err != nil {
				return err
			}
			c.say(fmt.Sprintf("No longer mirroring into %q. What is published stays.", channel))
			return show(c.console, namedChannel{channel}, nil)
		},
	})
	return cmd
}

// addSourceFlags adds the flags of a feed. Call the result once they are parsed, to finish filling in s.
func addSourceFlags(cmd *cobra.Command, s *mirror.Source) (complete func()) {
	cmd.Flags().Var((*episodeCount)(&s.Episodes), "episodes",
		fmt.Sprintf("how many of the newest episodes the channel holds, or all (default %d)", mirror.DefaultEpisodes))
	unlisted := cmd.Flags().Bool("unlisted", false, "keep the channel out of the lists of other nodes")
	return func() {
		if changed(cmd, "unlisted") {
			s.Unlisted = unlisted
		}
	}
}

func (c feedCommands) feedAddCommand() *cobra.Command {
	var s mirror.Source
	cmd := &cobra.Command{
		Use:   "add URL",
		Short: "Mirror a feed, and print its channel's ticket",
		Long: `Mirror a feed into a channel, and print the channel's ticket after the first refresh.
As new episodes come, the oldest are deleted from the channel. Run again, it changes
the options that are given. An enclosure that fails is named, and tried again later.`,
		Example: `  passby feed add https://example.org/talks.xml --channel talks
  passby feed add https://example.org/talks.xml --episodes all --unlisted`,
		Args: operands,
	}
	cmd.Flags().StringVar(&s.Channel, "channel", "", "the channel's `name` (default: from the feed's title)")
	complete := addSourceFlags(cmd, &s)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		complete()
		s.URL, s.Channel = strings.TrimSpace(args[0]), channelName(s.Channel)
		if err := errors.Join(refuseEmpty(cmd, "channel"), misused(mirror.CheckURL(s.URL))); err != nil {
			return err
		}
		if err := messages.CheckChannelName(s.Channel); err != nil && s.Channel != "" {
			return misuse{err}
		}
		done, err := c.mirrorOne(addJob("", s))
		if err != nil {
			return err
		}
		return errors.Join(show(c.console, done, func(p page) { p.row(done.Ticket.String()) }), failIfNothingFetched(done))
	}
	return cmd
}

func (c feedCommands) listFeeds(*cobra.Command, []string) error {
	feeds, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) ([]mirror.Feed, error) { return node.Feeds(ctx) })
	if err != nil {
		return err
	}
	if len(feeds) == 0 {
		c.say(noFeeds)
	}
	return show(c.console, feeds, func(p page) {
		for _, f := range feeds {
			writeFeed(p, f)
		}
	})
}

const noFeeds = "No feed is mirrored; see `passby feed add`."

func writeFeed(p page, f mirror.Feed) {
	when := func(t time.Time, zero string) string {
		if t.IsZero() {
			return zero
		}
		return t.Local().Format("2006-01-02 15:04 MST")
	}
	holds := progress.Count(f.Episodes, "episode")
	if f.Limit != mirror.All {
		holds += fmt.Sprintf(" of the newest %d", f.Limit)
	}
	if f.Missing > 0 {
		holds += "; " + progress.Count(f.Missing, "enclosure") + " failed"
	}
	p.row(f.Channel)
	p.fields([][2]string{
		{"title", brief(f.Title)}, {"url", f.URL}, {"holds", holds},
		{"refreshed", when(f.Refreshed, "never")}, {"next", when(f.Next, "now")}, {"trouble", f.Trouble},
	})
}
