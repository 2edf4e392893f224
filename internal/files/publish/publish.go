// Package publish signs what is in a folder into a channel. It only ever reads
// the folder, and knows nothing of radios or actors. docs/folders.md gives the
// rules as users see them.
package publish

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A Publication says what to sign, and into which channel.
type Publication struct {
	Store   *storage.Store
	Key     ed25519.PrivateKey
	Channel string
	// Path is the absolute path of a file or a folder, or of a link to one.
	Path string
	// ChunkSize 0 keeps that of a file's previous version, so that unchanged
	// chunks are not sent again, and otherwise picks one by the file's size.
	ChunkSize int
	// Details go into every certificate. Nil keeps those of the previous version.
	Details map[string]string
	// Skip lists absolute folders never to enter, such as the node's home.
	Skip []string
	// Quiet, if not 0, leaves files modified more recently for a later run.
	Quiet time.Duration
	// AllowEmpty lets a missing or empty Path delete all that it had published.
	AllowEmpty bool
	// Adding, if not nil, may refuse the nth path that a run adds to the channel, which ends it.
	Adding func(n int) error
	// Changed, if not nil, gets what the store accepted, in order, and may keep it.
	// That is flushed first: a version that a crash took back after neighbors had
	// heard it would be signed twice.
	Changed func([]storage.Change)
	// Progress, if not nil, gets the files looked at and the bytes read so far.
	Progress func(files int, bytes int64)
}

// A Report says what one run of Publish did.
type Report struct {
	Added, Changed, Deleted, Unchanged int
	// Bytes is the size of the added and changed files.
	Bytes int64
	// Skipped lists what is never published, and Failed what could not be.
	Skipped, Failed []Problem
	// Busy counts the files left for later because of Quiet.
	Busy int
}

// A Problem names a file or folder, relative to the published path. A name
// that is not UTF-8 is given as a quoted Go string.
type Problem struct{ Path, Reason string }

const (
	// Changes are handed on in batches, but soon enough to go on the air meanwhile.
	// On a slow disk, the flush for each takes at most a tenth of the time.
	changeBatch = 4096
	changeDelay = 200 * time.Millisecond
	flushShare  = 10
)

// A run is one pass of Publish.
type run struct {
	Publication
	channel messages.ChannelTag
	source  notes.PathTag
	top     fs.FileInfo // nil if Path is missing
	skip    []fs.FileInfo
	enter   func(folder string) // called before a folder is listed

	seen      map[messages.FileID]struct{}
	unread    map[string]bool // folders that could not be listed, by their path in the channel
	unmounted map[string]bool // folders already reported for a missing drive

	report    Report
	bytesRead int64
	changes   []storage.Change
	handOnAt  time.Time
	newPaths  int
}

// Publish signs the files at p.Path that are new or changed, then tombstones
// for those that went. What it reports is durable, even along with an error.
func Publish(ctx context.Context, p Publication) (Report, error) {
	return publish(ctx, p, func(string) {})
}

func publish(ctx context.Context, p Publication, enter func(folder string)) (Report, error) {
	if err := p.check(); err != nil {
		return Report{}, err
	}
	p.Path = filepath.Clean(p.Path)
	r := &run{
		Publication: p,
		channel:     messages.Ticket{Publisher: messages.PublicKeyOf(p.Key), Name: p.Channel}.Channel().Tag(),
		source:      notes.TagOf(p.Path),
		enter:       enter,
		seen:        map[messages.FileID]struct{}{},
		unread:      map[string]bool{},
		unmounted:   map[string]bool{},
		handOnAt:    time.Now().Add(changeDelay),
	}
	err := r.all(ctx)
	r.handOn()
	return r.report, cmp.Or(err, p.Store.Flush())
}

func (p Publication) check() error {
	if !filepath.IsAbs(p.Path) {
		return fmt.Errorf("cannot publish %q: the path is not absolute", p.Path)
	}
	// A trial tells a fault of the whole publication from that of one file.
	trial := messages.Certificate{
		Path: "trial", Version: 1, Details: p.Details,
		Content: messages.Content{Size: 1, ChunkSize: cmp.Or(p.ChunkSize, defaultChunkSize)},
	}
	return trial.Sign(p.Key, p.Channel)
}

func (r *run) all(ctx context.Context) error {
	top, err := os.Stat(r.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return r.deleteGone(ctx)
	} else if err != nil {
		return fmt.Errorf("cannot publish %s: %w", r.Path, ondisk.Cause(err))
	}
	r.top = top
	for _, folder := range r.Skip {
		if info, err := os.Stat(folder); err == nil {
			r.skip = append(r.skip, info)
		}
	}
	switch {
	case r.skips(top):
		return fmt.Errorf("cannot publish %s: it is %s; choose another folder", r.Path, ownFolder)
	case top.IsDir():
		if err := r.walk(ctx, source{disk: r.Path}); err != nil {
			return err
		}
		return r.deleteGone(ctx)
	case !top.Mode().IsRegular():
		return fmt.Errorf("cannot publish %s: it is %s; name a file or a folder", r.Path, kindOf(top.Mode()))
	}
	file := source{}.child(filepath.Base(r.Path))
	if file.disk, err = filepath.EvalSymlinks(r.Path); err != nil {
		return fmt.Errorf("cannot publish %s: %w", r.Path, ondisk.Cause(err))
	}
	return r.visit(ctx, file)
}

func (r *run) note(change storage.Change) {
	if r.Changed == nil {
		return
	}
	if r.changes = append(r.changes, change); len(r.changes) >= changeBatch {
		r.handOn()
	}
}

func (r *run) handOn() {
	start := time.Now()
	if len(r.changes) > 0 {
		_ = r.Store.Flush() // the last flush of the run reports a failure
		r.Changed(r.changes)
	}
	r.changes, r.handOnAt = nil, time.Now().Add(max(changeDelay, flushShare*time.Since(start)))
}

func (r *run) progress() {
	if time.Now().After(r.handOnAt) {
		r.handOn()
	}
	if r.Progress != nil {
		r.Progress(len(r.seen), r.bytesRead)
	}
}

func (r *run) fail(name, reason string) {
	r.report.Failed = append(r.report.Failed, problem(name, reason))
}

func problem(name, reason string) Problem {
	if !utf8.ValidString(name) {
		name = strconv.Quote(name)
	}
	return Problem{name, reason}
}
