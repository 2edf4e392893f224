//go:build !linux && !darwin

package ondisk

import "io/fs"

// This system has no such flags for opening a file.
const (
	OpenWithoutWaiting   = 0
	OpenWithoutFollowing = 0
)

func changeTime(fs.FileInfo) int64 { return 0 }

// Device returns 0, since this system does not number its drives.
func Device(fs.FileInfo) uint64 { return 0 }
