package storage

import (
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/passby-net/passby/messages"
)

// chooseBases keeps what a file held before, for the content that it wants now to copy from.
func (w *write) chooseBases(f, old File) error {
	r, err := w.recordOf(f.target().Content)
	if err != nil || !r.wanted() || r.hasBasis() || r.DataChunks() < 2 {
		return err
	}
	var newestFirst, useful []messages.ContentTag
	for _, c := range old.uses() {
		older, err := w.recordOf(c)
		if err != nil {
			return err
		}
		newestFirst = append(newestFirst, older.tag, older.bases[0], older.bases[1])
	}
	for _, tag := range newestFirst {
		if tag == 0 || tag == r.tag || slices.Contains(useful, tag) {
			continue
		}
		older, err := w.record(tag)
		if err != nil {
			return err
		}
		if older.ChunkSize == r.ChunkSize && older.heldBytes > 0 {
			useful = append(useful, tag)
		}
	}
	// The newest is the most alike, and the oldest the most likely to be whole.
	if len(useful) > len(r.bases) {
		useful = slices.Delete(useful, 1, len(useful)-1)
	}
	for n, tag := range useful {
		r.bases[n] = tag
		w.byTag[tag].users++
	}
	return nil
}

// releaseBases lets go of r's bases if it is whole or unwanted.
func (w *write) releaseBases(r *record) error {
	for n, tag := range r.bases {
		if tag == 0 || r.wanted() {
			continue
		}
		basis, err := w.record(tag)
		if err != nil {
			return err
		}
		basis.users--
		r.bases[n] = 0
	}
	return nil
}

// copyFromBases stores those data chunks under the proved hash chunk i that a
// basis holds. Each is committed at once: memory then holds one chunk, and no
// crash leaves the hash chunk without them.
func (w *write) copyFromBases(r *record, i messages.ChunkIndex, hashes []byte) (copied []messages.ChunkIndex, err error) {
	first, count := r.Children(i)
	if !r.hasBasis() || count == 0 || first >= r.DataChunks() {
		return nil, nil
	}
	places, err := w.basisPlaces(r.bases[:], first)
	if err != nil {
		return nil, err
	}
	for n := range count {
		child := first + messages.ChunkIndex(n)
		held, err := w.s.holds(r, child)
		if err != nil {
			return nil, err
		}
		if held { // an earlier try copied it and then failed, so its caller was never told
			copied = append(copied, child)
			continue
		}
		for _, place := range places[messages.Hash(hashes[n*sha256.Size:])] {
			data, err := w.s.chunkIfSound(place)
			if err != nil {
				return nil, err
			}
			if !r.Proves(child, data, hashes) {
				continue
			}
			if err := w.keep(r, child, data); err != nil {
				return nil, err
			}
			if err := w.commit(); err != nil {
				return nil, err
			}
			copied = append(copied, child)
			break
		}
	}
	return copied, nil
}

// basisPlaces finds by hash the bases' data chunks near first: those under the
// same hash chunk and the one on each side, so that chunks may have moved a little.
func (w *write) basisPlaces(bases []messages.ContentTag, first messages.ChunkIndex) (map[messages.Hash][]chunkPlace, error) {
	places := map[messages.Hash][]chunkPlace{}
	for _, tag := range bases {
		if tag == 0 {
			continue
		}
		basis, err := w.record(tag)
		if err != nil {
			return nil, err
		}
		for start := first - min(first, messages.Fanout); start <= first+messages.Fanout && start < basis.DataChunks(); start += messages.Fanout {
			hashes := basis.Root[:]
			if parent, _, ok := basis.Parent(start); ok {
				if hashes, err = w.s.chunkIfSound(chunkPlace{basis.slot, parent}); err != nil {
					return nil, err
				}
			}
			for n := range len(hashes) / sha256.Size {
				hash := messages.Hash(hashes[n*sha256.Size:])
				places[hash] = append(places[hash], chunkPlace{basis.slot, start + messages.ChunkIndex(n)})
			}
		}
	}
	return places, nil
}

// chunkIfSound returns nil for a chunk that is missing or damaged.
func (s *Store) chunkIfSound(place chunkPlace) ([]byte, error) {
	data, err := s.kv.get(chunkKey(place.slot, place.index))
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrDamaged) {
		return nil, nil
	}
	return data, err
}
