package storage

import (
	"errors"
	"fmt"
	"io"

	"github.com/passby-net/passby/messages"
)

// Import stores exactly size bytes from r as a whole content, in one pass and
// without holding up other writes. If r ends early, nothing is kept. A content
// that was known is stored once, and Gain lists the files it completed. Until
// Accept refers to the content it is an orphan, which Reclaim keeps for a while.
func (s *Store) Import(r io.Reader, size int64, chunkSize int) (messages.Content, Gain, error) {
	shape := messages.Content{Size: size, ChunkSize: chunkSize}
	if err := shape.Check(); err != nil {
		return messages.Content{}, Gain{}, err
	}
	if err := s.makeRoomFor(size); err != nil {
		return messages.Content{}, Gain{}, err
	}
	var at slot
	if _, err := s.write(func(w *write) error {
		at = w.newSlot()
		w.add(set(slotKey(spaceImports, at), nil))
		return nil
	}); err != nil {
		return messages.Content{}, Gain{}, err
	}
	gain := Gain{Whole: true}
	c, err := s.fill(at, r, shape)
	if err == nil {
		_, err = s.write(func(w *write) (err error) {
			gain.Files, err = w.adopt(c, at)
			return err
		})
	}
	if err != nil {
		if s.dropImport(at) == nil && size >= lookEvery { // if this fails too, the next Open does it
			_ = s.shrink() // or else the next Reclaim
		}
		return messages.Content{}, Gain{}, err
	}
	return c, gain, nil
}

func (s *Store) fill(at slot, r io.Reader, shape messages.Content) (messages.Content, error) {
	buffer, read := make([]byte, shape.Len(0)), int64(0)
	next := func(n int) ([]byte, error) {
		n, err := io.ReadFull(r, buffer[:n])
		read += int64(n)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = fmt.Errorf("the file ended after %d of %d bytes: %w", read, shape.Size, io.ErrUnexpectedEOF)
		}
		return buffer[:n], err
	}
	return messages.BuildTree(shape.Size, shape.ChunkSize, next, func(i messages.ChunkIndex, data []byte) error {
		return s.kv.apply(setBorrowed(chunkKey(at, i), data))
	})
}

// adopt makes a filled slot the home of c. The fresh copy always wins, so
// importing a file again also mends damage that nobody has found yet.
func (w *write) adopt(c messages.Content, at slot) (completed []File, err error) {
	if _, err := w.s.kv.get(slotKey(spaceImports, at)); errors.Is(err, ErrNotFound) {
		return nil, errors.New("the store was mended while the file was read; try again")
	} else if err != nil {
		return nil, err
	}
	r, err := w.recordOf(c)
	if err != nil {
		return nil, err
	}
	wasWhole := r.whole()
	w.dropChunks(r)
	w.add(remove(slotKey(spaceImports, at)))
	r.slot, r.held, r.heldBytes = at, uint64(c.Chunks()), uint64(c.Size)
	r.blocks, r.imported, r.seen = false, true, unseen
	if wasWhole {
		return nil, nil
	}
	return w.refreshUsers(r)
}

func (s *Store) dropImport(at slot) error {
	_, err := s.write(func(w *write) error {
		w.add(removeUnder(slotKey(spaceChunks, at)), remove(slotKey(spaceImports, at)))
		s.dropped.add(at)
		return nil
	})
	return err
}

func (s *Store) dropDeadImports() error {
	for e, err := range entries(s.kv, in(spaceImports)) {
		if err == nil {
			err = s.dropImport(slot(e.key.u64At(1)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// makeRoomFor refuses an import that cannot fit, instead of filling the disk to
// find out. If it would fit without the orphans, those go first.
func (s *Store) makeRoomFor(size int64) error {
	if s.disk == nil || size < lookEvery {
		return nil
	}
	free, reserve := s.disk.freeSpace()
	if free >= size || reserve == 0 {
		return nil
	}
	var orphans []messages.ContentTag
	for e, err := range entries(s.kv, in(spaceOrphans)) {
		if err != nil {
			return err
		}
		if r, err := s.record(messages.ContentTag(e.key.u64At(1 + 8))); err == nil && !r.imported && free < size {
			orphans, free = append(orphans, r.tag), free+int64(r.heldBytes)
		}
	}
	if free < size {
		return ErrFull
	}
	return s.Discard(orphans)
}
