//go:build linux || darwin

package export

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

func TestExecutableBitAndNarrowedPermissions(t *testing.T) {
	r := newRig(t)
	r.arrive(messages.Certificate{Path: "a:b.", Executable: true}, "1")
	target := r.export("a:b.", Written).Target
	r.exported(tree{"a:b.": "1"})
	if !ondisk.Executable(must(os.Stat(target)).Mode()) {
		t.Error("not executable")
	}
	check(os.Chmod(target, 0o700))
	r.put("a:b.", "1")
	r.export("a:b.", Written)
	if must(os.Stat(target)).Mode() != 0o600 {
		t.Errorf("mode %v", must(os.Stat(target)).Mode())
	}
	r.arrive(messages.Certificate{Path: "a:b.", Executable: true}, "2")
	r.export("a:b.", Written)
	if must(os.Stat(target)).Mode() != 0o700 {
		t.Errorf("mode %v", must(os.Stat(target)).Mode())
	}
}

func TestLinksInTheExportFolderAreNotFollowed(t *testing.T) {
	r := newRig(t)
	r.put("sub/a", "one")
	r.put("sub/b", "one")
	r.exportPending()
	outside := filepath.Join(t.TempDir(), "moved")
	check(errors.Join(os.Rename(r.out+"/sub", outside), os.Symlink(outside, r.out+"/sub"), os.Symlink(outside+"/a", r.out+"/c")))
	r.put("sub/a", "two")
	r.delete("sub/b")
	r.put("c", "three")
	r.exportPending()
	r.equal(filestest.Read(outside), tree{"a": "one", "b": "one"})
	r.exported(tree{"sub": "special", "sub.passby/a": "two", "c": "special", "c.passby": "three"})
}

func TestWriteThatFailsHalfWayKeepsTheOldVersion(t *testing.T) {
	r := newRig(t)
	r.put("a", "one")
	r.export("a", Written)
	const most = 32 << 20 // the limit also binds the log of opened files that go test keeps, which has megabytes
	text := strings.Repeat("x", most+1<<20)
	r.put("a", text)
	var limit syscall.Rlimit
	check(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: most, Max: limit.Max}))
	outcomes := must(r.exporter.Export(t.Context(), r.pending()))
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	if !errors.Is(outcomes[0].Err, syscall.EFBIG) {
		t.Errorf("%+v", outcomes)
	}
	r.equal(filestest.Read(r.out), tree{"a": "one"})
	r.exportPending()
	r.exported(tree{"a": text})
}

// Each disk has its own range. A time beyond it becomes the nearest, and never wraps round.
func TestFarTimesKeepTheirOrder(t *testing.T) {
	r := newRig(t)
	last := int64(math.MinInt64)
	for _, year := range []int{-5000, 1, 1600, 1969, 2020, 2300, 11476, 1e9} {
		signed := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)
		r.arrive(messages.Certificate{Path: "a", Modified: signed}, strconv.Itoa(year%2))
		got := must(os.Stat(r.export("a", Written).Target)).ModTime().Unix()
		if got < last || got < min(signed.Unix(), math.MaxInt32) || got > max(signed.Unix(), 0) {
			t.Errorf("the year %d became %v", year, time.Unix(got, 0))
		}
		last = got
	}
}
