package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
)

// answerTime ends the wait for a node that is frozen.
const answerTime = 30 * time.Second

func frozen(home string) error {
	return fmt.Errorf("the node on %s does not answer; if it is suspended, resume it, and else restart it", home)
}

type homeStatus struct {
	Running bool   `json:"running"`
	Home    string `json:"home"`
	actors.Status
}

func (a *app) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Say whether a node is running, and what it has done",
		Long: `Say whether a node is running on this home, and what it has done since it started.
The exit status is 0 either way. With --json it gives every counter.`,
		Example: `  passby status
  passby status --json`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := a.glance(cmd.Context(), false)
			if err != nil {
				return err
			}
			return show(a, s, s.write)
		},
	}
}

// glance asks the running node, if there is one. It reads no settings, opens no
// store and takes no lock, so it never keeps a node from starting.
func (a *app) glance(ctx context.Context, ping bool) (homeStatus, error) {
	dir, err := a.homeDir()
	if err != nil {
		return homeStatus{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	s := homeStatus{Running: true, Home: dir}
	client, err := control.Dial(ctx, dir)
	if err == nil {
		if s.Status, err = client.Status(ctx); err == nil && ping {
			s.Neighbors, err = client.Ping(ctx)
		}
		err = errors.Join(err, client.Close())
	}
	switch {
	case errors.Is(err, control.ErrNoNode), errors.Is(err, actors.ErrClosed):
		return homeStatus{Home: dir, Status: actors.Status{Radios: []string{}, Neighbors: []actors.Neighbor{}}}, nil
	case errors.Is(err, context.DeadlineExceeded):
		return s, frozen(dir)
	}
	return s, err
}

func (s homeStatus) write(p page) {
	if !s.Running {
		p.row("No node is running on " + s.Home + "; `passby run` starts one.")
		return
	}
	c := s.Counters
	p.row("node", "running, as "+s.ID)
	p.row("home", s.Home)
	p.row("radios", strings.Join(s.Radios, ", "))
	for _, name := range s.Radios {
		if why := s.Down[name]; why != "" {
			p.row("off the air", name+": "+why)
		}
	}
	if s.Private {
		p.row("network", "private")
	}
	p.row("neighbors", strconv.Itoa(len(s.Neighbors)))
	p.row("sent", units.Size(c.BytesSent)+" in "+progress.Count(int(c.FramesSent), "frame"))
	p.row("received", units.Size(c.BytesReceived)+" in "+progress.Count(int(c.FramesReceived), "frame"))
	p.row("verified", progress.Count(int(c.ChunksVerified), "chunk"))
	p.row("exported", progress.Count(int(c.FilesExported), "file"))
	for _, trouble := range []struct {
		name  string
		count int64
	}{
		{"foreign frames", c.ForeignFrames}, {"malformed frames", c.MalformedFrames}, {"buffer drops", c.BufferDrops},
		{"refused frames", c.RefusedFrames}, {"wrong chunks", c.WrongChunks}, {"forged certificates", c.ForgedCertificates},
		{"send errors", c.SendErrors}, {"store errors", c.StoreErrors}, {"actor restarts", c.ActorRestarts},
	} {
		if trouble.count > 0 {
			p.row(trouble.name, strconv.FormatInt(trouble.count, 10))
		}
	}
}
