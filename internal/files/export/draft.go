package export

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/files/notes"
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
	content messages.Content
	name    string
	file    *os.File
	have    *bitset.BitSet
	grown   bool         // since the last DropDrafts
	stamp   ondisk.Stamp // after the last write
	buffer  []byte

	open    extent   // written, and not yet handed to the disk
	started []extent // handed to it, oldest first
}

type extent struct{ offset, size int64 }

// Draft copies chunks of a content from the store, ahead of its file's export.
// It takes no bytes from its caller, so only what the store has proved can
// reach the folder. Whatever fails or is left out here, Export copies later.
func (e *Exporter) Draft(ctx context.Context, content messages.Content, chunks []messages.ChunkIndex) {
	d := e.draftOf(content)
	if d == nil {
		d = e.newDraft(content)
	}
	if d != nil && d.copy(ctx, e.store, slices.Values(chunks)) != nil {
		e.dropDrafts(func(other *draft) bool { return other == d })
	}
}

func (e *Exporter) draftOf(content messages.Content) *draft {
	if i := slices.IndexFunc(e.drafts, func(d *draft) bool { return d.content == content }); i >= 0 {
		return e.drafts[i]
	}
	return nil
}

func (e *Exporter) newDraft(content messages.Content) *draft {
	if len(e.drafts) == maxDrafts {
		return nil
	}
	disk, err := e.openDisk()
	if err != nil {
		return nil
	}
	defer func() { _ = disk.root.Close() }()
	d := &draft{content: content, name: newTempName(e.channel), have: bitset.New(uint(content.DataChunks()))}
	if d.file, err = disk.root.OpenFile(d.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil
	}
	d.restamp()
	e.drafts = append(e.drafts, d)
	return d
}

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
	_ = os.Chtimes(d.file.Name(), time.Time{}, draftModified) // on a disk that refuses, the stamp alone must do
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

// DropDrafts removes the drafts that have not grown since it was last called,
// or all, and reports whether any are left.
func (e *Exporter) DropDrafts(all bool) bool {
	e.dropDrafts(func(d *draft) bool { return all || !d.grown })
	for _, d := range e.drafts {
		d.grown = false
	}
	return len(e.drafts) > 0
}

func (e *Exporter) dropDrafts(which func(*draft) bool) {
	e.drafts = slices.DeleteFunc(e.drafts, func(d *draft) bool {
		if !which(d) {
			return false
		}
		_ = d.file.Close()
		root, err := os.OpenRoot(e.dir)
		if err == nil {
			err = errors.Join(root.Remove(d.name), root.Close())
		}
		if err != nil && len(e.drafts) == 1 { // a sweep would take the other drafts too
			delete(e.swept, ".")
		}
		return true
	})
}

// stageDraft finishes the draft of j's content and makes it j's temporary file.
// It reports false if there is no draft that can be trusted.
func (b *batch) stageDraft(ctx context.Context, j *job) bool {
	d := b.draftOf(j.cert.Content)
	if d == nil {
		return false
	}
	named, nameErr := b.root.Lstat(d.name)
	held, err := d.file.Stat()
	if nameErr != nil || err != nil || !os.SameFile(named, held) || d.copy(ctx, b.store, d.chunks) != nil || !d.untouched() {
		b.dropDrafts(func(other *draft) bool { return other == d })
		return false
	}
	b.drafts = slices.DeleteFunc(b.drafts, func(other *draft) bool { return other == d })
	j.temp = &temp{d.name, d.file, b.setMark(d.file, notes.Encode(j.receipt, ""))}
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
