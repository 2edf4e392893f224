package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
)

func (c inspectCommands) eventsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "events",
		Short: "Print what happens at the running node, as it happens",
		Long: `Print what happens at the running node from now on, a line for each event: neighbors
that come and go, files that are learned of, whole, exported or deleted, and warnings.
With --json each line is one JSON object. It ends with status 0 when interrupted, and
with 1 if the node stops or no longer answers.`,
		Example: `  passby events
  passby events --json`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return endedBySignal(cmd.Context(), c.events(cmd.Context(), cmd.OutOrStdout()))
		},
	}
}

func (c inspectCommands) events(ctx context.Context, w io.Writer) error {
	dir, err := c.homeDir()
	if err != nil {
		return err
	}
	node, err := control.Dial(ctx, dir)
	if errors.Is(err, control.ErrNoNode) {
		return fmt.Errorf("%w on %s; start one with `passby run`", err, dir)
	} else if err != nil {
		return err
	}
	defer func() { _ = node.Close() }() // it closes only a connection
	events, out := node.Events(ctx), bufio.NewWriter(w)
	c.say("Listening; interrupt to stop.")
	for e := range events {
		line := progress.Printable(eventLine(e))
		if c.json {
			text, err := json.Marshal(e)
			if err != nil {
				return err
			}
			line = string(text)
		}
		writeEscaped(out, line+"\n")
		if len(events) == 0 {
			if err := out.Flush(); err != nil {
				return err
			}
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return cmp.Or(node.Err(), errors.New("the node has stopped"))
}

func eventLine(e actors.Event) string {
	var what string
	switch {
	case e.Kind == actors.Warning:
		what = progress.Warning(e)
	case e.Neighbor != "":
		what = e.Neighbor + " on " + e.Radio
	case e.Kind == actors.FileDeleted:
		what = fmt.Sprintf("%s/%s  version %d", e.Channel, e.Path, e.Version)
	default:
		what = fmt.Sprintf("%s/%s  version %d  %s  %s", e.Channel, e.Path, e.Version, units.Size(e.Size), e.Detail)
	}
	return strings.TrimSpace(fmt.Sprintf("%s  %-13s  %s", e.Time.Local().Format(time.DateTime), e.Kind, what))
}
