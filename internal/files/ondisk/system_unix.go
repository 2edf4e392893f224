//go:build linux || darwin

package ondisk

import (
	"io/fs"
	"syscall"
)

// These guard against a file swapped for a pipe or a link just before it is opened.
const (
	OpenWithoutWaiting   = syscall.O_NONBLOCK
	OpenWithoutFollowing = syscall.O_NOFOLLOW
)

// Device returns the number of the drive that holds a file.
func Device(info fs.FileInfo) uint64 {
	return uint64(info.Sys().(*syscall.Stat_t).Dev) //nolint:unconvert // its type differs between systems
}

// IsUnlinked reports whether an open file no longer has any name.
func IsUnlinked(info fs.FileInfo) bool { return info.Sys().(*syscall.Stat_t).Nlink == 0 }
