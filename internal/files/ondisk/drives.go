package ondisk

// Drives answers questions about the drives that hold the user's folders. The
// simulator has its own, which it can unplug and fill without any privilege.
type Drives interface {
	// IsMountPoint reports whether a drive is mounted at dir, a path without links.
	IsMountPoint(dir string) bool
	// Fits returns an error if a new file of the given size is sure not to fit in dir.
	Fits(dir string, size int64) error
}

// SystemDrives are the operating system's.
type SystemDrives struct{}
