package export

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// Files share the cost of becoming durable, up to this many or this size.
const (
	batchFiles = 128
	batchBytes = 8 << 20
)

// A batch exports some files together. The order is what makes it safe to die
// at any moment: bytes, then names, then the ledger, each durable before the next.
type batch struct {
	*Exporter
	*disk
	staged      []*job
	stagedBytes int64
	flushed     bool     // the store, since its jobs were read
	freed       []string // names that files set aside may be waiting for
}

// A job is the export of one file.
type job struct {
	Outcome
	cert     *messages.Certificate // nil if there is nothing to write or remove
	receipt  receipt
	old, now entry
	done     bool // now is to replace old in the ledger
	intended bool // the ledger may hold an intent
	temp     *temp
	hashes   map[hashed]messages.ContentTag
}

func (e *Exporter) load(id messages.FileID) *job {
	f, err := e.store.File(e.channel, id)
	if err == nil {
		return e.newJob(f)
	}
	j := &job{Outcome: Outcome{File: id}}
	if !errors.Is(err, storage.ErrNotFound) {
		j.fail(err)
	}
	return j
}

func (e *Exporter) newJob(f storage.File) *job {
	j := &job{Outcome: Outcome{File: f.Latest.File(), Path: f.Latest.Path, Version: f.Latest.Version}}
	switch {
	case f.Latest.Deleted:
		j.cert = f.Latest
	case f.Wanted && f.Readable != nil:
		j.cert = f.Readable
	default:
		return j
	}
	j.Version, j.Size, j.receipt = j.cert.Version, j.cert.Content.Size, receiptOf(j.cert)
	err := messages.CheckPath(j.cert.Path)
	if err == nil {
		j.old, err = e.ledger.entry(j.File)
	}
	j.fail(err)
	j.Target = e.absolute(j.old.target)
	return j
}

func (e *Exporter) absolute(name string) string {
	if name == "" {
		return ""
	}
	return filepath.Join(e.dir, filepath.FromSlash(name))
}

// fail does nothing if err is nil.
func (j *job) fail(err error) {
	if err == nil {
		return
	}
	if errors.Is(err, errAhead) {
		j.Action, j.Note, j.done, j.cert = Unchanged, fmt.Sprintf("version %d of %q is not exported: %v", j.Version, j.Path, err), false, nil
		return
	}
	hint := ""
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		hint = "; free some space"
	}
	j.Action, j.Note, j.done = Failed, "", false
	j.Err = fmt.Errorf("cannot export %q: %w%s", j.Path, ondisk.Cause(err), hint)
}

func (b *batch) run(ctx context.Context, ids []messages.FileID) []*job {
	jobs := make([]*job, len(ids))
	for i, id := range ids {
		jobs[i] = b.load(id)
		if slices.Contains(ids[:i], id) {
			jobs[i].cert = nil
		}
	}
	for _, deleted := range []bool{true, false} { // removals first, since they free names and space
		for _, j := range jobs {
			if j.cert != nil && j.Err == nil && j.cert.Deleted == deleted {
				j.fail(b.start(ctx, j))
			}
			if b.stagedBytes >= batchBytes {
				b.install(ctx)
			}
		}
	}
	b.install(ctx)
	err := b.sync()
	for _, j := range jobs {
		if j.done {
			j.fail(err)
		}
		if j.done {
			j.fail(b.record(j))
		}
	}
	return jobs
}

func (b *batch) start(ctx context.Context, j *job) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if behind, err := b.behind(j); err != nil || !behind {
		return err
	}
	if j.cert.Deleted {
		return b.withdraw(ctx, j)
	}
	if err := b.place(ctx, j); !errors.Is(err, errNotStaged) {
		return err
	}
	if err := b.stage(ctx, j, "."); err != nil {
		return err
	}
	b.staged, b.stagedBytes = append(b.staged, j), b.stagedBytes+j.Size
	return nil
}

// install makes the staged files durable, then gives each its name.
func (b *batch) install(ctx context.Context) {
	b.harden(b.staged)
	for _, j := range b.staged {
		if j.Err == nil {
			j.fail(b.place(ctx, j))
		}
		b.discard(j)
	}
	b.staged, b.stagedBytes = nil, 0
}

func (b *batch) record(j *job) error {
	if err := b.ledger.replace(j.File, j.old, j.now); err != nil || !j.intended {
		return err
	}
	return b.ledger.dropIntent(j.File)
}

// behind reports, from names alone, whether j has anything to do.
func (b *batch) behind(j *job) (bool, error) {
	if j.cert.Deleted {
		if j.old != (entry{}) {
			return j.old.Receipt != j.receipt, nil
		}
		copies, err := b.copies(j)
		return len(copies) > 0, err
	}
	if j.old.target == "" || j.old.Receipt != j.receipt {
		return true, nil
	}
	info, err := b.lstat(j.old.target)
	if info == nil {
		return true, err
	}
	if taken, err := b.claimedByOther(j, j.old.target); taken || err != nil || j.old.blocker == "" {
		return taken, err
	}
	blocker, forFolder := strings.CutSuffix(j.old.blocker, "/")
	info, err = b.lstat(blocker)
	return info == nil || forFolder && info.IsDir(), err
}
