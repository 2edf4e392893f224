package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/term"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
)

// A setup is all that `run` reads before it starts a node.
type setup struct {
	home       control.Home
	settings   []config.Setting
	networkKey string
}

// differences returns the keys whose values differ.
func (s setup) differences(old setup) (keys []string) {
	for i, setting := range s.settings {
		if setting.Value != old.settings[i].Value {
			keys = append(keys, setting.Key)
		}
	}
	if s.networkKey != old.networkKey {
		keys = append(keys, "network_key")
	}
	return keys
}

// A reloader runs a node, and on SIGHUP starts another in its place. A node can rebuild all
// state outside the store, so a restart applies any setting at the cost of a short silence.
type reloader struct {
	runCommands
	lease   control.Lease
	level   slog.LevelVar
	hangups chan os.Signal
	quit    context.CancelCauseFunc
	hadTTY  bool

	shown   bool // the command's result has been printed
	current setup
}

func (c runCommands) runAndReload(ctx context.Context) (err error) {
	r := &reloader{runCommands: c, hangups: make(chan os.Signal, 1), hadTTY: term.IsTerminal(int(os.Stderr.Fd()))}
	signal.Notify(r.hangups, syscall.SIGHUP)
	ctx, r.quit = context.WithCancelCause(ctx)
	defer r.quit(nil)
	defer func() { err = errors.Join(endedBySignal(ctx, err), r.lease.Close()) }()
	if r.current, err = r.read(); err != nil {
		return err
	}
	var previous *setup // to fall back on, if no node starts with the current setup
	for {
		next, started, err := r.serve(ctx)
		switch {
		case ctx.Err() != nil:
			return err
		case !started && previous != nil:
			previous.home.Logger.Error("the new settings do not work, so the old ones stay", "error", err)
			r.current, previous = *previous, nil
		case next == nil:
			return err
		default:
			if err != nil { // the next node recovers the store as after a crash
				r.current.home.Logger.Error("the node did not stop in good order", "error", err)
			}
			previous, r.current = new(r.current), *next
		}
	}
}

func (r *reloader) read() (s setup, err error) {
	if s.home, s.settings, err = r.home(); err == nil {
		_, err = checkHook(s.home)
	}
	if err == nil {
		s.networkKey, err = s.home.Config.ReadNetworkKey()
	}
	s.home.Logger, s.home.Lease = r.logger(&r.level), &r.lease
	return s, err
}

// serve runs one node. If a reload ends that node, serve returns the setup for the next.
func (r *reloader) serve(ctx context.Context) (next *setup, started bool, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	r.level.Set(r.current.home.Config.LogLevel)
	home, up, ended := r.current.home, make(chan running), make(chan error)
	go func() { ended <- r.run(ctx, home, func(result running) { up <- result }) }()
	var hangups <-chan os.Signal // nil until the node is up, so that a SIGHUP waits
	var showErr error
	for {
		select {
		case result := <-up:
			started, hangups = true, r.hangups
			if !r.shown {
				r.shown = true
				if showErr = show(r.console, result, nil); showErr != nil {
					stop()
				}
			}
		case <-hangups:
			next = r.reload()
			if next != nil {
				hangups = nil
				stop()
			}
		case err := <-ended:
			return next, started, errors.Join(err, showErr)
		}
	}
}

// reload reads the settings again. It returns the new setup if applying it takes a new node.
func (r *reloader) reload() *setup {
	if r.hadTTY && !term.IsTerminal(int(os.Stderr.Fd())) { // the terminal has hung up, so nobody asked for a reload
		r.quit(errInterrupted)
		return nil
	}
	log := r.current.home.Logger
	next, err := r.read()
	if err != nil {
		log.Error("the settings are not reloaded, and the old ones stay", "error", err)
		return nil
	}
	changed := next.differences(r.current)
	inPlace := len(changed) == 0 || slices.Equal(changed, []string{"log_level"})
	if inPlace {
		r.current = next
		r.level.Set(next.home.Config.LogLevel)
	}
	log.Info("settings reloaded", "changed", strings.Join(changed, " "))
	if inPlace {
		return nil
	}
	return &next
}
