//go:build linux || darwin

package export

import (
	"math"
	"os"
	"path"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const markName = "user.passby"

// setMark attaches a few bytes to f, and reports whether the disk keeps such things.
func setMark(f *os.File, mark []byte) bool {
	return unix.Fsetxattr(int(f.Fd()), markName, mark, 0) == nil
}

func markOf(f *os.File) []byte {
	mark := make([]byte, 128)
	n, err := unix.Fgetxattr(int(f.Fd()), markName, mark)
	if err != nil {
		return nil
	}
	return mark[:n]
}

func markAt(path string) []byte {
	mark := make([]byte, 128)
	n, err := unix.Lgetxattr(path, markName, mark)
	if err != nil {
		return nil
	}
	return mark[:n]
}

// setModified is Chtimes for any year. The system takes the nearest time that the disk can hold.
func setModified(root *os.Root, name string, t time.Time) error {
	if runtime.GOOS == "darwin" { // it counts in nanoseconds, and would overflow
		t = clamp(t, time.Unix(0, math.MinInt64), time.Unix(0, math.MaxInt64))
	}
	at, err := unix.TimeToTimespec(t)
	if err != nil { // seconds have 32 bits here
		at = unix.NsecToTimespec(clamp(t, time.Unix(math.MinInt32, 0), time.Unix(math.MaxInt32, 0)).UnixNano())
	}
	folder, err := root.OpenFile(path.Dir(name), os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	return unix.UtimesNanoAt(int(folder.Fd()), path.Base(name), []unix.Timespec{at, at}, unix.AT_SYMLINK_NOFOLLOW)
}

// renameToNew does not replace a file made since the caller looked, if the disk can promise that.
func renameToNew(root *os.Root, from, to string) error {
	var folders [2]int
	for i, name := range []string{from, to} {
		f, err := root.OpenFile(path.Dir(name), os.O_RDONLY|syscall.O_DIRECTORY, 0)
		if err != nil {
			return err
		}
		defer func() { _ = f.Close() }()
		folders[i] = int(f.Fd())
	}
	err := renameExclusive(folders[0], path.Base(from), folders[1], path.Base(to))
	if unsupported(err) {
		return root.Rename(from, to)
	}
	return err
}
