//go:build linux || darwin

package ondisk

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// IsMountPoint implements Drives.
func (SystemDrives) IsMountPoint(dir string) bool {
	if mounted, known := isMountRoot(dir); known {
		return mounted
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return false
	}
	above, err := os.Lstat(filepath.Dir(dir))
	return err == nil && Device(info) != Device(above)
}

// Fits implements Drives.
func (SystemDrives) Fits(dir string, size int64) error {
	const worthAsking = 1 << 20 // a smaller write fails soon enough by itself
	var s syscall.Statfs_t
	if size < worthAsking || syscall.Statfs(dir, &s) != nil || s.Blocks == 0 || s.Bsize == 0 {
		return nil
	}
	if uint64(size)/uint64(s.Bsize) > s.Bfree {
		return syscall.ENOSPC
	}
	return nil
}

// Inode returns the number of a file on its drive.
func Inode(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }
