package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/messages"
)

// publishCommands sign files into channels.
type publishCommands struct{ *homeAccess }

func (c publishCommands) publishCommand() *cobra.Command {
	var o actors.PublishOptions
	var details actors.Details
	var described actors.About
	var unwatch bool
	cmd := &cobra.Command{
		Use:   "publish CHANNEL PATH",
		Short: "Sign a file or folder into a channel, and print its ticket",
		Long: `Sign a file, or a folder's files under their relative paths, into a channel, and
print the channel's ticket. Run again, it publishes what has changed or gone.

The files are copied into the store, and go on the air while a node is running.
If a file cannot be published, it is named, the rest are, and the exit status is 1.

--title, --description, --date, --type and --episode describe every file under PATH, and
together replace what was said before. To change only what is said of the channel, leave out PATH.`,
		Example: `  passby publish maps ./maps
  passby publish maps ./maps --watch
  passby publish maps --unwatch
  passby publish talks ./one.mp3 --title 'The first talk' --date 2025-03-01 --channel-title Talks`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && (unwatch || changed(cmd, aboutFlags...) && !changed(cmd, detailFlags...) && !o.Watch) {
				return nil
			}
			if unwatch {
				return errors.New("--unwatch takes only the channel, and ends all its watches: passby publish CHANNEL --unwatch")
			}
			return operands(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if unwatch {
				return c.unwatch(channelName(args[0]))
			}
			if err := checkDescription(details, described); err != nil {
				return misuse{err}
			}
			p := publication{channel: channelName(args[0]), PublishOptions: o, about: aboutChange(cmd, described)}
			if len(args) == 1 {
				return c.describeOnly(p)
			}
			p.path = args[1]
			if changed(cmd, detailFlags...) {
				p.Details = &details
			}
			return c.publish(p)
		},
	}
	cmd.Flags().BoolVar(&o.Watch, "watch", false, "have the running node publish changes from now on, also after a restart")
	cmd.Flags().BoolVar(&unwatch, "unwatch", false, "stop watching the channel's folders; what is published stays")
	cmd.Flags().BoolVar(&o.AllowEmpty, "allow-empty", false, "let a PATH that is empty or gone delete all that it had published")
	config.AddFlags(cmd.Flags(), "chunk_size")
	addDescriptionFlags(cmd.Flags(), &details, &described)
	for _, flag := range slices.Concat([]string{"watch"}, detailFlags, aboutFlags) {
		cmd.MarkFlagsMutuallyExclusive(flag, "unwatch")
	}
	return cmd
}

// channelName takes a name in either Unicode form, since macOS gives the other.
func channelName(typed string) string { return norm.NFC.String(typed) }

// A publication is what publish and share are asked to sign.
type publication struct {
	channel, path string
	actors.PublishOptions
	about about.Change // to the channel's description
}

// prepare finds mistakes before a home is made. It also makes the path absolute and sets the
// chunk size, since the node may be another process.
func (p *publication) prepare(c config.Config) (err error) {
	if err := messages.CheckChannelName(p.channel); err != nil {
		return misuse{err}
	}
	if _, err := os.Stat(p.path); errors.Is(err, fs.ErrNotExist) && !p.AllowEmpty {
		return fmt.Errorf("there is no file or folder %q; check the path", p.path)
	}
	p.ChunkSize = c.ChunkSize
	if p.Watch {
		p.path, err = storablePath(p.path)
	} else {
		p.path, err = filepath.Abs(p.path)
	}
	return err
}

func (c publishCommands) publish(p publication) error {
	home, _, err := c.home()
	if err != nil {
		return err
	}
	if err := p.prepare(home.Config); err != nil {
		return err
	}
	var done actors.Published
	var running bool
	err = c.use(func(ctx context.Context, node control.Node) (err error) {
		running = isRemote(node)
		done, err = c.sign(ctx, node, p)
		return err
	})
	if err != nil {
		return err
	}
	switch {
	case running && p.Watch:
		c.say("The running node watches " + p.path + " from now on.")
	case p.Watch:
		c.say("The watch is stored. A running node does the watching: start one with `passby run`.")
	case !running:
		c.say("No node is running; `passby run` puts the channel on the air.")
	}
	return errors.Join(showTicket(c.console, done), unpublished(done))
}

func unpublished(done actors.Published) error {
	if len(done.Failed) > 0 {
		return fmt.Errorf("%s could not be published; mend what is named above, and publish again", progress.Count(len(done.Failed), "file"))
	}
	return nil
}

// sign publishes with progress, and says what came of it.
func (c publishCommands) sign(ctx context.Context, node control.Node, p publication) (actors.Published, error) {
	if p.about != (about.Change{}) { // first, or an unlisted channel would be listed for a moment
		if _, err := node.Edit(ctx, p.channel, p.about); err != nil {
			return actors.Published{}, err
		}
	}
	meter := progress.NewMeter(c.cmd.ErrOrStderr(), "read")
	p.Progress = func(files int, bytes int64) { meter.Show(progress.State{Files: files, Bytes: bytes}) }
	done, err := node.Publish(ctx, p.channel, p.path, p.PublishOptions)
	meter.Close()
	if err != nil {
		return done, err
	}
	for _, problem := range done.Skipped {
		c.say("skipped " + problem.Path + ": " + problem.Reason)
	}
	for _, problem := range done.Failed {
		c.say("failed " + problem.Path + ": " + problem.Reason)
	}
	summary := fmt.Sprintf("Published %s to %q: %d added, %d changed, %d deleted, %d unchanged",
		units.Size(done.Bytes), p.channel, done.Added, done.Changed, done.Deleted, done.Unchanged)
	if len(done.Failed) > 0 {
		summary += fmt.Sprintf(", %d failed", len(done.Failed))
	}
	c.say(summary + ".")
	return done, nil
}

func showTicket(c *console, done actors.Published) error {
	return show(c, done, func(p page) { p.row(done.Ticket.String()) })
}

type namedChannel struct {
	Channel string `json:"channel"`
}

func (c publishCommands) unwatch(channel string) error {
	if err := c.use(func(ctx context.Context, node control.Node) error { return node.Unwatch(ctx, channel) }); err != nil {
		return err
	}
	c.say(fmt.Sprintf("No longer watching for %q. What is published stays.", channel))
	return show(c.console, namedChannel{channel}, nil)
}
