package export

import (
	"cmp"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"syscall"
)

// sync makes all renames and removals so far durable.
func (d *disk) sync() error {
	defer clear(d.dirty)
	if runtime.GOOS == "windows" { // it cannot flush a folder, and NTFS journals them
		return nil
	}
	folders := slices.Collect(maps.Keys(d.dirty))
	errs := make([]error, len(folders))
	overlap(len(folders), func(i int) { errs[i] = d.syncFolder(folders[i]) })
	return cmp.Or(errs...)
}

func (d *disk) syncFolder(name string) error {
	f, err := d.open(name)
	if err != nil {
		if info, _ := d.lstat(name); info == nil { // pruned since
			return nil
		}
		return err
	}
	if err := errors.Join(syncOneOfMany(f), f.Close()); err != nil && !unsupported(err) {
		return err
	}
	return nil
}

// overlap runs n syncs several at a time, so that they share journal commits
// and flushes of the drive's cache.
func overlap(n int, syncOne func(i int)) {
	const most = 8
	var workers sync.WaitGroup
	for first := range min(most, n) {
		workers.Go(func() {
			for i := first; i < n; i += most {
				syncOne(i)
			}
		})
	}
	workers.Wait()
}

func unsupported(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL)
}
