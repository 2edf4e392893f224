package hook

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/messages"
)

const (
	ledgerName = "hook.done"
	// The file is compacted once it holds more than twice the live keys, plus slackKeys.
	slackKeys = 1024
)

// A key is a channel's tag, then a hash that stands for one version of one file.
type key [8 + 16]byte

func keyOf(ch *actors.Channel, f actors.File) (k key) {
	binary.BigEndian.PutUint64(k[:], uint64(ch.Ticket.Channel().Tag()))
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %s", f.Version, f.Size, f.Modified.UnixNano(), f.Path))
	copy(k[8:], sum[:])
	return k
}

func (k key) channel() messages.ChannelTag { return messages.ChannelTag(binary.BigEndian.Uint64(k[:])) }

// A ledger holds the keys that the command has succeeded for, in memory and end to end
// in a file. A key that is lost or damaged only makes the command run again.
type ledger struct {
	path    string
	file    *os.File
	written int
	done    map[messages.ChannelTag]map[key]bool
}

func openLedger(home string) (*ledger, error) {
	l := &ledger{path: filepath.Join(home, ledgerName), done: map[messages.ChannelTag]map[key]bool{}}
	saved, err := os.ReadFile(l.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read which files the hook has run for: %w", err)
	}
	for b := range slices.Chunk(saved, len(key{})) {
		if len(b) == len(key{}) {
			l.remember(key(b))
		}
	}
	return l, nil
}

func (l *ledger) has(k key) bool { return l.done[k.channel()][k] }

func (l *ledger) remember(k key) {
	if l.done[k.channel()] == nil {
		l.done[k.channel()] = map[key]bool{}
	}
	l.done[k.channel()][k] = true
}

func (l *ledger) add(k key) error {
	l.remember(k)
	if l.file == nil {
		return nil // compact has reported why the file is not open, and writes the key when it can
	}
	l.written++
	if _, err := l.file.Write(k[:]); err != nil { // a part of a key would put all later ones out of step
		return errors.Join(fmt.Errorf("cannot note that the hook has run: %w", err), l.close())
	}
	return nil
}

// compact rewrites the ledger's file if it is not open, or mostly holds keys that are no longer needed.
func (l *ledger) compact() error {
	live := 0
	for _, keys := range l.done {
		live += len(keys)
	}
	if l.file != nil && l.written <= 2*live+slackKeys {
		return nil
	}
	var all bytes.Buffer
	for _, keys := range l.done {
		for k := range keys {
			all.Write(k[:])
		}
	}
	_ = l.close() // the new file has every key that the old one had
	err := durable.Write(l.path, all.Bytes(), 0o600)
	if err == nil {
		l.written = live
		l.file, err = os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND, 0)
	}
	if err != nil {
		return fmt.Errorf("cannot note which files the hook has run for: %w", err)
	}
	return nil
}

func (l *ledger) close() error {
	file := l.file
	l.file = nil
	if file == nil {
		return nil
	}
	return errors.Join(file.Sync(), file.Close())
}
