package main

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

// answerTime ends the wait for a node whose process answers, but whose actors do not.
const answerTime = 30 * time.Second

type homeStatus struct {
	Running bool   `json:"running"`
	Home    string `json:"home"`
	actors.Status
	Troubles []channelTrouble `json:"troubles,omitempty"`
}

// A channelTrouble is what holds one channel up.
type channelTrouble struct {
	Channel string          `json:"channel"`
	Ticket  messages.Ticket `json:"ticket"`
	Trouble string          `json:"trouble"`
}

func troublesOf(channels []actors.Channel) (troubles []channelTrouble) {
	for _, ch := range channels {
		if ch.Trouble != "" {
			troubles = append(troubles, channelTrouble{ch.Name, ch.Ticket, ch.Trouble})
		}
	}
	return troubles
}

// inspectCommands show what a node holds and does.
type inspectCommands struct{ *homeAccess }

func (c inspectCommands) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Say whether a node is running, and what it has done",
		Long: `Say whether a node is running on this home, what it has done since it started, and what
holds its channels up. The exit status is 0 either way, and 1 if the node does not answer.
With --json it gives every counter.`,
		Example: `  passby status
  passby status --json`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := c.askRunning(cmd.Context(), func(ctx context.Context, node control.Node, s *homeStatus) error {
				channels, err := node.Channels(ctx)
				s.Troubles = troublesOf(channels)
				return err
			})
			if err != nil {
				return err
			}
			return show(c.console, s, s.write)
		},
	}
}

// askRunning gets the status of the running node, if there is one, and lets more add to it. It
// reads no settings, opens no store and takes no lock, so it never keeps a node from starting.
func (c inspectCommands) askRunning(ctx context.Context, more func(context.Context, control.Node, *homeStatus) error) (homeStatus, error) {
	dir, err := c.homeDir()
	if err != nil {
		return homeStatus{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	s := homeStatus{Running: true, Home: dir}
	client, err := control.Dial(ctx, dir)
	if err == nil {
		if s.Status, err = client.Status(ctx); err == nil {
			err = more(ctx, client, &s)
		}
		err = errors.Join(err, client.Close())
	}
	switch {
	case errors.Is(err, control.ErrNoNode), errors.Is(err, actors.ErrClosed):
		return homeStatus{Home: dir, Status: actors.Status{Radios: []string{}, Neighbors: []actors.Neighbor{}}}, nil
	case errors.Is(err, context.DeadlineExceeded):
		return s, control.Frozen(dir)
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
	for _, t := range s.Troubles {
		p.row("trouble", t.Channel+": "+t.Trouble)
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
