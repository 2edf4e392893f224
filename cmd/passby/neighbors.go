package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
)

func (c inspectCommands) neighborsCommand() *cobra.Command {
	var ping bool
	cmd := &cobra.Command{
		Use:   "neighbors",
		Short: "List the nodes that are heard now",
		Long: `List the nodes that the running node hears. QUALITY is the share of a neighbor's last
beacons that were heard. STATE is "fading in" until they come steadily, then "stable",
and "away" once they stop.`,
		Example: `  passby neighbors
  passby neighbors --ping     # has everyone got everything?`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := c.askRunning(cmd.Context(), func(ctx context.Context, node control.Node, s *homeStatus) (err error) {
				if ping {
					s.Neighbors, err = node.Ping(ctx)
				}
				return err
			})
			switch {
			case err != nil:
				return err
			case !s.Running:
				c.say("No node is running; `passby run` starts one.")
			case len(s.Neighbors) == 0:
				c.say("No neighbor is heard.")
			}
			return show(c.console, s.Neighbors, func(p page) { writeNeighbors(p, s.Neighbors, ping) })
		},
	}
	cmd.Flags().BoolVar(&ping, "ping", false, "ask each neighbor how much it still lacks")
	return cmd
}

func writeNeighbors(p page, neighbors []actors.Neighbor, pinged bool) {
	for i, n := range neighbors {
		heading, lacks, hears := "", "", "unknown"
		if pinged {
			heading, lacks = "LACKS", describeLack(n.Progress)
		}
		if i == 0 {
			p.row("NEIGHBOR", "RADIO", "ADDRESS", "HEARD", "STATE", "QUALITY", "HEARS US", heading)
		}
		if n.HearsUs != nil {
			hears = map[bool]string{true: "yes", false: "no"}[*n.HearsUs]
		}
		if n.Choked {
			n.State += ", choked"
		}
		ago := max(time.Since(n.LastHeard), 0).Round(100 * time.Millisecond)
		p.row(n.ID, n.Radio, n.Address, ago.String()+" ago", n.State, fmt.Sprintf("%.0f%%", 100*n.Quality), hears, lacks)
	}
}

func describeLack(p *actors.Progress) string {
	switch {
	case p == nil:
		return "no answer"
	case p.Unfinished == 0:
		return "nothing"
	}
	return units.Size(p.MissingBytes) + " of " + progress.Count(p.Unfinished, "file")
}
