package storage

import (
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/passby-net/passby/messages"
)

// Supersede is Accept for a node that may be slower than the file's changes. An
// unfinished version that c supersedes stays wanted in c's place, as the file's
// Interim, until it is whole or DropInterim ends it. A tombstone, or a version
// that is whole already, ends it at once.
func (s *Store) Supersede(c *messages.Certificate, wanted bool) (Change, error) {
	return s.accept(c, wanted, true)
}

// SetInterim makes c the interim version of a wanted file, if it is older than
// the latest and newer than the others held. Otherwise nothing changes. The
// caller has checked the signature.
func (s *Store) SetInterim(c *messages.Certificate) (Change, error) {
	if _, err := messages.ParseCertificate(c.Bytes()); err != nil {
		return Change{}, err
	}
	k := fileKey(c.Channel, c.File())
	return s.change(func(w *write) (Change, error) {
		held, err := s.storedFile(k)
		if err != nil || !held.takesAsInterim(c) {
			return Change{File: held}, err
		}
		f, err := w.replaceInterim(k, held, c)
		return Change{File: f, Stored: true}, err
	})
}

func (f File) takesAsInterim(c *messages.Certificate) bool {
	newerThan := func(held *messages.Certificate) bool { return held == nil || c.Version > held.Version }
	return f.wantsContent() && !c.Deleted && c.Path == f.Latest.Path && c.Version < f.Latest.Version &&
		newerThan(f.Readable) && newerThan(f.Interim)
}

// DropInterim has each file whose interim version has the given content go on to
// its latest. It returns their changes, and whether some file still wants the content.
func (s *Store) DropInterim(tag messages.ContentTag) (changes []Change, wanted bool, err error) {
	_, err = s.write(func(w *write) error {
		for e, err := range entries(s.kv, usersKey(tag)) {
			if err != nil {
				return err
			}
			k := fileOfUser(e.key)
			held, err := s.storedFile(k)
			if err != nil {
				return err
			}
			if held.Interim == nil || held.Interim.Content.Tag() != tag {
				continue
			}
			change := Change{Stored: true}
			if change.File, err = w.replaceInterim(k, held, nil); err != nil {
				return err
			}
			if err := w.fillIn(&change); err != nil {
				return err
			}
			changes = append(changes, change)
		}
		r, err := w.record(tag)
		if errors.Is(err, ErrNotFound) {
			return nil
		}
		wanted = err == nil && r.wanted()
		return err
	})
	if err != nil {
		return nil, false, err
	}
	return changes, wanted, nil
}

func (w *write) replaceInterim(k key, held File, interim *messages.Certificate) (File, error) {
	f := held
	f.Interim = interim
	f, err := w.putFile(k, held, f)
	if err != nil {
		return File{}, err
	}
	return f, w.chooseBases(f, held)
}

func (w *write) putInterim(k key, old, interim *messages.Certificate) {
	switch interim {
	case old:
	case nil:
		w.add(remove(interimKey(k)))
	default:
		w.add(set(interimKey(k), interim.Bytes()))
	}
}

// Reusable proves hash chunk i of a content as PutChunk does, but stores nothing.
// It returns how many bytes of the data chunks that i names would not have to be
// fetched, because the versions of some file that refers to the content hold them.
func (s *Store) Reusable(tag messages.ContentTag, i messages.ChunkIndex, hashes []byte) (size int64, err error) {
	_, err = s.write(func(w *write) error {
		r, err := w.record(tag)
		if err != nil {
			return err
		}
		right, err := s.prove(r, i, hashes, false)
		if err != nil {
			return err
		}
		if !right {
			return ErrWrongChunk
		}
		first, count := r.Children(i)
		held, err := w.heldHashes(r, first)
		for n := range count {
			if held[messages.Hash(hashes[n*sha256.Size:])] {
				size += int64(r.DataLen(first + messages.ChunkIndex(n)))
			}
		}
		return err
	})
	return size, err
}

// heldHashes returns the hashes of the data chunks near first that are held in
// any version of the first file that refers to r.
func (w *write) heldHashes(r *record, first messages.ChunkIndex) (map[messages.Hash]bool, error) {
	users, err := w.s.kv.page(usersKey(r.tag), usersKey(r.tag).end(), 1)
	if err != nil || len(users) == 0 {
		return nil, err
	}
	f, err := w.s.storedFile(fileOfUser(users[0].key))
	if err != nil {
		return nil, err
	}
	found := map[messages.Hash]bool{}
	for _, c := range slices.DeleteFunc(f.uses(), func(c messages.Content) bool { return c.ChunkSize != r.ChunkSize }) {
		version, err := w.recordOf(c)
		if err != nil {
			return nil, err
		}
		have, err := w.s.have(version)
		if err != nil {
			return nil, err
		}
		places, err := w.basisPlaces([]messages.ContentTag{version.tag}, first)
		if err != nil {
			return nil, err
		}
		for hash, at := range places {
			found[hash] = found[hash] || slices.ContainsFunc(at, func(p chunkPlace) bool { return have.Test(uint(p.index)) })
		}
	}
	return found, nil
}
