package export

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// A disk is the export folder, open for one call of Export or one Audit. Names
// are relative, with slashes, and os.Root keeps every one of them inside it.
type disk struct {
	root    *os.Root
	dir     string // without links
	top     fs.FileInfo
	created bool // dir was missing
	admit   admission
	mounts  mounts
	plain   map[string]bool // folders that were found to be no mount points

	// These are only for writing.
	anchor  anchor
	setMark func(*os.File, []byte) bool
	swept   map[string]bool
	dirty   map[string]bool // folders whose changed entries are not yet durable
}

func (d *disk) close() { _ = d.root.Close() }

func (d *disk) absolute(name string) string { return filepath.Join(d.dir, filepath.FromSlash(name)) }

// reach fails if name is on a drive that was mounted within the folder, and is unplugged.
func (d *disk) reach(name string) error {
	for folder := path.Dir(name); folder != "." && folder != "/"; folder = path.Dir(folder) {
		if d.plain[folder] {
			continue
		}
		mounted, err := d.mounts.visit(d.absolute(folder))
		if err != nil {
			return err
		}
		d.plain[folder] = !mounted
	}
	return nil
}

// topOfDrive returns the highest folder from which a file can be renamed to name.
func (d *disk) topOfDrive(name string) string {
	for folder := path.Dir(name); folder != "."; folder = path.Dir(folder) {
		if _, mounted := d.mounts.known[d.absolute(folder)]; mounted {
			return folder
		}
	}
	return "."
}

// identities changes when the folder, or a drive within it, comes or goes.
func (d *disk) identities() []identity {
	all := []identity{identityOf(d.top)}
	for _, point := range d.mounts.below(d.dir) {
		all = append(all, identityAt(point))
	}
	return all
}

// fits fails if a new file in folder is sure to find no room.
func (d *disk) fits(folder string, size int64) error {
	return d.mounts.drives.Fits(d.absolute(folder), size)
}

// createTemp makes a temporary file in folder, for size bytes.
func (d *disk) createTemp(channel messages.ChannelTag, folder string, size int64, mode fs.FileMode) (*temp, error) {
	name := path.Join(folder, newTempName(channel))
	if err := cmp.Or(d.reach(name), d.fits(folder, size)); err != nil {
		return nil, err
	}
	f, err := d.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	return &temp{name: name, file: f}, nil
}

// sweep removes, once, the temporary files that a channel left in a folder.
func (d *disk) sweep(channel messages.ChannelTag, folder string) {
	if d.swept[folder] {
		return
	}
	d.swept[folder] = true
	prefix := tempPrefix(channel)
	for name := range d.list(folder) {
		if strings.HasPrefix(name, prefix) && ondisk.IsTemp(name) {
			_ = d.root.Remove(path.Join(folder, name)) // one that stays does no harm but to take space
		}
	}
}

// mark puts a mark on the file or folder at name, and reports whether that has it now.
func (d *disk) mark(name string, mark []byte) bool {
	f, err := d.open(name)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	return bytes.Equal(markOf(f), mark) || d.setMark(f, mark)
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
	if err := d.reach(name); err != nil {
		return nil, err
	}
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
	if err := d.reach(name); err != nil {
		return err
	}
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
	if err := d.fits(path.Dir(name), 0); err != nil {
		return err
	}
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

// listBatch bounds the names in memory, however large a folder is.
const listBatch = 512
