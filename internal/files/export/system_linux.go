package export

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func renameExclusive(fromFolder int, from string, toFolder int, to string) error {
	return unix.Renameat2(fromFolder, from, toFolder, to, unix.RENAME_NOREPLACE)
}

// reserve fails at once if size will not fit, instead of filling the disk to find out.
func reserve(f *os.File, size int64) error {
	err := unix.Fallocate(int(f.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size)
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, unix.EFBIG) {
		return err
	}
	return nil
}

// startWriteback is only a hint; the sync that follows reports any error.
func startWriteback(f *os.File, offset, n int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, n, unix.SYNC_FILE_RANGE_WRITE)
}

// finishWriteback waits for a range to be written, and drops it from the cache.
// A disk error is reported once only, so the sync that follows would miss it.
func finishWriteback(f *os.File, offset, n int64) error {
	if err := unix.SyncFileRange(int(f.Fd()), offset, n, unix.SYNC_FILE_RANGE_WAIT_BEFORE); err != nil && !unsupported(err) {
		return err
	}
	_ = unix.Fadvise(int(f.Fd()), offset, n, unix.FADV_DONTNEED)
	return nil
}

func syncOneOfMany(f *os.File) error { return f.Sync() }

func syncAfterMany(*os.File) error { return nil }
