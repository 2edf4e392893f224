package program

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

// keptBuilds is how many builds of one kind stay in the cache, besides those in use.
const keptBuilds = 4

// inUse holds a shared lock on each build that this process uses, until it exits.
var inUse struct {
	sync.Mutex
	locks []*flock.Flock
}

// cached returns the path of the program with this key, and calls build only if there is none.
// Test packages are separate processes, so a file lock makes the others wait for the first.
func cached(kind, key string, build func(path string) error) (string, error) {
	base, err := os.UserCacheDir()
	if err != nil {
		base = os.TempDir()
	}
	return cachedIn(filepath.Join(base, "passby-tests", kind), key, build)
}

func cachedIn(cache, key string, build func(path string) error) (path string, err error) {
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return "", err
	}
	lock := flock.New(cache + ".lock")
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()

	folder := filepath.Join(cache, key)
	path = filepath.Join(folder, executableName())
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := buildWhole(path, build); err != nil {
			return "", err
		}
	}
	if err := markInUse(folder); err != nil {
		return "", err
	}
	return path, evict(cache)
}

// buildWhole builds under another name first, so that an interrupted build is never taken for a program.
func buildWhole(path string, build func(path string) error) error {
	folder, partial := filepath.Dir(path), path+".partial"
	if err := errors.Join(os.RemoveAll(folder), os.Mkdir(folder, 0o700)); err != nil {
		return err
	}
	if err := build(partial); err != nil {
		return errors.Join(err, os.RemoveAll(folder))
	}
	return os.Rename(partial, path)
}

func useLock(folder string) *flock.Flock { return flock.New(filepath.Join(folder, "in-use")) }

func markInUse(folder string) error {
	lock := useLock(folder)
	if err := lock.RLock(); err != nil {
		return err
	}
	inUse.Lock()
	defer inUse.Unlock()
	inUse.locks = append(inUse.locks, lock)
	return os.Chtimes(folder, time.Time{}, time.Now())
}

// evict removes the builds that were used longest ago, unless a test is still using them.
func evict(cache string) error {
	entries, err := os.ReadDir(cache)
	if err != nil {
		return err
	}
	var builds []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.IsDir() {
			builds = append(builds, info)
		}
	}
	slices.SortFunc(builds, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, old := range builds[min(keptBuilds, len(builds)):] {
		folder := filepath.Join(cache, old.Name())
		lock := useLock(folder)
		unused, err := lock.TryLock()
		if unused {
			err = errors.Join(lock.Unlock(), os.RemoveAll(folder))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
