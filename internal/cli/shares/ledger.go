package shares

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/passby-net/passby/internal/base/durable"
)

const (
	ledgerName = "shares.json"
	lockPoll   = 10 * time.Millisecond
)

// A ledgerEntry says what a channel was shared for. The store knows that only once a
// file is published, which is too late for an empty folder, or for two shares at once.
type ledgerEntry struct {
	// The path as given, and with its links resolved. They are bytes since a path need not
	// be UTF-8, and empty for a channel that was fed from elsewhere first.
	Path   []byte `json:"path,omitempty"`
	Target []byte `json:"target,omitempty"`
	Named  bool   `json:"named,omitempty"`  // the user chose the channel's name
	Listed bool   `json:"listed,omitempty"` // the last share listed the channel
}

// A ledger is a home's shares by channel. It is locked while it is open.
type ledger struct {
	path    string
	lock    *flock.Flock
	entries map[string]ledgerEntry
}

func openLedger(ctx context.Context, home string) (*ledger, error) {
	path := filepath.Join(home, ledgerName)
	l := &ledger{path: path, lock: flock.New(path + ".lock")}
	if _, err := l.lock.TryLockContext(ctx, lockPoll); err != nil {
		return nil, fmt.Errorf("cannot lock the list of shares: %w", err)
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &l.entries)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(fmt.Errorf("cannot read %s: %w; if you remove it, some shares get a new ticket", path, err), l.close())
	}
	if l.entries == nil {
		l.entries = map[string]ledgerEntry{}
	}
	return l, nil
}

func (l *ledger) save() error {
	text, err := json.Marshal(l.entries)
	if err == nil {
		err = durable.Write(l.path, append(text, '\n'), 0o600)
	}
	if err != nil {
		return fmt.Errorf("cannot note the share: %w", err)
	}
	return nil
}

func (l *ledger) close() error { return l.lock.Unlock() }
