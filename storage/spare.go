package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Spare keeps a second copy of some small tables in a file of its own, in place
// of the last, for Mend to fall back on. It is for notes that no neighbor could
// bring back, and writes nothing if they have not changed.
func (s *Store) Spare(tables ...Table) error {
	if s.disk == nil {
		return nil
	}
	s.sparing.Lock()
	defer s.sparing.Unlock()
	var spare []byte
	for _, t := range tables {
		for e, err := range entries(s.kv, noteKey(t, nil)) {
			if err != nil {
				return err
			}
			for _, part := range [][]byte{e.key, e.value} {
				spare = append(binary.BigEndian.AppendUint32(spare, uint32(len(part))), part...)
			}
		}
	}
	return s.disk.writeSpare(binary.BigEndian.AppendUint32(spare, crc32.Checksum(spare, castagnoli)))
}

func (p site) writeSpare(spare []byte) error {
	path := p.path(spareName)
	if old, err := readAround(p.fs, path); bytes.Equal(old, spare) || errors.Is(err, fs.ErrNotExist) && len(spare) == crc32.Size {
		return nil
	}
	f, err := p.fs.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = f.Write(spare)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return errors.Join(p.fs.Rename(path+".new", path), p.sync(p.dir))
}

// readSpare returns nothing if there is no spare, or it is damaged too.
func (p site) readSpare() ([]entry, error) {
	spare, err := readAround(p.fs, p.path(spareName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return parseSpare(spare), err
}

func parseSpare(spare []byte) (all []entry) {
	end := len(spare) - crc32.Size
	if end < 0 || crc32.Checksum(spare[:end], castagnoli) != key(spare).u32At(end) {
		return nil
	}
	var parts [][]byte
	for rest := key(spare[:end]); len(rest) >= 4 && int64(rest.u32At(0)) <= int64(len(rest)-4); {
		size := 4 + int(rest.u32At(0))
		parts, rest = append(parts, rest[4:size]), rest[size:]
	}
	for ; len(parts) >= 2 && len(parts[0]) > 0 && parts[0][0] == spaceNotes; parts = parts[2:] {
		all = append(all, entry{parts[0], parts[1]})
	}
	return all
}
