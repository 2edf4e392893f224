package export

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// MountsTable has the identity of the folder last seen at each mount point that exports have used.
	MountsTable storage.Table = "export mounts"
	// noDriveName is the file by which a user says that a drive is gone for good.
	noDriveName = ".passby-no-drive"
	separator   = string(filepath.Separator)
)

// ErrUnplugged is wrapped by errors about a mount point that has lost its drive.
var ErrUnplugged = errors.New("no drive is mounted")

func unplugged(mountPoint string) error {
	return fmt.Errorf("%w at %s; plug it in, or if it is gone for good, make the file %s",
		ErrUnplugged, mountPoint, filepath.Join(mountPoint, noDriveName))
}

// An identity tells one folder from another while their drives stay mounted.
type identity struct{ Device, Inode uint64 }

func identityOf(info fs.FileInfo) identity { return identity{ondisk.Device(info), ondisk.Inode(info)} }

// identityAt returns zero if nothing can be seen at the path.
func identityAt(path string) identity {
	info, err := os.Lstat(path)
	if err != nil {
		return identity{}
	}
	return identityOf(info)
}

// mounts are the places where this node's exports have found drives. Such a place
// is unplugged while it is no mount point. Any drive will do there, since a
// drive's number changes when it returns, and a RAM disk is new after each boot.
type mounts struct {
	store  *storage.Store
	drives ondisk.Drives
	known  map[string]identity
}

func (r *Registry) loadMounts() (mounts, error) {
	m := mounts{r.store, r.drives, map[string]identity{}}
	for note, err := range r.store.Notes(MountsTable, nil) {
		if err != nil {
			return m, err
		}
		m.known[string(note.Key)], _, _ = notes.Decode[identity](note.Value)
	}
	return m, nil
}

// check records the drives on a route, and fails if the last of them is unplugged.
func (m mounts) check(route []string) (missing error) {
	for _, dir := range route {
		switch mounted, err := m.visit(dir); {
		case errors.Is(err, ErrUnplugged):
			missing = err
		case err != nil:
			return err
		case mounted:
			missing = nil
		}
	}
	return missing
}

// visit reports whether dir is a mount point, and fails if it should be one.
func (m mounts) visit(dir string) (mounted bool, err error) {
	before, known := m.known[dir]
	mounted = dir != "/" && m.drives.IsMountPoint(dir)
	if !mounted && !known {
		return false, nil
	}
	now := identityAt(dir)
	switch {
	case mounted && known && now == before:
		return true, nil
	case mounted:
		m.known[dir] = now
		if err := m.store.PutNote(MountsTable, []byte(dir), notes.Encode(now, "")); err != nil {
			return true, err
		}
		return true, m.store.Flush() // the next boot may be without the drive
	case now == before && now != identity{}, takeNoDriveFile(dir):
		// The same folder may be a mount point only within a service's sandbox.
		delete(m.known, dir)
		return false, m.store.DeleteNote(MountsTable, []byte(dir))
	}
	return false, unplugged(dir)
}

// below lists the known mount points within dir, in order.
func (m mounts) below(dir string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m.known)), func(point string) bool { return !within(point, dir) })
}

func within(path, dir string) bool {
	return strings.HasPrefix(path, strings.TrimSuffix(dir, separator)+separator)
}

func takeNoDriveFile(dir string) bool {
	name := filepath.Join(dir, noDriveName)
	if _, err := os.Lstat(name); err != nil {
		return false
	}
	_ = os.Remove(name) // it has had its say, even if it cannot be removed
	return true
}

// automounted matches the mount points that desktops make for a drive, and remove with it.
var automounted = regexp.MustCompile(`^(/Volumes|(/run)?/media/[^/]+)/[^/]+`)

// guessUnplugged is for a folder that only the first release has exported to,
// which recorded no drives. Had the user deleted the files, the nearest folder
// would have changed since the channel was signed. A bare mount point has not.
func (r *Registry) guessUnplugged(f Folder, nearest string) error {
	ledger := r.ledger(f)
	if _, _, registered, err := notes.Read[folderNote](r.store, foldersTable, ledger.prefix); registered || err != nil {
		return err
	}
	if used, err := ledger.used(); !used || takeNoDriveFile(nearest) {
		return err
	}
	point, onDrive := automounted.FindString(f.Dir), r.drives.IsMountPoint(resolve(nearest))
	if within(point, nearest) && (!onDrive || nearest != filepath.Dir(point)) {
		return unplugged(point)
	}
	seal, sealErr := r.store.File(f.Channel, messages.FileIDOf(f.Channel, messages.SealPath))
	info, statErr := os.Stat(nearest)
	if sealErr == nil && statErr == nil && info.ModTime().Before(seal.Latest.Modified) && isEmpty(nearest) && !onDrive {
		return unplugged(nearest)
	}
	return nil
}

func isEmpty(dir string) bool {
	f, err := os.Open(dir)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	names, _ := f.Readdirnames(1)
	return len(names) == 0
}

// route lists the folders that the system passes on its way to the absolute path
// dir, ending with dir itself, all without links. They need not exist.
func route(dir string) []string {
	const maxLinks = 40
	at, rest := splitPath(dir)
	passed := []string{at}
	for links := 0; len(rest) > 0; {
		next := filepath.Join(at, rest[0])
		rest = rest[1:]
		if target, err := os.Readlink(next); err == nil && links < maxLinks {
			top, parts := splitPath(target)
			next, rest = at, append(parts, rest...)
			if filepath.IsAbs(target) {
				next = top
			}
			links++
		}
		at = next
		passed = append(passed, at)
	}
	return passed
}

// resolve is filepath.EvalSymlinks for a path that need not exist.
func resolve(dir string) string {
	passed := route(dir)
	return passed[len(passed)-1]
}

func splitPath(path string) (top string, parts []string) {
	volume := filepath.VolumeName(path)
	return volume + separator, strings.FieldsFunc(filepath.ToSlash(path[len(volume):]), func(r rune) bool { return r == '/' })
}
