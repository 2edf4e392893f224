package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/internal/fetch/group"
)

// remarkTime is how long a download's remark must stay the same before it is printed.
const remarkTime = 700 * time.Millisecond

// fetchCommands download a URL with neighbors.
type fetchCommands struct{ *homeAccess }

func (c fetchCommands) fetchCommand() *cobra.Command {
	var o actors.FetchOptions
	var timeout span
	cmd := &cobra.Command{
		Use:   "fetch URL --to FILE --group SECRET",
		Short: "Download a URL together with neighbors, each paying for a part",
		Long: `Download a URL together with the neighbors that give the same URL and secret. Each
takes a portion from the server, and gets the rest over the radio. Alone, this is an
ordinary download.

FILE appears when it is whole. The command exits once no member still needs it. Run
again after an interruption, it resumes.`,
		Example: `  passby fetch https://example.org/big.iso --to big.iso --group 'otter lamp quince 47'
  passby fetch https://example.org/big.iso --to big.iso --group "$SECRET" --peers 10 --budget 500MB`,
		Args: operands,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := refuseEmpty(cmd, "to", "group", "sha256"); err != nil {
				return err
			}
			o.URL, o.Group = args[0], cmp.Or(o.Group, os.Getenv("PASSBY_GROUP"))
			switch {
			case o.To == "":
				return misuse{errors.New("--to is missing; give the file to write")}
			case o.To == "-" || os.IsPathSeparator(o.To[len(o.To)-1]):
				return misuse{fmt.Errorf("--to %s is not a file; give the name of one", o.To)}
			case o.Group == "":
				return misuse{errors.New("--group is missing; give the secret that the members share, or set PASSBY_GROUP")}
			}
			if err := o.Check(); err != nil {
				return misuse{err}
			}
			if o.To, err = storablePath(o.To); err != nil {
				return err
			}
			ctx, cancel := timeout.limit(cmd.Context())
			defer cancel()
			return c.download(ctx, o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.To, "to", "", "the `file` to write")
	flags.StringVar(&o.Group, "group", "", "the `secret` that the members share (default: $PASSBY_GROUP)")
	flags.Var(bounded{&o.Peers, 1, group.MaxMembers}, "peers", "wait for this many members, this one included (default: gather for 2s)")
	flags.StringVar(&o.SHA256, "sha256", "", "the `hex` SHA-256 that the file must have")
	flags.Var(optionalSize{&o.Budget}, "budget", "the most to take from the server; 0 takes all over the radio (default: no limit)")
	flags.Var(&timeout, "timeout", "give up after this long, with exit status 1 (default: never)")
	config.AddFlags(flags, "distribution", "radio", "fault")
	return cmd
}

func (c fetchCommands) download(ctx context.Context, o actors.FetchOptions) error {
	home, _, err := c.home()
	if err != nil {
		return err
	}
	o.Distribution = home.Config.Distribution
	start, meter := time.Now(), progress.NewMeter(c.cmd.ErrOrStderr(), "have")
	var got actors.Fetched
	err = c.onAir(ctx, home, func(node control.Node) (err error) {
		defer meter.Close()
		paid := got.OriginBytes // downloaded earlier, by a node that has stopped
		got, err = node.Download(ctx, o, showDownload(meter))
		if o.Budget != nil {
			o.Budget = new(max(*o.Budget-got.OriginBytes, 0))
		}
		got.OriginBytes += paid
		return err
	})
	switch {
	case endedBy(ctx, err) && got.Size > 0:
		return fmt.Errorf("%w, with %s of %s; run the same command again to resume", context.Cause(ctx), units.Size(got.HaveBytes), units.Size(got.Size))
	case endedBy(ctx, err) && o.Peers > got.Members:
		return fmt.Errorf("%w, with %d of %d members; check that all give the same URL and secret, and are in range", context.Cause(ctx), max(got.Members, 1), o.Peers)
	case endedBy(ctx, err):
		return fmt.Errorf("%w; run the same command again", context.Cause(ctx))
	case err != nil:
		return err
	}
	c.say(fmt.Sprintf("%s is whole: %s, with %s, after %s.",
		got.File, units.Size(got.Size), progress.Count(got.Members, "member"), time.Since(start).Round(10*time.Millisecond)))
	return show(c.console, got, func(p page) {
		p.row("by uplink", units.Size(got.OriginBytes))
		p.row("by radio", units.Size(got.RadioBytes))
		if got.ResumedBytes > 0 {
			p.row("resumed", units.Size(got.ResumedBytes))
		}
		p.row("saving", fmt.Sprintf("%.0f%%", 100*got.Saving))
	})
}

// showDownload returns a callback that shows a download's progress, and each remark that lasts.
func showDownload(meter *progress.Meter) func(actors.Fetched) {
	var said, standing string
	var since time.Time
	return func(f actors.Fetched) {
		if f.Remark != standing {
			standing, since = f.Remark, time.Now()
		}
		if standing != "" && standing != said && time.Since(since) >= remarkTime {
			said = standing
			meter.Say(said)
		}
		if f.Size >= 0 {
			meter.Show(progress.State{TotalFiles: 1, Bytes: f.HaveBytes, TotalBytes: f.Size})
		} else {
			meter.Show(progress.State{Bytes: f.HaveBytes})
		}
	}
}
