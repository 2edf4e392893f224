package world

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// A Drive is a real folder that a host's exporters take for a removable drive.
// Changes to it take effect at once, and it outlives the host's Node.
type Drive struct {
	// Full refuses every new file and folder, and further writes to unfinished files, with ENOSPC.
	Full bool
	// MaxFileSize, if not 0, refuses larger files with EFBIG, as FAT does.
	MaxFileSize int64

	mountPoint string
	unplugged  bool
}

// NewDrive makes the folder mountPoint, and plugs a drive in there.
func (h *Host) NewDrive(mountPoint string) (*Drive, error) {
	if err := os.MkdirAll(mountPoint, 0o777); err != nil {
		return nil, err
	}
	mountPoint, err := filepath.EvalSymlinks(mountPoint)
	if err != nil {
		return nil, err
	}
	d := &Drive{mountPoint: mountPoint}
	h.drives = append(h.drives, d)
	return d, nil
}

// Unplugged reports whether the drive is away.
func (d *Drive) Unplugged() bool { return d.unplugged }

// Dir returns where the drive's files are now: at the mount point, or while it is unplugged, beside that.
func (d *Drive) Dir() string {
	if d.unplugged {
		return d.mountPoint + ".unplugged"
	}
	return d.mountPoint
}

// Unplug takes the drive away, and leaves its mount point bare and empty.
func (d *Drive) Unplug() error {
	if d.unplugged {
		return nil
	}
	d.unplugged = true
	return errors.Join(os.Rename(d.mountPoint, d.Dir()), os.Mkdir(d.mountPoint, 0o777))
}

// Plug brings the drive back. It fails if anything was written under the bare mount point.
func (d *Drive) Plug() error {
	if !d.unplugged {
		return nil
	}
	if written, _ := os.ReadDir(d.mountPoint); len(written) > 0 { // the mount point may have been removed
		return fmt.Errorf("%q was written under the bare mount point %s", written[0].Name(), d.mountPoint)
	}
	away := d.Dir()
	d.unplugged = false
	return errors.Join(os.RemoveAll(d.mountPoint), os.Rename(away, d.mountPoint))
}

// drives implements ondisk.Drives.
type drives []*Drive

func (all *drives) IsMountPoint(dir string) bool {
	return slices.ContainsFunc(*all, func(d *Drive) bool { return !d.unplugged && d.mountPoint == dir })
}

func (all *drives) Fits(dir string, size int64) error {
	const separator = string(filepath.Separator)
	for _, d := range *all {
		switch {
		case d.unplugged || !strings.HasPrefix(dir+separator, d.mountPoint+separator):
		case d.Full:
			return syscall.ENOSPC
		case d.MaxFileSize > 0 && size > d.MaxFileSize:
			return syscall.EFBIG
		}
	}
	return nil
}
