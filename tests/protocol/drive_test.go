package protocol

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

type tree = filestest.Tree

// An exportScene has a receiver that has exported a channel, and has a drive.
type exportScene struct {
	*scene
	source, receiver *world.Host
	ticket           messages.Ticket
	drive            *world.Drive
	mountPoint, dir  string
}

// newExportScene takes paths within a temporary folder.
func newExportScene(t *testing.T, mountPoint, dir string, files tree) *exportScene {
	top := t.TempDir()
	s := &exportScene{scene: newScene(t, 1, air.Flat), mountPoint: filepath.Join(top, mountPoint), dir: filepath.Join(top, dir)}
	s.source, s.receiver = s.host(), s.host()
	var err error
	s.drive, err = s.receiver.NewDrive(s.mountPoint)
	s.must(err)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		s.ticket = s.put(s.source, "c", name, []byte(files[name]))
	}
	s.export()
	s.air.Everyone(0)
	s.finish(time.Minute, s.receiver)
	s.has(s.dir, files)
	return s
}

func (s *exportScene) export() {
	s.must(s.receiver.Subscribe(s.t.Context(), s.ticket, actors.SubscribeOptions{To: s.dir}))
}

func (s *scene) has(dir string, want tree) {
	s.t.Helper()
	if got := filestest.Read(dir); !maps.Equal(got, want) {
		s.t.Fatalf("%s has %.40q, want %.40q", dir, got, want)
	}
}

func (s *exportScene) troubled(want string) {
	s.t.Helper()
	if ch := s.channels(s.receiver)[0]; ch.Complete || !strings.Contains(ch.Trouble, want) {
		s.t.Fatalf("complete is %v and trouble is %q, want %q in it", ch.Complete, ch.Trouble, want)
	}
}

// exported maps each file to the name, within the folder, at which the receiver says that it stands.
func (s *exportScene) exported() map[string]string {
	files, err := s.receiver.Files(s.t.Context(), "c")
	s.must(err)
	names := map[string]string{}
	for _, f := range files {
		names[f.Path] = filepath.ToSlash(strings.TrimPrefix(f.Exported, s.dir+string(filepath.Separator)))
	}
	return names
}

func TestUnpluggedDrivePausesItsExport(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name, mountPoint, dir string
		vanishes              bool
	}{
		{"folder is the mount point", "usb", "usb", false},
		{"folder is on the drive", "usb", "usb/in/box", false},
		{"mount point vanishes", "media/X", "media/X/inbox", true},
		{"drive is within the folder", "inbox/sub", "inbox", false},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			s := newExportScene(t, test.mountPoint, test.dir, tree{"sub/a": "old", "sub/b": "doomed", "sub/c": "kept"})
			s.must(s.drive.Unplug())
			if test.vanishes {
				s.must(os.Remove(s.mountPoint))
			}
			s.troubled("no drive is mounted")

			large := string(s.RandomBytes(2 * MB))
			s.put(s.source, "c", "sub/a", []byte("new"))
			s.put(s.source, "c", "sub/d/large", []byte(large))
			s.must(s.source.Delete(t.Context(), "c", "sub/b"))
			s.Run(10 * time.Second)
			s.restart(s.receiver)
			s.export()
			s.Run(10 * time.Minute)
			s.troubled("no drive is mounted")
			if got := s.exported(); !maps.Equal(got, map[string]string{"sub/a": "", "sub/c": "", "sub/d/large": ""}) {
				t.Errorf("said to be exported: %q", got)
			}
			if _, err := os.Stat(s.mountPoint); test.vanishes && err == nil {
				t.Error("the mount point was made again")
			}

			s.must(s.drive.Plug())
			s.Run(2 * time.Second)
			s.has(s.dir, tree{"sub/a": "new", "sub/c": "kept", "sub/d/large": large})
			if ch := s.channels(s.receiver)[0]; !ch.Complete {
				t.Errorf("%+v", ch)
			}
		})
	}
}

func TestDriveThatIsGoneForGood(t *testing.T) {
	t.Parallel()
	s := newExportScene(t, "usb", "usb/inbox", tree{"a": "1"})
	s.must(s.drive.Unplug())
	s.troubled(filepath.Join("usb", ".passby-no-drive"))
	tree{".passby-no-drive": ""}.Write(s.mountPoint)
	s.finish(2*time.Second, s.receiver)
	s.has(s.mountPoint, tree{"inbox/a": "1"})
}

func TestChangesToTheFolderAreNoticed(t *testing.T) {
	t.Parallel()
	files := tree{"deleted": "1", "edited": "22", "truncated": "333"}
	s := newExportScene(t, "usb", "usb/inbox", files)
	s.must(os.RemoveAll(s.dir))
	s.Run(61 * time.Second) // nobody asks
	s.has(s.dir, files)

	s.must(os.Remove(filepath.Join(s.dir, "deleted")))
	if !s.channels(s.receiver)[0].Complete {
		t.Error("not complete")
	}
	s.has(s.dir, files)

	edited := filepath.Join(s.dir, "edited")
	before, err := os.Stat(edited)
	s.must(err)
	time.Sleep(20 * ms) // a tick of the disk's clock
	tree{"edited": "XX", "truncated": "3"}.Write(s.dir)
	s.must(os.Chtimes(edited, before.ModTime(), before.ModTime()))
	if got := s.exported(); !maps.Equal(got, map[string]string{"deleted": "deleted", "edited": "", "truncated": ""}) {
		t.Errorf("said to be exported: %q", got)
	}
	s.Run(ms)
	s.has(s.dir, tree{"deleted": "1", "edited": "XX", "edited.passby": "22", "truncated": "3", "truncated.passby": "333"})

	written := s.receiver.Counters().FilesExported
	s.must(os.Chmod(edited+".passby", 0o600))
	s.Run(10 * time.Minute)
	if got := s.exported()["edited"]; got != "edited.passby" || s.receiver.Counters().FilesExported != written {
		t.Errorf("after a chmod, the file is at %q, or was written again", got)
	}
}

func TestNodeWithoutRadiosLooksAtTheFolder(t *testing.T) {
	t.Parallel()
	s := newExportScene(t, "other", "inbox", tree{"a": "1", "b": "2"})
	s.must(s.receiver.Stop())
	s.receiver = s.NewHost()
	s.receiver.Store = s.hosts[1].Store
	s.must(s.receiver.Start())
	if ch := s.channels(s.receiver)[0]; !ch.Complete {
		t.Errorf("%+v", ch)
	}
	s.must(os.Remove(filepath.Join(s.dir, "b")))
	s.troubled(`"b"`)
	s.has(s.dir, tree{"a": "1"})
}

func TestFileThatDoesNotFitHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := newExportScene(t, "usb", "usb", tree{"a": "1"})
	s.drive.MaxFileSize = MB
	large := string(s.RandomBytes(2 * MB))
	s.put(s.source, "c", "large", []byte(large))
	s.put(s.source, "c", "small", []byte("2"))
	s.Run(time.Minute)
	s.troubled(`"large": file too large`)
	s.has(s.dir, tree{"a": "1", "small": "2"})

	s.drive.Full = true
	s.put(s.source, "c", "a", []byte("3"))
	s.must(s.source.Delete(t.Context(), "c", "small"))
	s.Run(time.Minute)
	s.troubled(`"a": no space`)
	s.has(s.dir, tree{"a": "1"})

	s.drive.Full, s.drive.MaxFileSize = false, 0
	s.Run(3 * time.Second)
	s.has(s.dir, tree{"a": "3", "large": large})
}

func TestDeletedFileLeavesNoDraft(t *testing.T) {
	t.Parallel()
	s := newExportScene(t, "usb", "usb", tree{"a": "1"})
	entries := func() int {
		all, err := os.ReadDir(s.dir)
		s.must(err)
		return len(all)
	}
	s.put(s.source, "c", "large", s.RandomBytes(8*MB))
	s.until(time.Minute, "the draft appears", func() bool { return entries() == 2 })
	s.must(s.source.Delete(t.Context(), "c", "large"))
	s.Run(2 * time.Second)
	if entries() != 1 {
		t.Error("the draft is still there")
	}
}

func TestUnfinishedChannelNamesItsUnpluggedDriveAtOnce(t *testing.T) {
	t.Parallel()
	s := newExportScene(t, "usb", "usb", tree{"a": "1"})
	s.put(s.source, "c", "large", s.RandomBytes(8*MB))
	s.Run(500 * ms)
	s.must(s.source.Stop())
	s.Run(time.Minute)
	if ch := s.channels(s.receiver)[0]; ch.Files != 2 || ch.WholeFiles != 1 || ch.Trouble != "" {
		t.Fatalf("before the drive goes: %+v", ch)
	}
	s.must(s.drive.Unplug())
	s.troubled("no drive is mounted")
}

// settle has each host publish its folder as the channel named after it, until long after the last change.
func (s *scene) settle(folders map[*world.Host]string) {
	for round := range 6 {
		for _, h := range s.hosts {
			p, err := h.Publish(s.t.Context(), s.name(h), folders[h], actors.PublishOptions{AllowEmpty: true})
			s.must(err)
			if round > 3 && p.Added+p.Changed+p.Deleted > 0 {
				s.t.Fatalf("%s still publishes changes: %+v", s.name(h), p)
			}
		}
		s.Run(2 * time.Minute)
	}
}

func (s *scene) exportTo(h, publisher *world.Host, dir string) {
	ticket := messages.Ticket{Publisher: messages.PublicKeyOf(publisher.Key), Name: s.name(publisher)}
	s.must(h.Subscribe(s.t.Context(), ticket, actors.SubscribeOptions{To: dir}))
}

func TestExportInsideItsOwnSourceDoesNotBreed(t *testing.T) {
	t.Parallel()
	s, dir := newScene(t, 1, air.Flat), t.TempDir()
	a := s.host()
	tree{"a": "1"}.Write(dir)
	s.exportTo(a, a, filepath.Join(dir, "copy"))
	s.settle(map[*world.Host]string{a: dir})
	s.has(dir, tree{"a": "1", "copy/a": "1"})
}

func TestOneFolderSharedBothWaysSettles(t *testing.T) {
	t.Parallel()
	s, dirA, dirB := newScene(t, 1, air.Flat), t.TempDir(), t.TempDir()
	a, b := s.host(), s.host()
	folders := map[*world.Host]string{a: dirA, b: dirB}
	s.air.Everyone(0)
	tree{"a": "A1", "gone": "A1"}.Write(dirA)
	tree{"sub/b": "B1"}.Write(dirB)
	s.exportTo(a, b, dirA)
	s.exportTo(b, a, dirB)
	s.settle(folders)
	s.has(dirA, tree{"a": "A1", "gone": "A1", "sub/b": "B1"})
	s.has(dirB, tree{"a": "A1", "gone": "A1", "sub/b": "B1"})

	s.must(os.Remove(filepath.Join(dirA, "gone")))
	tree{"a": "B2", "sub/b": "B2"}.Write(dirB)
	s.settle(folders)
	s.has(dirA, tree{"a": "A1", "a.passby": "B2", "sub/b": "B2"})
	s.has(dirB, tree{"a": "B2", "a.passby": "A1", "sub/b": "B2"})

	s.must(os.Remove(filepath.Join(dirA, "a")))
	s.settle(folders)
	s.has(dirA, tree{"a": "B2", "sub/b": "B2"})
	s.has(dirB, tree{"a": "B2", "sub/b": "B2"})
}
