//go:build linux || darwin

package publish

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestLinksAndSpecialFilesAreSkipped(t *testing.T) {
	r := newRig(t)
	dir, links := r.Path, t.TempDir()
	tree{"a": "1"}.Write(dir)
	check(errors.Join(os.Symlink("a", dir+"/link"), os.Symlink(".", dir+"/loop"), syscall.Mkfifo(dir+"/pipe", 0o666),
		os.Symlink(dir, links+"/folder"), os.Symlink(dir+"/a", links+"/file")))
	r.Path = links + "/folder"
	want := []Problem{{"link", "a symbolic link"}, {"loop", "a symbolic link"}, {"pipe", "a named pipe"}}
	if got := r.publish(counts{added: 1, skipped: 3}).Skipped; !slices.Equal(got, want) {
		t.Errorf("skipped %v", got)
	}
	r.Path = links + "/file"
	r.publish(counts{added: 1})
	r.equal(r.stored(), tree{"a": "1", "file": "1"})
	r.Path = dir + "/pipe"
	r.publishFails("a named pipe")
}

func TestUnreadableFilesAreNamedAndNotDeleted(t *testing.T) {
	if os.Getuid() == 0 {
		t.Skip("root can read everything")
	}
	r := newRig(t)
	files := tree{"a": "1", "b": "2", "closed/c": "3", "listable/sub/d": "4"}
	files.Write(r.Path)
	r.publish(counts{added: 4})
	for name, mode := range map[string]os.FileMode{"b": 0, "closed": 0, "listable": 0o400} {
		check(os.Chmod(filepath.Join(r.Path, name), mode))
		defer func() { check(os.Chmod(filepath.Join(r.Path, name), 0o700)) }()
	}
	for i, got := range r.publish(counts{unchanged: 1, failed: 3}).Failed {
		if got.Path != []string{"b", "closed", "listable/sub"}[i] || !strings.Contains(got.Reason, "permission denied") {
			t.Errorf("reported %+v", got)
		}
	}
	r.equal(r.stored(), files)
}

func TestNameThatIsNotUTF8(t *testing.T) {
	r := newRig(t)
	if err := os.WriteFile(r.Path+"/caf\xe9", nil, 0o666); err != nil {
		t.Skip(err)
	}
	tree{"a": "1"}.Write(r.Path)
	if got := r.publish(counts{added: 1, failed: 1}).Failed[0]; got.Path != `"caf\xe9"` || !strings.Contains(got.Reason, "UTF-8") {
		t.Errorf("reported %+v", got)
	}
}

func TestExecutableBitIsSigned(t *testing.T) {
	r := newRig(t)
	tree{"a": "1"}.Write(r.Path)
	check(os.Chmod(r.Path+"/a", 0o755))
	r.publish(counts{added: 1})
	first := r.latest("a")
	check(os.Chmod(r.Path+"/a", 0o644))
	r.publish(counts{changed: 1})
	if !first.Executable || r.latest("a").Executable {
		t.Errorf("executable: first %t, then %t", first.Executable, r.latest("a").Executable)
	}
}

func TestALinkToTheFolderIsTheSameSource(t *testing.T) {
	r, link := newRig(t), filepath.Join(t.TempDir(), "link")
	tree{"a": "1", "b": "2"}.Write(r.Path)
	r.publish(counts{added: 2})
	check(os.Symlink(r.Path, link))
	r.Path = link
	r.remove("b")
	r.publish(counts{unchanged: 1, deleted: 1})
	if !must(r.OnlyFrom(testChannel, link)) {
		t.Error("the link counts as another source")
	}
}
