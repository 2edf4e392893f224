package export

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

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
	Folder
	store  *storage.Store
	ledger ledger
	disk   *disk
	drafts *drafts
	hashes map[messages.FileID]hashes

	staged      []*job
	stagedBytes int64
	flushed     bool     // the store, since its jobs were read
	freed       []string // names that files set aside may be waiting for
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
	err := b.disk.sync()
	for _, j := range jobs {
		if j.done {
			j.fail(err)
		}
		if j.done {
			j.fail(b.record(j))
		}
		delete(b.hashes, j.File)
		if j.Err != nil && j.hashes != nil {
			b.hashes[j.File] = j.hashes
		}
	}
	return jobs
}

func (b *batch) start(ctx context.Context, j *job) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if behind, err := b.behind(j, b.proved); err != nil || !behind {
		return err
	}
	if j.cert.Deleted {
		return b.withdraw(ctx, j)
	}
	if err := b.place(ctx, j); !errors.Is(err, errNotStaged) {
		return err
	}
	if err := b.stage(ctx, j, b.disk.topOfDrive(j.Path)); err != nil {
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
	if j.old.Own && !j.foundOld {
		if err := b.ledger.lose(j.old.Receipt, j.proof); err != nil {
			return err
		}
	}
	if err := b.ledger.putProof(j.File, j.proof); err != nil {
		return err
	}
	if err := b.ledger.replace(j.File, j.old, j.now); err != nil || !j.intended {
		return err
	}
	return b.ledger.dropIntent(j.File)
}

func (b *batch) locate(name string) location { return b.disk.anchor.locate(b.Folder, name) }

// behind reports whether j has anything to do. isRight judges the file that
// stands where the ledger has j's version.
func (b *batch) behind(j *job, isRight func(*job, fs.FileInfo) (bool, error)) (bool, error) {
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
	info, err := b.disk.lstat(j.old.target)
	if info == nil {
		return true, err
	}
	if right, err := isRight(j, info); !right || err != nil {
		return true, err
	}
	if taken, err := b.claimedByOther(j, j.old.target); taken || err != nil || j.old.blocker == "" {
		return taken, err
	}
	blocker, forFolder := strings.CutSuffix(j.old.blocker, "/")
	info, err = b.disk.lstat(blocker)
	return info == nil || forFolder && info.IsDir(), err
}
