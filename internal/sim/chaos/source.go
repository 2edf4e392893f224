package chaos

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// A source is a real folder that a channel is published from. Its times are
// set by its node's clock, which is virtual.
type source struct {
	owner      *node
	dir        string
	hasExports bool // which change its folders' times by the real clock
	changes    int
}

// write gives a file new bytes, or removes it if they are nil.
func (s *source) write(path string, old, data []byte) error {
	name := filepath.Join(s.dir, path)
	s.changes++
	now := s.owner.host.Clock.Now().Add(time.Duration(s.changes)) // no two changes share a time
	if data == nil {
		if err := os.Remove(name); err != nil {
			return ignoreMissing(err)
		}
		return os.Chtimes(filepath.Dir(name), now, now)
	}
	if err := s.makeFolder(filepath.Dir(name), now); err != nil {
		return err
	}
	if err := errors.Join(writeOver(name, old, data), os.Chtimes(name, now, now)); err != nil || old != nil {
		return err
	}
	return os.Chtimes(filepath.Dir(name), now, now)
}

// writeOver appends if data only adds to old, as a program does to its log.
func writeOver(name string, old, data []byte) error {
	if len(old) == 0 || len(data) <= len(old) || !same(old, data[:len(old)]) {
		return os.WriteFile(name, data, 0o600)
	}
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(data[len(old):])
	return errors.Join(err, f.Close())
}

func (s *source) makeFolder(dir string, now time.Time) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if err := s.makeFolder(parent, now); err != nil {
		return err
	}
	return errors.Join(os.Mkdir(dir, 0o700), os.Chtimes(parent, now, now))
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
