package export

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
)

const (
	// writebackStep is how much is written before the disk is told to start on it.
	writebackStep = 2 << 20
	// writebackWindow is how far writing may run ahead of the disk. Reusing so few
	// pages is quicker than getting fresh ones, and evicts nobody else's.
	writebackWindow = 8 << 20
)

// A temp holds a version's bytes until they are durable.
type temp struct {
	name   string
	file   *os.File // nil once hardened
	marked bool
}

// stage writes j's bytes to a temporary file in folder. That is the top of the
// export wherever possible, so that one listing finds all that a crash left.
func (b *batch) stage(ctx context.Context, j *job, folder string) error {
	b.disk.sweep(b.Channel, folder)
	if folder == "." && b.stageDraft(ctx, j) {
		j.staged = true
		return nil
	}
	mode := fs.FileMode(0o666)
	if j.cert.Executable {
		mode = 0o777
	}
	var err error
	if j.temp, err = b.disk.createTemp(b.Channel, folder, j.Size, mode); err != nil {
		return err
	}
	f := j.temp.file
	j.staged = true
	j.temp.marked = b.disk.setMark(f, encodeMark(j.receipt, b.locate(j.Path)))
	if j.Size > writebackStep {
		err = reserve(f, j.Size)
	}
	if err == nil {
		w := &eagerWriter{ctx: ctx, file: f}
		_, err = b.store.Open(j.cert.Content).WriteTo(w)
		w.start()
	}
	if err != nil {
		b.discard(j)
	}
	return err
}

// An eagerWriter keeps the disk busy while the file is written, so that little is left to sync.
type eagerWriter struct {
	ctx                        context.Context
	file                       *os.File
	finished, started, written int64
}

func (w *eagerWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.file.Write(p)
	w.written += int64(n)
	if w.written-w.started >= writebackStep {
		w.start()
	}
	if excess := w.started - w.finished - writebackWindow; excess > 0 && err == nil {
		err = finishWriteback(w.file, w.finished, excess)
		w.finished += excess
	}
	return n, err
}

func (w *eagerWriter) start() {
	startWriteback(w.file, w.started, w.written-w.started)
	w.started = w.written
}

// harden makes the temporary files durable and closes them, or fails their jobs.
// It syncs each, since syncfs would also wait for every other program's writes.
func (b *batch) harden(jobs []*job) {
	if len(jobs) == 0 {
		return
	}
	overlap(len(jobs), func(i int) { jobs[i].fail(syncOneOfMany(jobs[i].temp.file)) })
	err := errors.Join(syncAfterMany(jobs[0].temp.file), b.announce(jobs))
	for _, j := range jobs {
		j.fail(errors.Join(err, j.temp.file.Close()))
		j.temp.file = nil
		_ = setModified(b.disk.root, j.temp.name, j.cert.Modified) // the bytes matter more, on a disk that refuses
	}
}

// announce stands in for marks on a disk that keeps none: the store learns of
// each file and folder, durably, before it appears.
func (b *batch) announce(jobs []*job) error {
	flush := false
	for _, j := range jobs {
		if j.temp.marked {
			continue
		}
		j.intended, flush = true, true
		if err := b.ledger.addRecent(kindIntent, j.receipt); err != nil {
			return err
		}
		for folder := path.Dir(j.Path); folder != "."; folder = path.Dir(folder) {
			if info, err := b.disk.lstat(folder); info != nil || err != nil {
				break
			}
			if err := b.ledger.addFolder(folder); err != nil {
				return err
			}
		}
	}
	if !flush {
		return nil
	}
	return b.store.Flush()
}

// discard removes j's temporary file, if it still has one.
func (b *batch) discard(j *job) {
	if j.temp == nil {
		return
	}
	if j.temp.file != nil {
		_ = j.temp.file.Close()
	}
	if err := b.disk.root.Remove(j.temp.name); err != nil {
		delete(b.disk.swept, path.Dir(j.temp.name))
	}
	j.temp = nil
}
