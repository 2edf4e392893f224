package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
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

const behindReason = "neighbors brought back a newer version than this folder has, which is kept; change the file, or publish the folder again, to replace that"

// file publishes one regular file, if the store does not have it as it is.
func (r *run) file(ctx context.Context, e entry, id messages.FileID, info fs.FileInfo) error {
	store := r.publisher.store
	held, err := heldFile(store, r.channel, id)
	if err != nil {
		return err
	}
	note, _, err := readFileNote(store, r.channel, id)
	if err != nil {
		return err
	}
	stamp := ondisk.StampOf(info)
	switch {
	case held.Complete() && alike(r.describe(e, info, held), held.Latest) &&
		note.sighting == sighting{r.tags[0], held.Latest.Instance(), stamp, true, e.mounted}:
		r.report.Unchanged++
		return nil
	case r.isTooNew(stamp), e.movedIn && !looksAsBefore(note.Stamp, stamp):
		return nil
	case note.Behind && looksAsBefore(note.Stamp, stamp) && (r.watch != nil || !r.unchangedSince.IsZero()):
		r.fail(e, behindReason)
		return nil
	case held.Latest == nil && r.outbox.paths >= r.publisher.signer.MaxFiles:
		r.holdUp(e, TooManyFiles(r.publisher.signer.MaxFiles))
		return nil
	case r.watch != nil && !r.watch.busy.mayRead(r.publisher.now(), id, e.disk, info):
		r.leaveBusy(e, id)
		return nil
	}
	start := r.publisher.now()
	err = r.read(ctx, e, held, note)
	for try := 1; errors.Is(err, errChanging) && r.watch == nil && try < readTries; try++ {
		time.Sleep(retryPause)
		err = r.read(ctx, e, held, note)
	}
	if r.watch != nil {
		r.watch.busy.wasRead(start, r.publisher.now(), id, info.Size(), !errors.Is(err, errChanging))
	}
	return r.judge(e, id, err)
}

// judge reports an error that concerns one file, and returns any other.
func (r *run) judge(e entry, id messages.FileID, err error) error {
	failure, isFiles := errors.AsType[fileError](err)
	switch {
	case errors.Is(err, storage.ErrFull):
		r.holdUp(e, err)
	case errors.Is(err, storage.ErrClash):
		r.fail(e, err.Error())
	case !isFiles:
		return err
	case errors.Is(failure.error, fs.ErrNotExist):
		delete(r.walker.seen, id)
	case errors.Is(err, errChanging) && r.watch != nil:
		r.leaveBusy(e, id)
	default:
		r.fail(e, failure.Error())
	}
	return nil
}

// leaveBusy leaves a file for the watch's next run, and reports it if that has gone on for long.
func (r *run) leaveBusy(e entry, id messages.FileID) {
	r.report.Busy++
	if r.watch.busy.isOverdue(r.publisher.now(), id) {
		r.fail(e, "it keeps being rewritten, and will be published when it is at rest")
	}
}

// isTooNew reports whether the run only restores, and a file or folder has changed since the user published.
func (r *run) isTooNew(s ondisk.Stamp) bool {
	return !r.unchangedSince.IsZero() && time.Unix(0, max(s.Modified, s.Changed)).After(r.unchangedSince)
}

// looksAsBefore compares what a copy from a backup keeps of a file's stamp.
func looksAsBefore(before, now ondisk.Stamp) bool {
	return before.Size == now.Size && before.Modified == now.Modified
}

// describe returns the certificate that a file would get, but for root and version.
func (r *run) describe(e entry, info fs.FileInfo, held storage.File) *messages.Certificate {
	c := &messages.Certificate{Path: e.wire, Executable: ondisk.Executable(info.Mode()), Modified: info.ModTime().UTC()}
	previous := 0
	if held.Latest != nil {
		previous, c.Details = held.Latest.Content.ChunkSize, held.Latest.Details
	}
	if r.Details != nil {
		c.Details = r.Details
	}
	c.Details = markOrigin(c.Details, r.elsewhere)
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

// alike compares a file's description with a certificate in all but the bytes.
func alike(now, c *messages.Certificate) bool {
	return c != nil && !c.Deleted && now.Path == c.Path && now.Executable == c.Executable && now.Modified.Equal(c.Modified) &&
		now.Content.Size == c.Content.Size && now.Content.ChunkSize == c.Content.ChunkSize &&
		maps.Equal(markOrigin(now.Details, false), markOrigin(c.Details, false))
}

// read makes one try at storing a file and proposing its next version.
func (r *run) read(ctx context.Context, e entry, held storage.File, last fileNote) error {
	start := r.publisher.now()
	f, err := openSnapshot(ctx, e.disk, func(n int) {
		r.bytesRead += int64(n)
		r.progress()
	})
	if err != nil {
		return err
	}
	defer f.close()
	c := r.describe(e, f.info, held)
	if err := messages.CheckPath(c.Path); err != nil {
		return fileError{err}
	}
	if err := c.Content.Check(); err != nil {
		return fileError{fmt.Errorf("%w; "+advice.LargerChunks+", or split the file", err)}
	}
	if r.watch != nil && !r.watch.busy.stillHolds(messages.FileIDOf(r.channel, e.wire), f) {
		return errChanging
	}
	var likely messages.Content
	if held.Complete() && alike(c, held.Latest) {
		likely = held.Latest.Content
	}
	c.Content, err = f.store(r.publisher, c.Content.ChunkSize, likely)
	if err != nil {
		return err
	}
	now, stamp := r.publisher.now(), ondisk.StampOf(f.info)
	note := &fileNote{sighting: sighting{Source: r.tags[0], Stamp: stamp, Settled: stamp.Settled(start, now), Mounted: e.mounted}}
	if alike(c, held.Latest) && c.Content == held.Latest.Content {
		return r.keepUnchanged(held, note, last)
	}
	if r.unchangedSince.IsZero() {
		note.SignedAt, note.Nanos = now.Unix(), int32(now.Nanosecond())
	}
	return r.outbox.add(fileProposal{
		proposal: &proposal{cert: c, base: new(recordOf(held)), note: note},
		entry:    e, isNew: held.Latest == nil || held.Latest.Deleted,
	})
}

// keepUnchanged notes how a file looks now, which the store has already.
func (r *run) keepUnchanged(held storage.File, note *fileNote, last fileNote) error {
	note.Instance = held.Latest.Instance()
	if last.Instance == note.Instance && !last.Behind {
		note.history = last.history
	}
	store, id := r.publisher.store, held.Latest.File()
	if err := note.put(store, r.channel, id); err != nil {
		return err
	}
	if !held.Wanted {
		change, err := store.SetWanted(r.channel, id, true)
		if err != nil {
			return err
		}
		r.publisher.signer.Announce([]storage.Change{change})
	}
	r.report.Unchanged++
	return nil
}
