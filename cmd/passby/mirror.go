package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"sync"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/feeds/feed"
	"github.com/passby-net/passby/internal/feeds/mirror"
)

// A feedJob adds or refreshes one feed.
type feedJob struct {
	name string // as shown to the user
	do   func(context.Context, control.Node, mirror.Progress) (mirror.Refreshed, error)
}

func addJob(title string, s mirror.Source) feedJob {
	if u, err := url.Parse(s.URL); err == nil {
		title = cmp.Or(title, u.Host)
	}
	return feedJob{title, func(ctx context.Context, node control.Node, p mirror.Progress) (mirror.Refreshed, error) {
		done, err := node.AddFeed(ctx, s, p)
		if err != nil {
			err = fmt.Errorf("cannot mirror the feed: %w", err)
		}
		return done, err
	}}
}

func refreshJob(channel string) feedJob {
	return feedJob{channel, func(ctx context.Context, node control.Node, p mirror.Progress) (mirror.Refreshed, error) {
		return node.RefreshFeed(ctx, channel, p)
	}}
}

// A feedOutcome is the result of one job among several.
type feedOutcome struct {
	Name              string `json:"name"`
	*mirror.Refreshed        // nil if the feed failed
	Error             string `json:"error,omitempty"`
}

func (c feedCommands) feedImportCommand() *cobra.Command {
	var s mirror.Source
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Mirror every feed in an OPML list",
		Long: `Mirror every feed in an OPML list, as podcast apps export it, into a channel named after
the feed's title. FILE may be - for standard input. A feed that fails is named, the rest
are mirrored, and the exit status is 1. Run again, it adds only what is missing.`,
		Example: "  passby feed import podcasts.opml --episodes 2",
		Args:    operands,
	}
	complete := addSourceFlags(cmd, &s)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		complete()
		text, err := readInput(cmd, args[0])
		if err != nil {
			return err
		}
		outlines, err := feed.ParseOPML(text)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		jobs := make([]feedJob, len(outlines))
		for i, o := range outlines {
			s.URL = o.URL
			jobs[i] = addJob(o.Title, s)
		}
		return c.mirrorAll(jobs)
	}
	return cmd
}

func (c feedCommands) refreshFeeds(_ *cobra.Command, args []string) error {
	if len(args) == 1 {
		done, err := c.mirrorOne(refreshJob(channelName(args[0])))
		if err != nil {
			return err
		}
		return errors.Join(show(c.console, done, nil), failIfNothingFetched(done))
	}
	feeds, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) ([]mirror.Feed, error) { return node.Feeds(ctx) })
	if err != nil {
		return err
	}
	if len(feeds) == 0 {
		c.say(noFeeds)
		return show(c.console, feeds, nil)
	}
	jobs := make([]feedJob, len(feeds))
	for i, f := range feeds {
		jobs[i] = refreshJob(f.Channel)
	}
	return c.mirrorAll(jobs)
}

// mirroring calls do with a node, and a meter for its downloads.
func (c feedCommands) mirroring(do func(context.Context, control.Node, *progress.Meter) error) error {
	return c.use(func(ctx context.Context, node control.Node) error {
		meter := progress.NewMeter(c.cmd.ErrOrStderr(), "fetched")
		err := do(ctx, node, meter)
		meter.Close()
		if err == nil && !isRemote(node) {
			c.say("No node is running; `passby run` puts channels on the air, and refreshes their feeds.")
		}
		return err
	})
}

func (c feedCommands) mirrorOne(job feedJob) (done mirror.Refreshed, err error) {
	err = c.mirroring(func(ctx context.Context, node control.Node, meter *progress.Meter) (err error) {
		done, err = job.do(ctx, node, func(files int, bytes int64) { meter.Show(progress.State{Files: files, Bytes: bytes}) })
		if err == nil {
			sayRefreshed(meter, done)
		}
		return err
	})
	return done, err
}

func (c feedCommands) mirrorAll(jobs []feedJob) error {
	outcomes := make([]feedOutcome, len(jobs))
	err := c.mirroring(func(ctx context.Context, node control.Node, meter *progress.Meter) error {
		var workers sync.WaitGroup
		total, places := &tally{meter: meter}, make(chan struct{}, mirror.AtOnce)
		for i, job := range jobs {
			places <- struct{}{}
			workers.Go(func() {
				defer func() { <-places }()
				outcomes[i].Name = job.name
				done, err := job.do(ctx, node, total.part())
				if err == nil {
					sayRefreshed(meter, done)
					outcomes[i].Refreshed, err = &done, failIfNothingFetched(done)
				}
				if err != nil && ctx.Err() == nil {
					outcomes[i].Error = err.Error()
					meter.Say("failed " + brief(job.name) + ": " + err.Error())
				}
			})
		}
		workers.Wait()
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	failed := 0
	for _, o := range outcomes {
		if o.Error != "" {
			failed++
		}
	}
	err = show(c.console, outcomes, func(p page) {
		for _, o := range outcomes {
			if o.Refreshed != nil {
				p.row(o.Channel, o.Ticket.String())
			}
		}
	})
	if err == nil && failed > 0 {
		err = fmt.Errorf("%d of %s failed; mend what is named above, and run the same command again", failed, progress.Count(len(jobs), "feed"))
	}
	return err
}

// A tally adds up the progress of several jobs.
type tally struct {
	meter *progress.Meter
	mu    sync.Mutex
	sum   progress.State
}

func (t *tally) part() mirror.Progress {
	var last progress.State
	return func(files int, bytes int64) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.sum.Files, t.sum.Bytes = t.sum.Files+files-last.Files, t.sum.Bytes+bytes-last.Bytes
		last.Files, last.Bytes = files, bytes
		t.meter.Show(t.sum)
	}
}

func sayRefreshed(meter *progress.Meter, done mirror.Refreshed) {
	for _, problem := range done.Failed {
		meter.Say("failed " + done.Channel + "/" + problem.Path + ": " + problem.Reason)
	}
	line := fmt.Sprintf("%q holds %s: %s fetched (%s), %d deleted.",
		done.Channel, progress.Count(done.Episodes, "episode"), progress.Count(done.Fetched, "file"), units.Size(done.Bytes), done.Deleted)
	if done.Bare > 0 {
		line += fmt.Sprintf(" Left out %s without an enclosure.", progress.Count(done.Bare, "item"))
	}
	meter.Say(line)
}

// failIfNothingFetched returns an error only if every enclosure failed, since old feeds have dead links that nobody can mend.
func failIfNothingFetched(done mirror.Refreshed) error {
	if len(done.Failed) > 0 && done.Episodes == 0 {
		return fmt.Errorf("no enclosure of %q could be fetched; a running node tries again, and `passby feed remove` ends that", done.Channel)
	}
	return nil
}
