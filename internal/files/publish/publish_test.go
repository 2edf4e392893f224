package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func TestPublishFollowsTheFolder(t *testing.T) {
	r := newRig(t)
	tree{"a": "one", "empty": "", "sub/b": "two", ".passby-0123456789abcdef-ABCDEFGHIJKL.tmp": "half"}.Write(r.Path)
	if report := r.publish(counts{added: 3}); report.Bytes != 6 {
		t.Errorf("%d bytes", report.Bytes)
	}
	r.news()
	r.publish(counts{unchanged: 3})
	check(os.Rename(filepath.Join(r.Path, "a"), filepath.Join(r.Path, "z")))
	tree{"sub/b": "2"}.Write(r.Path)
	r.publish(counts{added: 1, changed: 1, deleted: 1, unchanged: 1})
	log := r.news()
	if want := []string{"sub/b 2 false", "z 1 false", "a 2 true"}; !slices.Equal(log, want) {
		t.Errorf("changes %q, want %q", log, want)
	}
	tree{"a": "back"}.Write(r.Path)
	r.publish(counts{added: 1, unchanged: 3})
	r.equal(r.stored(), tree{"a": "back", "empty": "", "sub/b": "2", "z": "one"})
	if a, empty := r.latest("a").Version, r.latest("empty").Version; a != 3 || empty != 1 {
		t.Errorf("version %d after a tombstone at 2, and %d for a file left alone", a, empty)
	}
}

func TestSettledFilesAreNotReadAgain(t *testing.T) {
	r := newRig(t)
	tree{"a": "one"}.Write(r.Path)
	for !ondisk.StampOf(must(os.Stat(filepath.Join(r.Path, "a")))).Settled(time.Now(), time.Now()) {
		time.Sleep(10 * time.Millisecond)
	}
	var read int64
	r.Progress = func(_ int, bytes int64) { read = bytes }
	r.publish(counts{added: 1})
	if read != 3 {
		t.Errorf("the first run read %d bytes", read)
	}
	r.publish(counts{unchanged: 1})
	if read != 0 {
		t.Errorf("the second run read %d bytes", read)
	}
	r.arrive(messages.Certificate{Path: "a", Modified: longAgo}, "from the same key on another machine")
	r.publish(counts{changed: 1})
	r.equal(r.stored(), tree{"a": "one"})
	if r.latest("a").Version != 3 {
		t.Errorf("version %d does not heal the fork", r.latest("a").Version)
	}
}

func TestEditThatKeepsSizeAndTime(t *testing.T) {
	r := newRig(t)
	tree{"a": "0"}.Write(r.Path)
	name := filepath.Join(r.Path, "a")
	at := time.Now().Truncate(time.Second)
	check(os.Chtimes(name, at, at))
	r.publish(counts{added: 1})
	tree{"a": "1"}.Write(r.Path)
	check(os.Chtimes(name, at, at))
	r.publish(counts{changed: 1})
}

func TestMissingContentIsImportedWithoutANewVersion(t *testing.T) {
	r := newRig(t)
	tree{"a": "one"}.Write(r.Path)
	r.publish(counts{added: 1})
	c, key := r.latest("a"), noteKey(testChannel, idOf("a"))
	note := must(r.Store.Note(publishedTable, key))
	r.start(storage.NewMemory())
	must(r.Store.Accept(c, true))
	check(r.Store.PutNote(publishedTable, key, note))
	r.news()
	r.publish(counts{unchanged: 1})
	if changes := r.news(); !slices.Equal(changes, []string{"a 1 false"}) || r.stored()["a"] != "one" {
		t.Errorf("changes %+v", changes)
	}
}

func TestVersionThatArrivesDuringTheRead(t *testing.T) {
	r := newRig(t)
	tree{"a": "mine"}.Write(r.Path)
	r.Progress = func(int, int64) {
		if len(r.stored()) == 0 {
			r.arrive(messages.Certificate{Path: "a", Version: 6}, "from elsewhere")
		}
	}
	r.publish(counts{changed: 1})
	r.equal(r.stored(), tree{"a": "mine"})
	if r.latest("a").Version != 8 {
		t.Errorf("version %d", r.latest("a").Version)
	}
}

func TestOnlyTheSamePathDeletes(t *testing.T) {
	r := newRig(t)
	first, second := r.Path, t.TempDir()
	tree{"a": "1", "b": "2", "c": "3"}.Write(first)
	tree{"b": "other", "d": "4"}.Write(second)
	r.publish(counts{added: 3})
	r.Path = filepath.Join(second, "b")
	r.publish(counts{changed: 1})
	r.Path = filepath.Join(second, "d")
	r.publish(counts{added: 1})
	check(errors.Join(os.Remove(filepath.Join(first, "a")), os.Remove(filepath.Join(first, "b"))))
	r.Path = first + string(filepath.Separator)
	r.publish(counts{deleted: 1, unchanged: 1})
	r.equal(r.stored(), tree{"b": "other", "c": "3", "d": "4"})
}

func TestMissingOrEmptyFolderDeletesNothingUnlessAllowed(t *testing.T) {
	for _, empty := range []bool{false, true} {
		r := newRig(t)
		r.publish(counts{})
		tree{"sub/a": "1"}.Write(r.Path)
		r.publish(counts{added: 1})
		check(os.RemoveAll(r.Path))
		if empty {
			check(os.MkdirAll(filepath.Join(r.Path, "lost+found"), 0o777))
		}
		r.publishFails("allow-empty")
		r.equal(r.stored(), tree{"sub/a": "1"})
		r.AllowEmpty = true
		r.publish(counts{deleted: 1})
	}
}

func TestFolderThatVanishesDuringTheRun(t *testing.T) {
	r := newRig(t)
	tree{"a": "1", "b": "2"}.Write(r.Path)
	r.publish(counts{added: 2})
	r.Progress = func(int, int64) { _ = os.RemoveAll(r.Path) } // Windows refuses while a file is open
	r.publishFails("is missing")
	r.equal(r.stored(), tree{"a": "1", "b": "2"})
}

func TestDriveUnmountedBelowTheFolder(t *testing.T) {
	r := newRig(t)
	tree{"a": "1", "usb/x/b": "2"}.Write(r.Path)
	r.publish(counts{added: 2})
	key := noteKey(testChannel, idOf("usb/x/b"))
	check(r.Store.PutNote(publishedTable, key, notes.Encode(sighting{Source: notes.TagOf(r.Path), Mounted: true}, "")))
	check(os.RemoveAll(filepath.Join(r.Path, "usb", "x")))
	if got := r.publish(counts{unchanged: 1, failed: 1}).Failed[0]; got.Path != "usb" {
		t.Errorf("reported %+v", got)
	}
	r.AllowEmpty = true
	r.publish(counts{unchanged: 1, deleted: 1})
}

func TestNamesAreComposed(t *testing.T) {
	r := newRig(t)
	files := tree{"cafe\u0301/e\u0301": "decomposed"}
	files.Write(r.Path)
	r.publish(counts{added: 1})
	r.equal(r.stored(), tree{"caf\u00e9/\u00e9": "decomposed"})
	r.equal(filestest.Read(r.Path), files)

	tree{"cafe\u0301/\u00e9": "composed"}.Write(r.Path)
	if len(filestest.Read(r.Path)) == 1 {
		t.Skip("this disk cannot hold both forms")
	}
	if got := r.publish(counts{changed: 1, failed: 1}).Failed[0]; got.Path != "cafe\u0301/e\u0301" || !strings.Contains(got.Reason, "clashes") {
		t.Errorf("reported %+v", got)
	}
	r.equal(r.stored(), tree{"caf\u00e9/\u00e9": "composed"})
}

func TestHomeIsNeverEntered(t *testing.T) {
	r := newRig(t)
	tree{"a": "1", "home/key.pem": "secret"}.Write(r.Path)
	r.Publication.Skip = []string{filepath.Join(r.Path, "home")}
	r.publish(counts{added: 1, skipped: 1})
	r.Path = r.Publication.Skip[0]
	r.publishFails("own folder")
}

func TestChunkSizeAndDetailsCarryOver(t *testing.T) {
	r := newRig(t)
	tree{"a": "1"}.Write(r.Path)
	r.publish(counts{added: 1})
	r.ChunkSize = 64
	r.publish(counts{changed: 1})
	r.Details = map[string]string{"title": "One"}
	r.publish(counts{changed: 1})
	r.ChunkSize, r.Details = 0, nil
	r.publish(counts{unchanged: 1})
	tree{"a": "22"}.Write(r.Path)
	r.publish(counts{changed: 1})
	if c := r.latest("a"); c.Content.ChunkSize != 64 || c.Details["title"] != "One" {
		t.Errorf("%+v", c)
	}
	for _, test := range []struct {
		size           int64
		previous, want int
	}{{128 << 30, 0, 128 << 10}, {128<<30 + 1, 0, 256 << 10}, {1 << 30, 64, 128 << 10}, {1 << 50, 0, messages.MaxChunkSize}} {
		if got := ChunkSizeFor(test.size, test.previous); got != test.want {
			t.Errorf("%+v: got %d", test, got)
		}
	}
}

func TestBadPublications(t *testing.T) {
	for want, spoil := range map[string]func(*rig){
		"not absolute":   func(r *rig) { r.Path = "here" },
		"check the path": func(r *rig) { r.Path = filepath.Join(r.Path, "typo") },
		"channel name":   func(r *rig) { r.Ticket.Name = "a/b" },
		"chunk size":     func(r *rig) { r.ChunkSize = 5 },
		"details":        func(r *rig) { r.Details = map[string]string{"title": strings.Repeat("x", 9000)} },
		"store is closed": func(r *rig) {
			r.Progress = func(int, int64) { check(r.Store.Close()) }
		},
	} {
		r := newRig(t)
		tree{"a": "1"}.Write(r.Path)
		spoil(r)
		r.publishFails(want)
	}
}

func TestCancelledRunHandsOnWhatItDidAndDeletesNothing(t *testing.T) {
	r := newRig(t)
	tree{"b": "2", "c": "3"}.Write(r.Path)
	r.publish(counts{added: 2})
	tree{"a": "1"}.Write(r.Path)
	ctx, cancel := context.WithCancel(t.Context())
	r.news()
	r.Progress = func(files int, _ int64) {
		if files == 2 {
			cancel()
		}
	}
	report, err := r.Publish(ctx, r.Publication)
	if handed := len(r.news()); !errors.Is(err, context.Canceled) || report.Added != 1 || handed != 1 {
		t.Errorf("%+v, %v, %d handed on", report, err, handed)
	}
	r.equal(r.stored(), filestest.Read(r.Path))
}

func TestFileThatChangesWhileRead(t *testing.T) {
	text := strings.Repeat("x", 1000)
	shrink := func(path string, _ int) { check(os.Truncate(path, must(os.Stat(path)).Size()-1)) }
	grow := func(path string, _ int) { appendTo(path, "y") }
	rewriteAndGrow := func(path string, n int) {
		check(os.WriteFile(path, []byte(strings.Repeat(fmt.Sprint(n%10), 1001+n)), 0o666))
	}
	for name, test := range map[string]struct {
		edit  func(path string, n int)
		edits int
		want  tree
	}{
		"cut once":          {shrink, 1, tree{"a": text[1:]}},
		"cut all the time":  {shrink, 1000, tree{}},
		"appended to":       {grow, 1000, tree{"a": text}},
		"rewritten, longer": {rewriteAndGrow, 1000, tree{}},
	} {
		t.Run(name, func(t *testing.T) {
			r, edits := newRig(t), 0
			tree{"a": text}.Write(r.Path)
			r.ChunkSize = 500
			r.Progress = func(int, int64) {
				if edits < test.edits {
					test.edit(filepath.Join(r.Path, "a"), edits)
				}
				edits++
			}
			r.publish(counts{added: len(test.want), failed: 1 - len(test.want)})
			r.equal(r.stored(), test.want)
			if kept := must(r.Store.Verify(t.Context())).Bytes; kept != int64(len(test.want["a"])) {
				t.Errorf("the store keeps %d bytes", kept)
			}
		})
	}
}

func TestAFileBeyondTheLimitHoldsUpNoOther(t *testing.T) {
	r := newRig(t)
	r.maxFiles = 2
	r.start(r.Store)
	tree{"b": "1", "c": "2"}.Write(r.Path)
	r.publish(counts{added: 2})
	tree{"a": "new", "b": "edited"}.Write(r.Path)
	r.remove("c")
	r.publishFails("limit of 2 files")
	r.equal(r.stored(), tree{"b": "edited"})
	r.start(r.Store)
	r.troubled(`"a" is not published`)
	r.remove("a")
	r.publish(counts{unchanged: 1})
	r.troubled("")
}

func TestOnlyFrom(t *testing.T) {
	r, other := newRig(t), t.TempDir()
	only := func(path string, want bool) {
		t.Helper()
		if got := must(r.OnlyFrom(testChannel, path)); got != want {
			t.Fatalf("only from %s: %t", path, got)
		}
	}
	only(other, true)
	tree{"a": "1"}.Write(r.Path)
	r.publish(counts{added: 1})
	only(r.Path, true)
	only(other, false)
	check(r.upload("b", "2"))
	only(r.Path, false)
}

func TestExportsAreLeftOut(t *testing.T) {
	r := newRig(t)
	r.edit("a", "1")
	r.edit("in/edited", "the user's")
	r.publish(counts{added: 2})
	r.IsExport = func(path string, _ fs.FileInfo) bool { return filepath.Base(filepath.Dir(path)) == "in" }
	r.edit("in/edited", "exported again")
	r.edit("in/new", "2")
	r.publish(counts{unchanged: 1, deleted: 1, skipped: 1})
	r.equal(r.stored(), tree{"a": "1"})
}

func TestAMovedPublisherTakesOverItsOwnExports(t *testing.T) {
	r := newRig(t)
	r.IsExport = func(string, fs.FileInfo) bool { return true }
	for _, name := range []string{"a", "b", "c"} {
		r.arrive(messages.Certificate{Path: name, Modified: longAgo}, name)
		tree{name: name}.Write(r.Path)
		check(os.Chtimes(filepath.Join(r.Path, name), longAgo, longAgo))
	}
	r.publish(counts{unchanged: 3})
	r.remove("b")
	check(r.upload("c", "newer than its export"))
	r.publish(counts{unchanged: 1, deleted: 1, skipped: 1})
	r.equal(r.stored(), tree{"a": "a", "c": "newer than its export"})
}

func TestALongerRewriteIsNotTakenForAnAppend(t *testing.T) {
	for _, published := range []bool{false, true} { // a file that was just published is hashed before it is stored
		r, start := newRig(t), strings.Repeat("the same start ", 40)
		r.ChunkSize = 256
		tree{"a": start + "the old end"}.Write(r.Path)
		if published {
			r.publish(counts{added: 1})
		}
		rewrite := sync.OnceFunc(func() { tree{"a": start + "another end, and a longer one"}.Write(r.Path) })
		r.Progress = func(int, int64) { rewrite() }
		must(r.Publish(t.Context(), r.Publication))
		if got := r.stored()["a"]; got != start+"another end, and a longer one" && got != start+"the old end" {
			t.Errorf("published %q, which the file never was", got[len(start):])
		}
	}
}

func TestAFileThatDoesNotFitIsAnErrorOnlyIfItIsAlone(t *testing.T) {
	r, reading := newRig(t), false
	r.start(storage.NewFaulty(func(op storage.Op) error {
		if reading && op == storage.OpWrite {
			reading = false
			return storage.ErrFull
		}
		return nil
	}).Store)
	const bigSize = 100
	var read int64
	r.Progress = func(_ int, bytes int64) { reading, read = bytes-read == bigSize, bytes }
	tree{"big": strings.Repeat("x", bigSize)}.Write(r.Path)
	r.publishFails("the disk is full")
	read = 0
	tree{"small": "1"}.Write(r.Path)
	r.publish(counts{added: 1, failed: 1})
	r.troubled(`"big" is not published: the disk is full`)
}
