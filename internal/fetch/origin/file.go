package origin

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/passby-net/passby/internal/base/durable"
)

// A File is where a download goes. It is replaced in one step, or not at all.
type File struct {
	path, draft string
	folder      fs.FileInfo // as at the start
}

// NewFile finds out, before anything is paid for, that path can be written.
// name sets this download's draft apart from others in the folder.
func NewFile(path, name string) (File, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return File{}, fmt.Errorf("%s is a folder or a device; give the name of a file", path)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return File{}, fmt.Errorf("cannot write the file: %w; give another", err)
	}
	f := File{path: path, draft: filepath.Join(filepath.Dir(path), ".passby-fetch-"+name)}
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		f.folder, err = os.Stat(filepath.Dir(path))
	}
	if err == nil {
		var draft *os.File
		if draft, err = f.begin(); err == nil {
			err = errors.Join(draft.Close(), os.Remove(f.draft))
		}
	}
	if err != nil {
		return File{}, fmt.Errorf("cannot write %s: %w; give a file in another folder", path, err)
	}
	return f, nil
}

// begin creates the draft. It refuses if another folder has taken the place of the
// file's, as the bare mount point does when a drive is unplugged.
func (f File) begin() (*os.File, error) {
	folder := filepath.Dir(f.path)
	if now, err := os.Stat(folder); err == nil && !os.SameFile(now, f.folder) {
		return nil, fmt.Errorf("the folder %s has been unmounted or replaced since the download began", folder)
	}
	_ = os.Remove(f.draft) // of a run that was killed
	return os.OpenFile(f.draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Place has write fill a draft, which then takes the file's place.
func (f File) Place(write func(io.Writer) error) error {
	draft, err := f.begin()
	if err != nil {
		return err
	}
	if err = write(draft); err == nil {
		if old, err := os.Stat(f.path); err == nil {
			_ = draft.Chmod(old.Mode().Perm()) // not every disk has modes
		}
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(f.draft, f.path)
	}
	if err != nil {
		_ = os.Remove(f.draft) // the next run does, otherwise
		return err
	}
	// The pieces are deleted next, so the new name must last. A folder that may not be read cannot be flushed.
	if err := durable.SyncFolder(filepath.Dir(f.path)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// Present returns an error if the file that Place wrote is gone, or no longer has that size.
func (f File) Present(size int64) error {
	info, err := os.Stat(f.path)
	if err == nil && info.Mode().IsRegular() && info.Size() == size {
		return nil
	}
	return fmt.Errorf("%s was written whole, but has since been moved, removed or changed; run it again to write it anew", f.path)
}
