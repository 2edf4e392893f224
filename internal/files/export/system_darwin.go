package export

import (
	"os"

	"golang.org/x/sys/unix"
)

func renameExclusive(fromFolder int, from string, toFolder int, to string) error {
	return unix.RenameatxNp(fromFolder, from, toFolder, to, unix.RENAME_EXCL)
}

func reserve(*os.File, int64) error { return nil }

func startWriteback(*os.File, int64, int64) {}

func finishWriteback(*os.File, int64, int64) error { return nil }

// syncOneOfMany only hands the bytes to the drive. Sync also empties the drive's
// cache, which is slow, so syncAfterMany does that once for all.
func syncOneOfMany(f *os.File) error { return unix.Fsync(int(f.Fd())) }

func syncAfterMany(f *os.File) error { return f.Sync() }
