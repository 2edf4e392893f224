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
	s.backingUp.Lock()
	defer s.backingUp.Unlock()
	var backup []byte
	for _, t := range tables {
		for e, err := range entries(s.kv, noteKey(t, nil)) {
			if err != nil {
				return err
			}
			for _, part := range [][]byte{e.key, e.value} {
				backup = append(binary.BigEndian.AppendUint32(backup, uint32(len(part))), part...)
			}
		}
	}
	return s.disk.writeBackup(binary.BigEndian.AppendUint32(backup, crc32.Checksum(backup, castagnoli)))
}

func (p site) writeBackup(backup []byte) error {
	path := p.path(backupName)
	if old, err := readAround(p.fs, path); bytes.Equal(old, backup) || errors.Is(err, fs.ErrNotExist) && len(backup) == crc32.Size {
		return nil
	}
	f, err := p.fs.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = f.Write(backup)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return errors.Join(p.fs.Rename(path+".new", path), p.sync(p.dir))
}

// readBackup returns nothing if there is no backup, or it is damaged too.
func (p site) readBackup() ([]entry, error) {
	backup, err := readAround(p.fs, p.path(backupName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return parseBackup(backup), err
}

func parseBackup(backup []byte) (all []entry) {
	end := len(backup) - crc32.Size
	if end < 0 || crc32.Checksum(backup[:end], castagnoli) != key(backup).u32At(end) {
		return nil
	}
	var parts [][]byte
	for rest := key(backup[:end]); len(rest) >= 4 && int64(rest.u32At(0)) <= int64(len(rest)-4); {
		size := 4 + int(rest.u32At(0))
		parts, rest = append(parts, rest[4:size]), rest[size:]
	}
	for ; len(parts) >= 2 && len(parts[0]) > 0 && parts[0][0] == spaceNotes; parts = parts[2:] {
		all = append(all, entry{parts[0], parts[1]})
	}
	return all
}
