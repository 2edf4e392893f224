package export

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/passby-net/passby/messages"
)

func TestDrivesThatTakeTurnsBothCatchUp(t *testing.T) {
	for _, keepMarks := range [][2]bool{{true, true}, {true, false}, {false, true}, {false, false}} {
		r := newRig(t)
		check(errors.Join(os.Mkdir(r.out, 0o777), os.Mkdir(r.out+"-away", 0o777)))
		turn := 0
		swap := func() {
			check(errors.Join(os.Rename(r.out, r.out+"-x"), os.Rename(r.out+"-away", r.out), os.Rename(r.out+"-x", r.out+"-away")))
			turn++
			r.exporter.setMark = setMark
			if !keepMarks[turn%2] {
				r.exporter.setMark = noMarks
			}
			before := r.exporter.Epoch()
			r.exportPending()
			if r.exporter.Epoch() == before && identityAt(r.out) != (identity{}) {
				t.Error("the other folder was not noticed")
			}
		}
		r.put("a", "one")
		r.put("b", "one")
		swap()
		swap()
		r.put("a", "two")
		r.delete("b")
		for range 2 {
			swap()
			r.exported(tree{"a": "two"})
		}
	}
}

func TestFirstReleasesBareMountPointIsToldFromAnEmptiedFolder(t *testing.T) {
	r := newRig(t)
	r.put("a", "one")
	r.exportPending()
	r.asReleased("a", "one")
	r.arrive(messages.Certificate{Path: messages.SealPath, Deleted: true, Modified: time.Now().Add(-time.Hour)}, "")
	check(os.RemoveAll(r.out))
	above := filepath.Dir(r.out)
	check(os.Chtimes(above, longAgo, longAgo))
	if _, err := r.exporter.Export(t.Context(), nil); !errors.Is(err, ErrUnplugged) || !isEmpty(above) {
		t.Fatalf("under a bare mount point: %v", err)
	}
	check(os.Chtimes(above, time.Now(), time.Now()))
	r.export("a", Written)
}

func TestLinkToAMissingFolderIsNotFollowed(t *testing.T) {
	r := newRig(t)
	bare := t.TempDir()
	if err := os.Symlink(filepath.Join(bare, "inbox"), r.out); err != nil {
		t.Skip(err)
	}
	if _, err := r.exporter.Export(t.Context(), nil); err == nil || !isEmpty(bare) {
		t.Errorf("the link's target was made: %v", err)
	}
	if got, want := resolve(filepath.Join(r.out, "a")), filepath.Join(must(filepath.EvalSymlinks(bare)), "inbox", "a"); got != want {
		t.Errorf("resolved to %s, want %s", got, want)
	}
}
