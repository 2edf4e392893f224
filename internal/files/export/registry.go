package export

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// foldersTable has a note for each Folder that was ever exported to, under its ledger's prefix.
const foldersTable storage.Table = "export folders"

var errFolderReplaced = errors.New("it was replaced while it was being opened")

// A Folder is where one channel is exported.
type Folder struct {
	Channel messages.ChannelTag
	Dir     string // absolute
	// Temporary says that the export is one of `get`, whose files are then the user's to publish.
	Temporary bool
}

func (f Folder) absolute(name string) string {
	if name == "" {
		return ""
	}
	return filepath.Join(f.Dir, filepath.FromSlash(name))
}

// folderNote is a Folder without its Dir, which is the note's text.
type folderNote struct {
	Channel   messages.ChannelTag
	Temporary bool
}

// A Registry knows one node's export folders and their drives. It is safe for concurrent use.
type Registry struct {
	store   *storage.Store
	drives  ondisk.Drives
	changes atomic.Int64 // tells each Recognizer when to read the folders again
}

// NewRegistry returns the Registry in a store. Nil drives are the system's.
func NewRegistry(store *storage.Store, drives ondisk.Drives) *Registry {
	if drives == nil {
		drives = ondisk.SystemDrives{}
	}
	return &Registry{store: store, drives: drives}
}

// Prepare makes a folder, to find out early whether it can be used. A folder on
// an unplugged drive is left for the drive's return.
func (r *Registry) Prepare(f Folder) error {
	d, err := r.open(f, true)
	if errors.Is(err, ErrUnplugged) {
		return nil
	} else if err != nil {
		return err
	}
	d.close()
	return nil
}

func (r *Registry) register(f Folder) error {
	defer r.changes.Add(1)
	return r.store.PutNote(foldersTable, r.ledger(f).prefix, notes.Encode(folderNote{f.Channel, f.Temporary}, f.Dir))
}

func (r *Registry) folders() (all []Folder, err error) {
	for note, err := range r.store.Notes(foldersTable, nil) {
		if err != nil {
			return nil, err
		}
		if head, dir, ok := notes.Decode[folderNote](note.Value); ok {
			all = append(all, Folder{head.Channel, dir, head.Temporary})
		}
	}
	return all, nil
}

func (r *Registry) ledger(f Folder) ledger {
	return ledger{r.store, notes.AppendID(notes.AppendID(nil, f.Channel), notes.TagOf(f.Dir))}
}

// open is the only way into a folder. If the folder is missing, it is made or
// else the error is fs.ErrNotExist.
func (r *Registry) open(f Folder, create bool) (*disk, error) {
	// The nearest folder that exists is opened before the drive is checked, so that
	// an unplugging after the check cannot send a write under the bare mount point.
	nearest := nearestExisting(f.Dir)
	root, openErr := os.OpenRoot(nearest)
	passed := route(f.Dir)
	d := &disk{root: root, dir: passed[len(passed)-1], admit: systemAdmission, created: nearest != f.Dir}
	d.plain, d.dirty = map[string]bool{}, map[string]bool{}
	var err error
	d.mounts, err = r.loadMounts()
	if err == nil {
		err = cmp.Or(d.mounts.check(passed), r.guessUnplugged(f, nearest), openErr)
	}
	if err == nil {
		err = d.descend(nearest, f.Dir, create)
	}
	if err == nil {
		return d, nil
	}
	if d.root != nil {
		d.close()
	}
	return nil, fmt.Errorf("cannot use the folder %s: %w", f.Dir, ondisk.Cause(err))
}

// descend moves d's root from the folder nearest down to dir.
func (d *disk) descend(nearest, dir string, create bool) (err error) {
	if d.top, err = d.root.Stat("."); err != nil {
		return err
	}
	if now, err := os.Stat(nearest); err != nil || !os.SameFile(now, d.top) {
		return errFolderReplaced
	}
	if nearest == dir {
		return nil
	}
	if !create {
		return fs.ErrNotExist
	}
	rest, err := filepath.Rel(nearest, dir)
	if err != nil {
		return err
	}
	if err := d.root.MkdirAll(rest, 0o777); err != nil {
		return err
	}
	below, err := d.root.OpenRoot(rest)
	if err != nil {
		return err
	}
	d.close()
	d.root = below
	d.top, err = below.Stat(".")
	return err
}

func nearestExisting(dir string) string {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return dir
}
