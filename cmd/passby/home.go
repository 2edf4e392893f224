package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/plaintext"
	"github.com/passby-net/passby/internal/link/drivers"
)

// A homeAccess is how a command reaches the home's settings and its node.
type homeAccess struct {
	*console
	homeFlag string
	logJSON  bool // as the settings that were last read say
}

func (h *homeAccess) homeDir() (string, error) {
	if err := refuseEmpty(h.cmd, "home"); err != nil {
		return "", err
	}
	if dir := cmp.Or(h.homeFlag, os.Getenv("PASSBY_HOME")); dir != "" {
		return filepath.Abs(dir)
	}
	return config.DefaultHome()
}

// home reads the settings, and opens nothing.
func (h *homeAccess) home() (control.Home, []config.Setting, error) {
	dir, err := h.homeDir()
	if err != nil {
		return control.Home{}, nil, err
	}
	c, settings, err := config.Load(dir, h.cmd.Flags())
	if err == nil {
		err = drivers.Check(c.Radios, c.Fault)
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); !unreadable {
		err = misused(err)
	}
	h.logJSON = c.LogJSON
	waiting := func() { h.say("Waiting for another passby command on this home to finish.") }
	return control.Home{Dir: dir, Config: c, Logger: h.logger(max(c.LogLevel, slog.LevelWarn)), Waiting: waiting}, settings, err
}

func (h *homeAccess) logger(level slog.Leveler) *slog.Logger {
	w, options := plaintext.Escaper{W: h.cmd.ErrOrStderr()}, &slog.HandlerOptions{Level: level, ReplaceAttr: adviseInLog}
	if h.logJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// adviseInLog has the log name commands and flags, as errors do.
func adviseInLog(_ []string, attr slog.Attr) slog.Attr {
	if attr.Key == slog.MessageKey || attr.Key == "error" {
		return slog.String(attr.Key, advice.ForCommandLine(attr.Value.String()))
	}
	return attr
}

// use calls do with the running node, or else with a node off the air that holds the store. Print
// results afterwards, since a slow reader of the output would keep other commands from the store.
func (h *homeAccess) use(do func(context.Context, control.Node) error) error {
	home, _, err := h.home()
	if err != nil {
		return err
	}
	node, err := home.Open(h.cmd.Context())
	if err != nil {
		return err
	}
	err = do(h.cmd.Context(), node)
	return errors.Join(err, node.Close())
}

// ask is like use, for work that has a result.
func ask[T any](h *homeAccess, do func(context.Context, control.Node) (T, error)) (result T, err error) {
	err = h.use(func(ctx context.Context, node control.Node) (err error) {
		result, err = do(ctx, node)
		return err
	})
	return result, err
}

// onAir calls do with a node that is on the air: the running node, or else one that it
// starts. If the running node stops meanwhile, do is called again with a new node.
func (h *homeAccess) onAir(ctx context.Context, home control.Home, do func(control.Node) error) error {
	for {
		node, err := home.Run(ctx)
		if err != nil {
			return err
		}
		if isRemote(node) {
			if err := refuseOpenNode(ctx, home, node); err != nil {
				return errors.Join(err, node.Close())
			}
			h.say("Using the node that is running on this home, with its radios and settings; --radio and --fault are not used.")
		}
		err = do(node)
		if client, ok := node.(*control.Client); ok && err != nil {
			err = cmp.Or(client.Err(), err) // a frozen node still has the home, so there is no carrying on
		}
		if closeErr := node.Close(); closeErr != nil || !isRemote(node) || !errors.Is(err, actors.ErrClosed) {
			return cmp.Or(closeErr, err) // a signal must not hide that the store could not be saved
		}
		h.say("That node has stopped; carrying on without it.")
	}
}

// refuseOpenNode keeps a command that has a network key from using a node that has none.
func refuseOpenNode(ctx context.Context, home control.Home, node control.Node) error {
	if !home.Config.IsPrivate() {
		return nil
	}
	status, err := node.Status(ctx)
	if err == nil && !status.Private {
		err = errors.New("the node that is running on this home has no network key; restart it with the key, or use another --home")
	}
	return err
}

// isRemote reports whether node is another process's.
func isRemote(node control.Node) bool {
	_, ok := node.(*control.Client)
	return ok
}
