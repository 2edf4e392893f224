//go:build !linux && !darwin

package ondisk

import (
	"io/fs"
	"os"
)

// This system has no such flags for opening a file.
const (
	OpenWithoutWaiting   = 0
	OpenWithoutFollowing = 0
)

func changeTime(fs.FileInfo) int64 { return 0 }

// Device returns 0, since this system does not number its drives.
func Device(fs.FileInfo) uint64 { return 0 }

// IsOpenForWriting would report whether a program is writing a file, but this system does not say.
func IsOpenForWriting(*os.File) (open, known bool) { return false, false }

// IsUnlinked returns false, since an open file keeps its name on this system.
func IsUnlinked(fs.FileInfo) bool { return false }
