package export

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
)

func TestChangedFolderStartsAScanButChurnIsPaced(t *testing.T) {
	r := newRig(t)
	s, now := NewSchedule(r.exporter), longAgo
	work := func() {
		for more := true; more; more = s.HasWork() {
			s.Step(t.Context(), func() time.Time { return now })
		}
	}
	busyWhenAsked := func() bool {
		defer work()
		s.Asked(now, false)
		s.Step(t.Context(), func() time.Time { return now })
		return s.Status().Busy
	}
	r.put("sub/a", "one")
	r.put("other/b", "two")
	work()
	if busyWhenAsked() {
		t.Error("its own writes start a scan")
	}
	time.Sleep(20 * time.Millisecond) // a tick of the disk's clock
	for range 2 {
		check(os.Remove(filepath.Join(r.out, "sub", "a")))
		check(os.Chtimes(filepath.Join(r.out, "sub"), longAgo, longAgo))
		if !busyWhenAsked() {
			t.Error("a missing file goes unnoticed")
		}
		r.equal(filestest.Read(r.out), tree{"sub/a": "one", "other/b": "two"})
	}
	tree{"sub/mine": ""}.Write(r.out)
	check(os.Chtimes(filepath.Join(r.out, "sub"), longAgo, longAgo))
	if !busyWhenAsked() {
		t.Error("a changed folder is not scanned")
	}
	tree{"sub/mine too": ""}.Write(r.out)
	if busyWhenAsked() {
		t.Error("a scan that found nothing is repeated at once")
	}
	check(os.Remove(filepath.Join(r.out, "other", "b")))
	if !busyWhenAsked() {
		t.Error("the user's files in one folder hide a missing file in another")
	}
}
