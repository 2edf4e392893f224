package export

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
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
	b.sweep(b.disk, folder)
	if folder == "." && b.stageDraft(ctx, j) {
		return nil
	}
	mode := fs.FileMode(0o666)
	if j.cert.Executable {
		mode = 0o777
	}
	name := path.Join(folder, newTempName(b.channel))
	f, err := b.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	j.temp = &temp{name, f, b.setMark(f, notes.Encode(j.receipt, ""))}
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
	if w.written += int64(n); w.written-w.started >= writebackStep {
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
		_ = b.root.Chtimes(j.temp.name, j.cert.Modified, j.cert.Modified) // the bytes matter more, on a disk that refuses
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
		if err := b.ledger.intend(j.receipt); err != nil {
			return err
		}
		for folder := path.Dir(j.Path); folder != "."; folder = path.Dir(folder) {
			if info, err := b.lstat(folder); info != nil || err != nil {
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
	if err := b.root.Remove(j.temp.name); err != nil {
		delete(b.swept, path.Dir(j.temp.name))
	}
	j.temp = nil
}

// sweep removes, once, the temporary files that this channel left in a folder.
func (e *Exporter) sweep(d *disk, folder string) {
	if e.swept[folder] {
		return
	}
	e.swept[folder] = true
	prefix := tempPrefix(e.channel)
	for name := range d.list(folder) {
		if strings.HasPrefix(name, prefix) && ondisk.IsTemp(name) {
			_ = d.root.Remove(path.Join(folder, name)) // one that stays does no harm but to take space
		}
	}
}
