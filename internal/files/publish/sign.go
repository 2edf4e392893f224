package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	defaultChunkSize = 128 << 10
	// Larger files get larger chunks, which leaves them room to grow fourfold.
	preferredChunks = messages.MaxChunks / 4
	// A file that changes while it is read gets this many tries, a pause apart.
	readTries  = 3
	retryPause = 50 * time.Millisecond
)

// publishedTable holds a published under each channel tag and file id.
const publishedTable storage.Table = "published"

// A published says where a file's version came from, and how it looked there.
type published struct {
	Source   notes.PathTag
	Instance messages.InstanceID
	Stamp    ondisk.Stamp
	Settled  bool // if not, an equal stamp proves nothing
	Mounted  bool // see source
}

func (r *run) key(id messages.FileID) []byte {
	return notes.AppendID(notes.AppendID(nil, r.channel), id)
}

// A fileError concerns one file, and lets the run go on.
type fileError struct{ error }

var errChanging = fileError{errors.New("it keeps changing while it is read; publish again when it is at rest")}

// file publishes one regular file, if the store does not have it as it is.
func (r *run) file(ctx context.Context, s source, id messages.FileID, info fs.FileInfo) error {
	held, err := r.held(id)
	if err != nil {
		return err
	}
	if held.Complete() && alike(r.draft(s, info, held), held.Latest) {
		now := published{r.source, held.Latest.Instance(), ondisk.StampOf(info), true, s.mounted}
		if last, _, _, err := notes.Read[published](r.Store, publishedTable, r.key(id)); err != nil {
			return err
		} else if last == now {
			r.report.Unchanged++
			return nil
		}
	}
	if age := time.Since(info.ModTime()); r.Quiet > 0 && age.Abs() < r.Quiet {
		r.report.Busy++
		return nil
	}
	if held.Latest == nil && r.Adding != nil {
		r.newPaths++
		if err := r.Adding(r.newPaths); err != nil {
			return fmt.Errorf("cannot publish %s: %w", s.disk, err)
		}
	}
	err = r.read(ctx, s, id, held)
	for try := 1; errors.Is(err, errChanging) && r.Quiet == 0 && try < readTries; try++ {
		time.Sleep(retryPause)
		if held, err = r.held(id); err == nil {
			err = r.read(ctx, s, id, held)
		}
	}
	failure, ok := errors.AsType[fileError](err)
	switch {
	case !ok:
		return err
	case errors.Is(failure.error, fs.ErrNotExist):
		delete(r.seen, id)
	case errors.Is(err, errChanging) && r.Quiet > 0:
		r.report.Busy++
	default:
		r.fail(s.name, failure.Error())
	}
	return nil
}

// held returns a File without Latest if the store has none.
func (r *run) held(id messages.FileID) (storage.File, error) {
	f, err := r.Store.File(r.channel, id)
	if errors.Is(err, storage.ErrNotFound) {
		err = nil
	}
	return f, err
}

// draft returns the certificate that a file would get, but for root and version.
func (r *run) draft(s source, info fs.FileInfo, held storage.File) *messages.Certificate {
	c := &messages.Certificate{Path: s.wire, Executable: ondisk.Executable(info.Mode()), Modified: info.ModTime().UTC()}
	previous := 0
	if held.Latest != nil {
		previous, c.Details = held.Latest.Content.ChunkSize, held.Latest.Details
	}
	if r.Details != nil {
		c.Details = r.Details
	}
	c.Content = messages.Content{Size: info.Size(), ChunkSize: r.ChunkSize}
	if r.ChunkSize == 0 {
		c.Content.ChunkSize = ChunkSizeFor(info.Size(), previous)
	}
	return c
}

// ChunkSizeFor returns previous if it can be used for size, or else the default for that size.
func ChunkSizeFor(size int64, previous int) int {
	if (messages.Content{Size: size, ChunkSize: previous}).Check() == nil {
		return previous
	}
	chunkSize := defaultChunkSize
	for size > int64(chunkSize)*preferredChunks && chunkSize < messages.MaxChunkSize {
		chunkSize *= 2
	}
	return chunkSize
}

// alike compares a draft with a certificate in all but the bytes.
func alike(draft, c *messages.Certificate) bool {
	return c != nil && !c.Deleted && draft.Path == c.Path && draft.Executable == c.Executable && draft.Modified.Equal(c.Modified) &&
		draft.Content.Size == c.Content.Size && draft.Content.ChunkSize == c.Content.ChunkSize && maps.Equal(draft.Details, c.Details)
}

// read makes one try at storing and signing a file.
func (r *run) read(ctx context.Context, s source, id messages.FileID, held storage.File) error {
	start := time.Now()
	f, err := os.OpenFile(s.disk, os.O_RDONLY|ondisk.OpenWithoutWaiting|ondisk.OpenWithoutFollowing, 0)
	if err != nil {
		return unreadable(err)
	}
	defer func() { _ = f.Close() }()
	before, err := f.Stat()
	if err != nil {
		return unreadable(err)
	} else if !before.Mode().IsRegular() {
		return errChanging
	}
	c := r.draft(s, before, held)
	if err := messages.CheckPath(c.Path); err != nil {
		return fileError{err}
	}
	if err := c.Content.Check(); err != nil {
		return fileError{fmt.Errorf("%w; "+advice.LargerChunks+", or split the file", err)}
	}
	if c.Content, err = r.content(ctx, f, c, held); err != nil {
		return err
	}
	after, err := f.Stat()
	if err != nil {
		return unreadable(err)
	} else if ondisk.StampOf(after) != ondisk.StampOf(before) {
		return errChanging
	}
	return r.sign(id, c, held, published{
		Source: r.source, Stamp: ondisk.StampOf(before), Settled: ondisk.StampOf(before).Settled(start, time.Now()), Mounted: s.mounted,
	})
}

func unreadable(err error) error {
	return fileError{fmt.Errorf("cannot read it: %w", ondisk.Cause(err))}
}

// content makes sure that the store has the bytes of f whole.
func (r *run) content(ctx context.Context, f *os.File, draft *messages.Certificate, held storage.File) (messages.Content, error) {
	size, chunkSize := draft.Content.Size, draft.Content.ChunkSize
	if held.Complete() && alike(draft, held.Latest) { // most likely unchanged, so spare the store
		c, err := ondisk.Hash(ctx, &sourceReader{ctx, r, f, 0}, size, chunkSize)
		if err != nil || c == held.Latest.Content {
			return c, err
		}
	}
	c, gain, err := r.Store.Import(&sourceReader{ctx, r, f, 0}, size, chunkSize)
	for _, completed := range gain.Files {
		r.note(storage.Change{File: completed, Stored: true})
	}
	return c, err
}

// sign gives c the next version, unless the store's latest says the same.
func (r *run) sign(id messages.FileID, c *messages.Certificate, held storage.File, entry published) (err error) {
	unchanged := alike(c, held.Latest) && c.Content == held.Latest.Content
	if unchanged {
		c = held.Latest
	} else if err := r.signNext(c, held.Latest); err != nil {
		return fileError{err}
	}
	// The note goes first: a version that outlived its note would never get a tombstone.
	entry.Instance = c.Instance()
	if err := r.Store.PutNote(publishedTable, r.key(id), notes.Encode(entry, "")); err != nil {
		return err
	}
	var change storage.Change
	switch {
	case !unchanged:
		change, err = r.Store.Accept(c, true)
	case !held.Wanted:
		change, err = r.Store.SetWanted(r.channel, id, true)
	}
	if err != nil {
		return err
	}
	if change.Stored {
		r.note(change)
	}
	switch {
	case unchanged:
		r.report.Unchanged++
		return nil
	case !change.Stored: // another version slipped in, so sign on top of that
		return errChanging
	case held.Latest == nil || held.Latest.Deleted:
		r.report.Added++
	default:
		r.report.Changed++
	}
	r.report.Bytes += c.Content.Size
	return nil
}

func (r *run) signNext(c, latest *messages.Certificate) error {
	c.Version = 1
	if latest != nil {
		if latest.Path != c.Path {
			return fmt.Errorf("it has the same file id as %q; rename it", latest.Path)
		}
		c.Version = latest.Version + 1
	}
	return c.Sign(r.Key, r.Channel)
}

// A sourceReader tells the file's errors from the store's, and reports progress.
type sourceReader struct {
	ctx    context.Context
	run    *run
	file   *os.File
	offset int64
}

func (s *sourceReader) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.file.ReadAt(p, s.offset)
	s.offset += int64(n)
	s.run.bytesRead += int64(n)
	s.run.progress()
	if errors.Is(err, io.EOF) {
		return n, errChanging
	} else if err != nil {
		return n, unreadable(err)
	}
	return n, nil
}
