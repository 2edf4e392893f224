package export

import (
	"cmp"
	"errors"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/ondisk"
)

// A disk is the export folder, open for one call of Export or Pending. Names are
// relative, with slashes, and os.Root keeps every one of them inside it.
type disk struct {
	root  *os.Root
	admit admission
	dirty map[string]bool // folders whose changed entries are not yet durable
}

// An admission returns the name to hand to the system, or refuses it.
type admission func(name string, creating bool) (string, error)

// systemAdmission refuses beforehand what Windows would not refuse, but take
// for a device, a stream, a separator or another name.
func systemAdmission(name string, _ bool) (string, error) {
	if runtime.GOOS == "windows" && !windowsTakes(name) {
		return "", syscall.EINVAL
	}
	return name, nil
}

func windowsTakes(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if part != "." && escape(part, false) != part {
			return false
		}
	}
	return true
}

// refused reports whether err may mean that the disk takes no such name.
func refused(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	const windowsInvalidName, windowsNameTooLong = 123, 206
	return ok && (errno == syscall.EINVAL || errno == syscall.EILSEQ || errno == syscall.ENAMETOOLONG ||
		errno == syscall.ENOENT || // from exFAT over FUSE and from SMB, for a name being made
		runtime.GOOS == "windows" && (errno == windowsInvalidName || errno == windowsNameTooLong))
}

// lstat returns nil and no error if nothing stands at name.
func (d *disk) lstat(name string) (fs.FileInfo, error) {
	admitted, err := d.admit(name, false)
	if err == nil {
		var info fs.FileInfo
		if info, err = d.root.Lstat(admitted); err == nil {
			return info, nil
		}
	}
	if errors.Is(err, fs.ErrNotExist) || refused(err) {
		return nil, nil
	}
	if above := path.Dir(name); above != "." { // a file, or a link that leads out, may have taken a folder's place
		if info, err := d.lstat(above); err != nil || info == nil || !info.IsDir() {
			return nil, err
		}
	}
	return nil, err
}

// same reports whether two names lead to one file or folder.
func (d *disk) same(a, b string) bool {
	infoA, _ := d.lstat(a)
	infoB, _ := d.lstat(b)
	if infoA == nil || infoB == nil {
		return false
	}
	if a == b || os.SameFile(infoA, infoB) {
		return true
	}
	// FUSE and SMB may give each spelling an inode of its own, but list only one.
	if fold(a) != fold(b) {
		return false
	}
	for ; a != b && a != "."; a, b = path.Dir(a), path.Dir(b) {
		if x, y := path.Base(a), path.Base(b); x != y && d.lists(path.Dir(a), x) && d.lists(path.Dir(a), y) {
			return false
		}
	}
	return true
}

func (d *disk) lists(folder, name string) bool {
	for listed := range d.list(folder) {
		if norm.NFC.String(listed) == name {
			return true
		}
	}
	return false
}

// list yields the names in a folder, as far as it can be read.
func (d *disk) list(folder string) iter.Seq[string] {
	return func(yield func(string) bool) {
		f, err := d.open(folder)
		if err != nil {
			return
		}
		defer func() { _ = f.Close() }()
		for err == nil {
			var names []string
			names, err = f.Readdirnames(listBatch)
			for _, name := range names {
				if !yield(name) {
					return
				}
			}
		}
	}
}

func (d *disk) open(name string) (*os.File, error) {
	name, err := d.admit(name, false)
	if err != nil {
		return nil, err
	}
	return d.root.OpenFile(name, os.O_RDONLY|ondisk.OpenWithoutWaiting, 0)
}

// change makes, alters or removes the entry at name.
func (d *disk) change(name string, creating bool, do func(admitted string) error) error {
	admitted, err := d.admit(name, creating)
	if err == nil {
		err = do(admitted)
	}
	if err == nil {
		d.dirty[path.Dir(name)] = true
	}
	return err
}

func (d *disk) mkdir(name string) error {
	return d.change(name, true, func(name string) error { return d.root.Mkdir(name, 0o777) })
}

func (d *disk) remove(name string) error { return d.change(name, false, d.root.Remove) }

// rename fails with fs.ErrExist if something took the name meanwhile, unless it is to replace that.
func (d *disk) rename(temp, name string, replace bool) error {
	return d.change(name, true, func(name string) error {
		if replace {
			return d.root.Rename(temp, name)
		}
		return renameToNew(d.root, temp, name)
	})
}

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

// listBatch bounds the names in memory, however large a folder is.
const listBatch = 512
