package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/plaintext"
	"github.com/passby-net/passby/internal/link/drivers"
)

// An app is what all commands share: the global flags, and the ways to a node.
type app struct {
	cmd      *cobra.Command // the one that is running
	homeFlag string
	json     bool
	logJSON  bool // as the settings that were last read say
}

func (a *app) homeDir() (string, error) {
	if err := refuseEmpty(a.cmd, "home"); err != nil {
		return "", err
	}
	if dir := cmp.Or(a.homeFlag, os.Getenv("PASSBY_HOME")); dir != "" {
		return filepath.Abs(dir)
	}
	return config.DefaultHome()
}

// home reads the settings, and opens nothing.
func (a *app) home() (control.Home, []config.Setting, error) {
	dir, err := a.homeDir()
	if err != nil {
		return control.Home{}, nil, err
	}
	c, settings, err := config.Load(dir, a.cmd.Flags())
	if err == nil {
		err = drivers.Check(c.Radios, c.Fault)
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); !unreadable {
		err = misused(err)
	}
	a.logJSON = c.LogJSON
	waiting := func() { a.say("Waiting for another passby command on this home to finish.") }
	return control.Home{Dir: dir, Config: c, Logger: a.logger(max(c.LogLevel, slog.LevelWarn)), Waiting: waiting}, settings, err
}

func (a *app) logger(level slog.Leveler) *slog.Logger {
	w, options := plaintext.Escaper{W: a.cmd.ErrOrStderr()}, &slog.HandlerOptions{Level: level, ReplaceAttr: adviseInLog}
	if a.logJSON {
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

// use calls do with the running node, or else with the store. Results are best
// printed afterwards, since a slow reader would keep other commands waiting.
func (a *app) use(do func(context.Context, control.Node) error) error {
	home, _, err := a.home()
	if err != nil {
		return err
	}
	node, err := home.Open(a.cmd.Context())
	if err != nil {
		return err
	}
	err = do(a.cmd.Context(), node)
	return errors.Join(err, node.Close())
}

// ask is use for work that has a result.
func ask[T any](a *app, do func(context.Context, control.Node) (T, error)) (result T, err error) {
	err = a.use(func(ctx context.Context, node control.Node) (err error) {
		result, err = do(ctx, node)
		return err
	})
	return result, err
}

// stay calls do with a node that is on the air: the running one, or else its
// own. If another's node stops meanwhile, do is called again with a new one.
func (a *app) stay(ctx context.Context, home control.Home, do func(control.Node) error) error {
	for {
		node, err := home.Run(ctx)
		if err != nil {
			return err
		}
		if isRemote(node) {
			if err := refuseOpenNode(ctx, home, node); err != nil {
				return errors.Join(err, node.Close())
			}
			a.say("Using the node that is running on this home, with its radios and settings; --radio and --fault are not used.")
		}
		err = do(node)
		if closeErr := node.Close(); closeErr != nil || !isRemote(node) || !errors.Is(err, actors.ErrClosed) {
			return cmp.Or(closeErr, err) // a signal must not hide that the store could not be saved
		}
		a.say("That node has stopped; carrying on without it.")
	}
}

// refuseOpenNode keeps what was meant for a private network off an open one.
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
