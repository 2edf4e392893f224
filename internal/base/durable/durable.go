// Package durable replaces small files so that a crash or a power cut leaves the
// old one or the new one, whole. The store and exported folders have ways of their own.
package durable

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// Write puts data in place of the file at path, even while others write it too.
func Write(path string, data []byte, perm fs.FileMode) error {
	folder := filepath.Dir(path)
	draft := filepath.Join(folder, "."+rand.Text()+".tmp")
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err == nil {
		_, err = f.Write(data)
		err = errors.Join(err, f.Sync(), f.Close())
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err == nil {
		err = SyncFolder(folder)
	}
	if err != nil {
		_ = os.Remove(draft) // it may never have been made
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// SyncFolder makes the names in a folder outlast a power cut, if its disk can.
func SyncFolder(path string) error {
	if runtime.GOOS == "windows" { // it cannot flush a folder, and NTFS journals a rename
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = f.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, f.Close())
}
