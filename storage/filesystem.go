package storage

import (
	"io"
	"os"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/gofrs/flock"
)

// privateFS is the real file system, with files for their owner alone and a
// lock whose refusal can be told from other errors.
type privateFS struct{ vfs.FS }

func (p privateFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	f, err := p.FS.Create(name, category)
	if err != nil {
		return nil, err
	}
	_ = os.Chmod(name, 0o600) // FAT has no modes, and refuses
	return f, nil
}

func (privateFS) Lock(name string) (io.Closer, error) {
	lock := flock.New(name, flock.SetPermissions(0o600))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, err
	case !locked:
		return nil, ErrLocked
	}
	return lock, nil
}

// haltingFS freezes the directory once anything but a table cannot be written, and
// lets pebble believe that it was. Told the truth, it would panic, retry for
// ever, or delete a file that the manifest on disk still names.
type haltingFS struct {
	vfs.FS
	health *health
}

func (h haltingFS) Create(name string, category vfs.DiskWriteCategory) (f vfs.File, err error) {
	if isTable := strings.HasSuffix(name, tableExt); isTable || strings.HasSuffix(name, blobExt) {
		if err := h.health.haltedBy(); err != nil {
			return nil, err
		}
		if f, err = h.FS.Create(name, category); isTable || err != nil {
			return f, err
		}
		return haltingFile{f, h.health}, nil
	}
	h.health.orHalt(func() error {
		f, err = h.FS.Create(name, category)
		return err
	})
	if f == nil || err != nil {
		return vfs.NewMem().Create("nowhere", category)
	}
	return haltingFile{f, h.health}, nil
}

func (h haltingFS) OpenDir(name string) (vfs.File, error) {
	f, err := h.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return haltingFile{f, h.health}, nil
}

func (h haltingFS) Rename(from, to string) error {
	h.health.orHalt(func() error { return h.FS.Rename(from, to) })
	return nil
}

func (h haltingFS) Remove(name string) error {
	if err := h.health.haltedBy(); err != nil {
		return err
	}
	return h.FS.Remove(name)
}

type haltingFile struct {
	vfs.File
	health *health
}

func (f haltingFile) Write(b []byte) (int, error) {
	f.health.orHalt(func() error { return errOf(f.File.Write(b)) })
	return len(b), nil
}

func (f haltingFile) Sync() error {
	f.health.orHalt(f.File.Sync)
	return nil
}

func (f haltingFile) SyncData() error {
	f.health.orHalt(f.File.SyncData)
	return nil
}

func (f haltingFile) SyncTo(length int64) (fullSync bool, err error) {
	f.health.orHalt(func() error {
		fullSync, err = f.File.SyncTo(length)
		return err
	})
	return fullSync, nil
}

func (f haltingFile) Close() error {
	err := f.File.Close()
	f.health.orHalt(func() error { return err })
	return nil
}
