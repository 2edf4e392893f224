//go:build !linux && !darwin

package ondisk

import (
	"io/fs"
	"os"
	"path/filepath"
)

// IsMountPoint implements Drives. It knows only the top of a volume, such as E:\.
func (SystemDrives) IsMountPoint(dir string) bool {
	if dir != filepath.Dir(dir) {
		return false
	}
	_, err := os.Stat(dir)
	return err == nil
}

// Fits implements Drives. It leaves the write to find out.
func (SystemDrives) Fits(string, int64) error { return nil }

// Inode returns 0, since this system does not tell a file's number.
func Inode(fs.FileInfo) uint64 { return 0 }
