package export

import (
	"context"
	"errors"
	"io/fs"
	"iter"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// An Audit tells what is in a folder now, by the disk and not by the ledger
// alone. It changes nothing there, so it may run beside the folder's Exporter.
type Audit struct {
	batch *batch // without a disk if the folder cannot be opened
	err   error
}

// Audit opens a folder for looking. The caller closes the Audit.
func (r *Registry) Audit(f Folder) *Audit {
	d, err := r.open(f, false)
	return &Audit{&batch{Folder: f, store: r.store, ledger: r.ledger(f), disk: d}, err}
}

// Close lets go of the folder.
func (a *Audit) Close() {
	if a.err == nil {
		a.batch.disk.close()
	}
}

// Err says why the folder cannot be used. One that is merely missing can be.
func (a *Audit) Err() error {
	if errors.Is(a.err, fs.ErrNotExist) {
		return nil
	}
	return a.err
}

// Target returns the absolute path at which a version stands, or "" if it cannot be found there.
func (a *Audit) Target(ctx context.Context, c *messages.Certificate) (string, error) {
	j := a.batch.newJob(storage.File{Latest: c, Readable: c, Wanted: true})
	if a.err != nil || j.Err != nil || j.old.target == "" || j.old.Receipt != j.receipt {
		return "", j.Err
	}
	if info, _ := a.batch.disk.lstat(j.old.target); info != nil {
		if holds, _ := a.batch.holds(ctx, j, info); holds { // what cannot be read is not called exported
			return j.Target, nil
		}
	}
	return "", ctx.Err()
}

// Pending yields the paths of the files that are missing or old in the folder,
// or that should be gone from it. An error ends it.
func (a *Audit) Pending(ctx context.Context) iter.Seq2[string, error] {
	holds := func(j *job, info fs.FileInfo) (bool, error) { return a.batch.holds(ctx, j, info) }
	return func(yield func(string, error) bool) {
		for f, err := range a.batch.store.Files(a.batch.Channel) {
			if err := errors.Join(err, ctx.Err(), a.Err()); err != nil {
				yield("", err)
				return
			}
			j := a.batch.newJob(f)
			behind := j.Err != nil || j.cert != nil && !j.cert.Deleted
			if a.err == nil && j.Err == nil && j.cert != nil {
				behind, err = a.batch.behind(j, holds)
			}
			if (behind || err != nil) && !yield(j.Path, nil) {
				return
			}
		}
	}
}
