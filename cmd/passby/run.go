package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
)

// runCommands run the node, and show its settings.
type runCommands struct{ *homeAccess }

func (c runCommands) runCommand() *cobra.Command {
	var p profiles
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the node until interrupted",
		Long: `Run the node until interrupted. It trades all of this home's channels with every
neighbor, exports whole files, follows watched folders, and refreshes mirrored feeds.
Other commands on the same home go through it meanwhile. The log goes to standard error.

With --http it serves a live page, the HTTP API, /metrics, /healthz, and for any podcast
player, /feeds/CHANNEL.xml. With --hook it runs a command for each file that is whole.

On SIGHUP it reads the settings again. If they are wrong, it logs why and keeps the old.`,
		Example: `  passby run
  passby run --http 8080 --carry 2GB
  passby run --hook /usr/local/bin/on-file --log-format json
  passby run --radio udp:wlan0 --radio udp:eth0,rate=20Mbit/s`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return p.around(func() error { return c.runAndReload(cmd.Context()) })
		},
	}
	config.AddFlags(cmd.Flags())
	p.addFlags(cmd.Flags())
	return cmd
}

type running struct {
	homeStatus
	HTTP string `json:"http,omitempty"` // the server's URL
}

// run runs one node until ctx ends, and calls up once the node is running.
func (c runCommands) run(ctx context.Context, home control.Home, up func(running)) (err error) {
	command, err := checkHook(home)
	if err != nil {
		return err
	}
	node, err := home.Run(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, node.Close()) }()
	local, ok := node.(*control.Local)
	if !ok {
		return fmt.Errorf("a node is already running on %s; see `passby status`, or give this one another --home", home.Dir)
	}
	events := node.Events(ctx)
	status, err := node.Status(ctx)
	if err != nil {
		return err
	}
	result := running{homeStatus: homeStatus{Running: true, Home: home.Dir, Status: status}}
	if home.Config.HTTP != "" {
		server, err := c.serveHTTP(home, local)
		if err != nil {
			return err
		}
		defer func() { _ = server.Close() }() // the server holds nothing unsaved
		result.HTTP = server.URL()
	}
	if command != nil {
		stop, startErr := startHook(ctx, command, home, local)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	home.Logger.Info("running", "id", status.ID, "radios", strings.Join(status.Radios, " "), "home", home.Dir)
	up(result)
	var refreshing sync.WaitGroup
	defer refreshing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	refreshing.Go(func() { local.RunSchedule(ctx, home.Logger) })
	(&progress.Journal{Log: home.Logger}).Follow(events)
	home.Logger.Info("stopping")
	return nil
}
