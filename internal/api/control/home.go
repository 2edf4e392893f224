package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/metrics"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/internal/feeds/mirror"
)

const (
	// The folder is the owner's alone before the socket is made in it, whatever
	// the umask and the home's own mode.
	folderName = "control"
	// storeLock is held by whoever has the store open, and nodeLock by a node
	// from before it waits for the store. Commands never touch nodeLock.
	storeLock = "store.lock"
	nodeLock  = "node.lock"

	// A starting node tries the lock more often than commands do, so that a series of commands does not keep it out.
	nodePoll       = 2 * time.Millisecond
	commandPoll    = 20 * time.Millisecond
	waitNoticeTime = time.Second
)

// ErrNoNode means that nothing listens on a home's socket.
var ErrNoNode = errors.New("no node is running")

// A Home is a node's folder, with the settings to open it by.
type Home struct {
	Dir    string // absolute
	Config config.Config
	Logger *slog.Logger // nil discards the log
	// Waiting, if set, is called once when another process has had the home for a while.
	Waiting func()
	// Lease, if set, keeps other nodes out of the home after the node from Run has closed.
	Lease *Lease
}

// Open returns a *Client of the running node, or else a *Local that is off the
// air. It waits for other commands, and for a node that is starting or stopping.
func (h Home) Open(ctx context.Context) (Node, error) {
	h.Config.Radios, h.Config.Fault = nil, ""
	return h.take(ctx, commandPoll, storeLock)
}

// Run returns a *Client of the running node, or else starts one, and returns it
// as a *Local whose radios are up and whose socket answers.
func (h Home) Run(ctx context.Context) (Node, error) {
	node, err := h.take(ctx, nodePoll, nodeLock, storeLock)
	local, ok := node.(*Local)
	if !ok {
		return node, err
	}
	local.Metrics = metrics.New(local.Node)
	if local.server, err = serve(filepath.Join(h.Dir, folderName), local); err != nil {
		return nil, errors.Join(err, local.Close())
	}
	return local, nil
}

// take gets the locks in order and starts a node, unless another process's node answers first.
func (h Home) take(ctx context.Context, poll time.Duration, lockNames ...string) (Node, error) {
	folder, err := h.makeFolder()
	if err != nil {
		return nil, err
	}
	var held []*flock.Flock
	release := func() (err error) {
		for _, lock := range held {
			err = errors.Join(err, lock.Unlock())
		}
		return err
	}
	for start := time.Now(); len(lockNames) > 0; {
		lock, leased := h.Lease.lockFor(lockNames[0], filepath.Join(folder, lockNames[0]))
		if ok, err := lock.TryLock(); err != nil {
			return nil, errors.Join(fmt.Errorf("cannot lock the home: %w", err), release())
		} else if ok {
			lockNames = lockNames[1:]
			if !leased {
				held = append(held, lock)
			}
			continue
		}
		if client, err := Dial(ctx, h.Dir); err == nil {
			return client, release()
		} else if !errors.Is(err, ErrNoNode) {
			return nil, errors.Join(err, release())
		}
		if h.Waiting != nil && time.Since(start) > waitNoticeTime {
			h.Waiting()
			h.Waiting = nil
		}
		time.Sleep(poll)
	}
	node, err := actors.Start(actors.Options{Home: h.Dir, Config: &h.Config, Logger: h.Logger})
	if err != nil {
		return nil, errors.Join(err, release())
	}
	editor := &about.Editor{Node: node}
	feeds := mirror.New(editor, filepath.Join(h.Dir, "feeds"), h.Config.FeedInterval)
	return &Local{Node: node, Mirror: feeds, Dir: h.Dir, Config: h.Config, editor: editor, release: release}, nil
}

func (h Home) makeFolder() (string, error) {
	folder := filepath.Join(h.Dir, folderName)
	err := os.MkdirAll(folder, 0o700)
	if info, statErr := os.Stat(folder); statErr == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
		err = os.Chmod(folder, 0o700) // a copied home may have lost its modes
	}
	if err != nil {
		return "", fmt.Errorf("cannot use the home: %w; choose another with --home", err)
	}
	return folder, nil
}
