package export

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// maxDrafts bounds the open files. Further contents are written once they are whole.
const maxDrafts = 4

var (
	draftModified   = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	errDraftChanged = errors.New("another program changed its temporary file")
)

// A draft is a temporary file that is filled while its content arrives, so that
// little is left to do when the last chunk comes.
type draft struct {
	content   messages.Content
	dir, name string
	file      *os.File
	have      *bitset.BitSet
	grown     bool         // since the last DropDrafts
	stamp     ondisk.Stamp // after the last write
	buffer    []byte

	open    extent   // written, and not yet handed to the disk
	started []extent // handed to it, oldest first
}

type extent struct{ offset, size int64 }

// drafts are those of one Exporter.
type drafts struct {
	open   []*draft
	failed []messages.Content // not drafted again, since each try might fill the disk
}

// Draft copies chunks of a content from the store, ahead of its file's export.
// It takes no bytes from its caller, so only what the store has proved can
// reach the folder. Whatever fails or is left out here, Export copies later.
func (e *Exporter) Draft(ctx context.Context, content messages.Content, chunks []messages.ChunkIndex) {
	if slices.Contains(e.drafts.failed, content) {
		return
	}
	d, err := e.drafts.find(content), error(nil)
	if d == nil {
		if len(e.drafts.open) == maxDrafts {
			return
		}
		d, err = e.newDraft(content)
	}
	if err == nil {
		err = e.registry.drives.Fits(d.dir, 0)
	}
	if err == nil {
		err = d.copy(ctx, e.registry.store, slices.Values(chunks))
	}
	if err != nil {
		e.drafts.failed = append(e.drafts.failed, content)
		e.drafts.drop(func(other *draft) bool { return other == d })
	}
}

func (e *Exporter) newDraft(content messages.Content) (*draft, error) {
	folder, err := e.open()
	if err != nil {
		return nil, err
	}
	defer folder.close()
	t, err := folder.createTemp(e.folder.Channel, ".", content.Size, 0o666)
	if err != nil {
		return nil, err
	}
	d := &draft{content: content, dir: folder.dir, name: t.name, file: t.file, have: bitset.New(uint(content.DataChunks()))}
	d.restamp()
	e.drafts.open = append(e.drafts.open, d)
	return d, nil
}

// DropDraft removes the draft of a content, if there is one.
func (e *Exporter) DropDraft(content messages.Content) {
	e.drafts.drop(func(d *draft) bool { return d.content == content })
}

// DropDrafts removes the drafts that have not grown since it was last called,
// or all, and reports whether any are left.
func (e *Exporter) DropDrafts(all bool) bool {
	e.drafts.drop(func(d *draft) bool { return all || !d.grown })
	for _, d := range e.drafts.open {
		d.grown = false
	}
	e.drafts.failed = nil
	return len(e.drafts.open) > 0
}

func (all *drafts) find(content messages.Content) *draft {
	if i := slices.IndexFunc(all.open, func(d *draft) bool { return d.content == content }); i >= 0 {
		return all.open[i]
	}
	return nil
}

func (all *drafts) drop(which func(*draft) bool) {
	all.open = slices.DeleteFunc(all.open, func(d *draft) bool {
		if !which(d) {
			return false
		}
		_ = d.file.Close()
		_ = os.Remove(d.path()) // one that left with its drive is swept on the drive's return
		return true
	})
}

func (d *draft) path() string { return filepath.Join(d.dir, d.name) }

// copy writes those of the chunks that are data and not yet in the draft.
func (d *draft) copy(ctx context.Context, store *storage.Store, chunks iter.Seq[messages.ChunkIndex]) error {
	source := store.Open(d.content)
	for i := range chunks {
		if i >= d.content.DataChunks() || d.have.Test(uint(i)) {
			continue
		}
		offset, size := int64(i)*int64(d.content.ChunkSize), d.content.Len(i)
		d.buffer = slices.Grow(d.buffer[:0], size)[:size]
		if _, err := source.ReadAt(d.buffer, offset); err != nil {
			return err
		}
		if err := cmp.Or(ctx.Err(), d.write(offset, d.buffer)); err != nil {
			return err
		}
		d.have.Set(uint(i))
	}
	return nil
}

// restamp records the draft's stamp. It first sets the time back, so that
// another program's write shows even within one tick of the disk's clock.
func (d *draft) restamp() {
	_ = os.Chtimes(d.path(), time.Time{}, draftModified) // on a disk that refuses, the stamp alone must do
	if info, err := d.file.Stat(); err == nil {
		d.stamp = ondisk.StampOf(info)
	}
}

// untouched reports whether nothing has changed the draft since its last write.
func (d *draft) untouched() bool {
	info, err := d.file.Stat()
	return err == nil && ondisk.StampOf(info) == d.stamp
}

func (d *draft) write(offset int64, data []byte) error {
	if !d.untouched() {
		return errDraftChanged
	}
	if _, err := d.file.WriteAt(data, offset); err != nil {
		return err
	}
	d.restamp()
	d.grown = true
	if offset != d.open.offset+d.open.size {
		d.start()
		d.open.offset = offset
	}
	d.open.size += int64(len(data))
	if d.open.size >= writebackStep {
		d.start()
	}
	if len(d.started) <= draftWindow {
		return nil
	}
	oldest := d.started[0]
	d.started = d.started[1:]
	return finishWriteback(d.file, oldest.offset, oldest.size)
}

// draftWindow is how many extents may be on their way to the disk.
const draftWindow = writebackWindow / writebackStep

func (d *draft) start() {
	if d.open.size > 0 {
		startWriteback(d.file, d.open.offset, d.open.size)
		d.started, d.open = append(d.started, d.open), extent{offset: d.open.offset + d.open.size}
	}
}

// stageDraft finishes the draft of j's content and makes it j's temporary file.
// It reports false if there is no draft that can be trusted.
func (b *batch) stageDraft(ctx context.Context, j *job) bool {
	d := b.drafts.find(j.cert.Content)
	if d == nil {
		return false
	}
	named, nameErr := b.disk.root.Lstat(d.name)
	held, err := d.file.Stat()
	inPlace := nameErr == nil && err == nil && os.SameFile(named, held)
	if !inPlace || d.copy(ctx, b.store, d.chunks) != nil || !d.untouched() {
		b.drafts.drop(func(other *draft) bool { return other == d })
		return false
	}
	b.drafts.open = slices.DeleteFunc(b.drafts.open, func(other *draft) bool { return other == d })
	j.temp = &temp{d.name, d.file, b.disk.setMark(d.file, encodeMark(j.receipt, b.locate(j.Path)))}
	if j.cert.Executable { // wherever the umask left it readable
		const readable fs.FileMode = 0o444
		_ = d.file.Chmod(held.Mode() | held.Mode()&readable>>2) // some disks keep no modes
	}
	d.start()
	return true
}

// chunks yields the index of every data chunk.
func (d *draft) chunks(yield func(messages.ChunkIndex) bool) {
	for i := range d.content.DataChunks() {
		if !yield(i) {
			return
		}
	}
}
