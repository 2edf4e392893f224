package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const chunk = 128 << 10

// A folder is one that is published. No two writes to it have the same bytes or the same time.
type folder struct {
	t      *testing.T
	dir    string
	random *rand.ChaCha8
	clock  time.Time
}

func newFolder(t *testing.T, sizes map[string]int) *folder {
	f := &folder{t: t, dir: t.TempDir(), clock: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)}
	f.random = rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, t.Name(), sizes)))
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		f.write(name, 0, sizes[name])
	}
	return f
}

// newMixedFolder has a file on each side of the sizes at which the code takes another path.
func newMixedFolder(t *testing.T) *folder {
	f := newFolder(t, map[string]int{
		"empty":        0,
		"one byte":     1,
		"north/é.txt":  3000,
		"north/run.sh": 20,
		"one chunk":    chunk,
		"log":          chunk + 1,
		"large":        1<<20 + 12345, // exported while it arrives
		"huge":         33*chunk + 1,  // its hash tree has two levels
	})
	check(t, os.Chmod(f.path("north/run.sh"), 0o755))
	return f
}

// edit changes a mixed folder in every way: five files change, one is deleted, one is renamed and one is new.
func (f *folder) edit() {
	f.write("large", 3*chunk+5, 100)
	f.write("log", chunk+1, 5000)
	f.write("empty", 0, 10)
	f.write("north/é.txt", 0, 3000)
	check(f.t, os.Truncate(f.path("huge"), 2*chunk))
	f.touch("huge")
	f.remove("one byte")
	check(f.t, os.Rename(f.path("one chunk"), f.path("north/renamed")))
	f.write("south/new", 0, 70_000)
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// write puts new bytes at an offset of a file, which it makes if need be.
func (f *folder) write(name string, offset int64, size int) {
	data := make([]byte, size)
	must(f.random.Read(data))
	check(f.t, os.MkdirAll(filepath.Dir(f.path(name)), 0o777))
	file := must(os.OpenFile(f.path(name), os.O_WRONLY|os.O_CREATE, 0o666))
	must(file.WriteAt(data, offset))
	check(f.t, file.Close())
	f.touch(name)
}

func (f *folder) touch(name string) {
	f.clock = f.clock.Add(time.Minute)
	check(f.t, os.Chtimes(f.path(name), f.clock, f.clock))
}

func (f *folder) remove(name string) { check(f.t, os.Remove(f.path(name))) }

// difference says how a copy differs from the folder, or returns "".
func (f *folder) difference(dir string) string {
	whatTravels := func(path string, info fs.FileInfo) string {
		data, err := os.ReadFile(path)
		return fmt.Sprintf("%d bytes, %.8x, modified %d, executable %v, %v", len(data), sha256.Sum256(data), info.ModTime().Unix(), info.Mode()&0o100 != 0, err)
	}
	if got, want := survey(dir, whatTravels), survey(f.dir, whatTravels); got != want {
		return fmt.Sprintf("%s holds\n%s\nand not\n%s", dir, got, want)
	}
	return ""
}

// inodes describes a folder's files in a way that changes if any is exported again, since that makes a new file.
func inodes(dir string) string {
	return survey(dir, func(_ string, info fs.FileInfo) string {
		return fmt.Sprint(info.Sys().(*syscall.Stat_t).Ino)
	})
}

// survey returns a line for each file in dir. Errors are lines too, since an export may be changing.
func survey(dir string, describe func(path string, info fs.FileInfo) string) string {
	var lines []string
	_ = filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			lines = append(lines, err.Error())
		} else if !info.IsDir() {
			lines = append(lines, strings.TrimPrefix(path, dir)+": "+describe(path, info))
		}
		return nil
	})
	return strings.Join(lines, "\n")
}
