package storage

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/passby-net/passby/messages"
)

// A Gain is what PutChunk or Import added.
type Gain struct {
	// Chunks lists the chunks that PutChunk made held: any that it, or an earlier
	// try that failed, copied from the basis, then the one given. Import leaves it empty.
	Chunks []messages.ChunkIndex
	// Whole is true if the content is whole after the call.
	Whole bool
	// Files lists the files that became complete.
	Files []File
}

// Chunk returns a data or hash chunk, or ErrNotFound. It trusts the disk's
// checksums instead of hashing again, and returns ErrDamaged if they fail.
func (s *Store) Chunk(tag messages.ContentTag, i messages.ChunkIndex) ([]byte, error) {
	return s.chunk(tag, nil, i, s.kv.get)
}

// AppendChunk is Chunk, but appends a copy to buffer, which stays the caller's to change.
func (s *Store) AppendChunk(buffer []byte, tag messages.ContentTag, i messages.ChunkIndex) ([]byte, error) {
	return s.chunk(tag, nil, i, func(k key) ([]byte, error) { return s.kv.appendValue(buffer, k) })
}

// chunk reads a chunk of the content with a tag. Two contents may have one tag,
// so a caller that knows which content it means gives that as only.
func (s *Store) chunk(tag messages.ContentTag, only *messages.Content, i messages.ChunkIndex, get func(key) ([]byte, error)) ([]byte, error) {
	for tried := slot(0); ; {
		r, err := s.record(tag)
		if err != nil {
			return nil, err
		}
		if r.slot == tried || only != nil && r.Content != *only {
			return nil, ErrNotFound
		}
		data, err := get(chunkKey(r.slot, i))
		if !errors.Is(err, ErrNotFound) {
			return data, err
		}
		tried = r.slot // an Import may have moved the content meanwhile
	}
}

// PutChunk proves data against its parent hash chunk, and stores it. It stores
// nothing on ErrWrongChunk, ErrNoParent, or ErrNotFound for an unknown content.
// A chunk already held is proved too, so a nil error always means that data is
// right. The chunk's saved blocks are dropped, also on ErrWrongChunk, since one
// of them may be the cause.
func (s *Store) PutChunk(tag messages.ContentTag, i messages.ChunkIndex, data []byte) (Gain, error) {
	var gain Gain
	_, err := s.write(func(w *write) error {
		r, err := w.record(tag)
		if err != nil {
			return err
		}
		gain, err = w.putChunk(r, i, data)
		return err
	})
	if err != nil {
		return Gain{}, err
	}
	return gain, nil
}

func (w *write) putChunk(r *record, i messages.ChunkIndex, data []byte) (gain Gain, err error) {
	if i >= r.Chunks() {
		return Gain{}, ErrWrongChunk
	}
	held, err := w.s.holds(r, i)
	if err != nil {
		return Gain{}, err
	}
	right, err := w.s.prove(r, i, data, held)
	if err != nil {
		return Gain{}, err
	}
	if !right {
		if err := errors.Join(w.dropBlocks(r, i), w.commit()); err != nil {
			return Gain{}, err
		}
		return Gain{}, ErrWrongChunk
	}
	if held {
		return Gain{Whole: r.whole()}, nil
	}
	if gain.Chunks, err = w.copyFromBases(r, i, data); err != nil {
		return Gain{}, err
	}
	if err := w.keep(r, i, data); err != nil {
		return Gain{}, err
	}
	gain.Chunks = append(gain.Chunks, i)
	gain.Whole = r.whole()
	if gain.Whole {
		gain.Files, err = w.refreshUsers(r)
	}
	return gain, err
}

// prove reports whether data is chunk i. A copy from a basis that was cut short
// leaves data chunks held without their parent; data is compared with those.
func (s *Store) prove(r *record, i messages.ChunkIndex, data []byte, held bool) (bool, error) {
	parent, err := s.parent(r, i)
	if held && errors.Is(err, ErrNoParent) {
		stored, err := s.kv.get(chunkKey(r.slot, i))
		return err == nil && bytes.Equal(stored, data), err
	}
	return err == nil && r.Proves(i, data, parent), err
}

// keep stores a proved chunk that is not held. It reads the stored page of
// bits, so a commit must come between two calls.
func (w *write) keep(r *record, i messages.ChunkIndex, data []byte) error {
	page, err := w.s.havePage(r, i)
	if err != nil {
		return err
	}
	if err := w.dropBlocks(r, i); err != nil {
		return err
	}
	first := r.slot == 0
	if first {
		r.slot = w.newSlot()
	}
	w.add(set(chunkKey(r.slot, i), data))
	r.held++
	r.heldBytes += uint64(r.DataLen(i))
	if !r.whole() {
		page.set(i)
		w.add(set(haveKey(r.slot, i), page[:]))
		return nil
	}
	r.blocks = false
	if !first {
		w.dropHave(r)
	}
	return nil
}

type chunkPlace struct {
	slot  slot
	index messages.ChunkIndex
}

// mostParents is a megabyte of hash chunks, which prove 4 GiB at 128 KiB a chunk.
const mostParents = 1024

// parent returns the hash chunk that proves chunk i, or nil for the top chunk.
func (s *Store) parent(r *record, i messages.ChunkIndex) ([]byte, error) {
	index, _, ok := r.Parent(i)
	if !ok {
		return nil, nil
	}
	place := chunkPlace{r.slot, index}
	if hashes, ok := s.parents[place]; ok {
		return hashes, nil
	}
	hashes, err := s.kv.get(chunkKey(r.slot, index))
	switch {
	case errors.Is(err, ErrNotFound):
		return nil, ErrNoParent
	case err != nil:
		return nil, fmt.Errorf("hash chunk %d: %w", index, err)
	}
	if s.parents == nil || len(s.parents) == mostParents {
		s.parents = map[chunkPlace][]byte{}
	}
	s.parents[place] = hashes
	return hashes, nil
}
