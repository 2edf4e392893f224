package export

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
)

// maxDrafts bounds the open files. Further contents are written once they are whole.
const maxDrafts = 4

// A draft is a temporary file that is filled while its content arrives, so that
// little is left to do when the last chunk comes.
type draft struct {
	content messages.Content
	name    string
	file    *os.File
	have    *bitset.BitSet
	grown   bool // since the last DropDrafts

	open    extent   // written, and not yet handed to the disk
	started []extent // handed to it, oldest first
}

type extent struct{ offset, size int64 }

// Draft writes a verified data chunk ahead of its file's export. It is only a
// head start: whatever fails or is left out here, Export reads from the store.
func (e *Exporter) Draft(content messages.Content, i messages.ChunkIndex, data []byte) {
	d := e.draftOf(content)
	if d == nil {
		if d = e.newDraft(content); d == nil {
			return
		}
	}
	if d.write(i, data) != nil {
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
	e.drafts = append(e.drafts, d)
	return d
}

func (d *draft) write(i messages.ChunkIndex, data []byte) error {
	offset := int64(i) * int64(d.content.ChunkSize)
	if _, err := d.file.WriteAt(data, offset); err != nil {
		return err
	}
	d.have.Set(uint(i))
	if d.grown = true; offset != d.open.offset+d.open.size {
		d.start()
		d.open.offset = offset
	}
	if d.open.size += int64(len(data)); d.open.size >= writebackStep {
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

// stageDraft makes the draft of j's content its temporary file, and reports
// whether there was one that is still in place.
func (b *batch) stageDraft(ctx context.Context, j *job) (bool, error) {
	d := b.draftOf(j.cert.Content)
	if d == nil {
		return false, nil
	}
	named, nameErr := b.root.Lstat(d.name)
	held, err := d.file.Stat()
	if nameErr != nil || err != nil || !os.SameFile(named, held) {
		b.dropDrafts(func(other *draft) bool { return other == d })
		return false, nil
	}
	b.drafts = slices.DeleteFunc(b.drafts, func(other *draft) bool { return other == d })
	j.temp = &temp{d.name, d.file, b.setMark(d.file, notes.Encode(j.receipt, ""))}
	if j.cert.Executable { // wherever the umask left it readable
		const readable fs.FileMode = 0o444
		_ = d.file.Chmod(held.Mode() | held.Mode()&readable>>2) // some disks keep no modes
	}
	if err = b.fill(ctx, d); err != nil {
		b.discard(j)
	}
	return true, err
}

func (b *batch) fill(ctx context.Context, d *draft) error {
	r := b.store.Open(d.content)
	var data []byte
	for i := range d.content.DataChunks() {
		if d.have.Test(uint(i)) {
			continue
		}
		data = slices.Grow(data[:0], d.content.Len(i))[:d.content.Len(i)]
		if n, err := r.ReadAt(data, int64(i)*int64(d.content.ChunkSize)); err != nil && (n < len(data) || !errors.Is(err, io.EOF)) {
			return err
		}
		if err := errors.Join(ctx.Err(), d.write(i, data)); err != nil {
			return err
		}
	}
	d.start()
	return nil
}
