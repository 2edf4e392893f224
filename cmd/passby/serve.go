package main

import (
	"context"
	"os"

	"golang.org/x/term"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/api/hook"
	"github.com/passby-net/passby/internal/api/web"
)

// serveHTTP answers on the home's HTTP address until the server is closed.
func (c runCommands) serveHTTP(home control.Home, node *control.Local) (*web.Server, error) {
	token, err := home.Token()
	if err != nil {
		return nil, err
	}
	server, err := web.Listen(home.Config.HTTP)
	if err != nil {
		return nil, err
	}
	if err := server.Serve(node, home.Logger); err != nil {
		_ = server.Close() // the server has answered nobody yet
		return nil, err
	}
	home.Logger.Info("serving HTTP", "url", server.URL(), "hint", "`passby token` prints the token")
	if !server.Loopback() {
		home.Logger.Warn("HTTP is not encrypted, so others on the network may overhear tokens and files")
	}
	// A log is kept, and read by others, so only a terminal gets the token.
	if term.IsTerminal(int(os.Stderr.Fd())) && !home.Config.LogJSON {
		c.say("Open the page: " + web.Link(server.URL(), token))
	}
	return server, nil
}

// checkHook finds a wrong hook before the node starts.
func checkHook(home control.Home) (hook.Command, error) {
	if home.Config.Hook == "" {
		return nil, nil
	}
	command, err := hook.Parse(home.Config.Hook)
	return command, misused(err)
}

func startHook(ctx context.Context, command hook.Command, home control.Home, node *control.Local) (stop func() error, err error) {
	h := &hook.Hook{Command: command, Node: node.Node, Home: home.Dir, Timeout: home.Config.HookTimeout, Log: home.Logger}
	return h.Start(ctx, node.Metrics)
}
