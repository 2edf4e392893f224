package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func noMarks(*os.File, []byte) bool { return false }

// likeFAT folds case, drops trailing dots, and refuses to make names with a colon.
func likeFAT(name string, creating bool) (string, error) {
	if strings.Contains(name, ":") {
		if creating {
			return "", syscall.EINVAL
		}
		return "", fs.ErrNotExist
	}
	if name != "." {
		name = strings.TrimRight(name, ".")
	}
	return strings.ToLower(name), nil
}

// onBothDisks runs a test with marks, if this disk keeps them, and without.
func onBothDisks(t *testing.T, test func(*rig)) {
	t.Run("marks", func(t *testing.T) { test(newRig(t)) })
	t.Run("no marks", func(t *testing.T) {
		r := newRig(t)
		r.exporter.setMark = noMarks
		test(r)
	})
}

func TestExportWritesReplacesAndRemoves(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		tree{"mine/note": ""}.Write(r.out)
		check(os.Remove(filepath.Join(r.out, "mine", "note")))
		const name = "mine/made/deep/a"
		for _, text := range []string{"", "one", "two", strings.Repeat("large", writebackWindow/3)} {
			r.put(name, text)
			o := r.export(name, Written)
			if o.Target != filepath.Join(r.out, name) || o.Size != int64(len(text)) || !must(os.Stat(o.Target)).ModTime().Equal(longAgo) {
				r.Errorf("%+v", o)
			}
			r.export(name, Unchanged)
			r.exported(tree{name: text})
		}
		r.delete(name)
		r.export(name, Removed)
		r.export(name, Unchanged)
		r.export("unknown", Unchanged)
		r.exported(tree{"mine/": ""})
		for note, err := range r.Store.Notes(exportedTable, nil) {
			r.Errorf("a note is left: %q, %v", note.Key, err)
		}
	})
}

func TestOldVersionStaysUntilTheNewIsWhole(t *testing.T) {
	r := newRig(t)
	r.put("a", "one")
	next := messages.Certificate{Path: "a", Version: 2, Content: messages.Content{Size: 9, ChunkSize: 64}}
	check(next.Sign(testKey, "test"))
	must(r.Store.Accept(&next, true))
	if o := r.export("a", Written); o.Version != 1 {
		t.Errorf("%+v", o)
	}
	must(r.Store.SetWanted(testChannel, idOf("a"), false))
	r.export("a", Unchanged)
	r.exported(tree{"a": "one"})
}

func TestUsersFilesAreKept(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		tree{"a.txt": "mine"}.Write(r.out)
		r.put("a.txt", "one")
		if o := r.export("a.txt", KeptBoth); !strings.Contains(o.Note, "a.passby.txt") {
			r.Errorf("%+v", o)
		}
		r.put("a.txt", "two")
		r.export("a.txt", KeptBoth)
		r.exported(tree{"a.txt": "mine", "a.passby.txt": "two"})

		tree{"a.passby.txt": "2!!"}.Write(r.out) // the same size, and the same time
		check(os.Chtimes(filepath.Join(r.out, "a.passby.txt"), longAgo, longAgo))
		r.put("a.txt", "three")
		r.export("a.txt", KeptBoth)
		r.exported(tree{"a.txt": "mine", "a.passby.txt": "2!!", "a.passby-2.txt": "three"})

		check(os.Remove(filepath.Join(r.out, "a.txt")))
		r.exportPending()
		r.exported(tree{"a.txt": "three", "a.passby.txt": "2!!"})

		tree{"a.txt": "THREE"}.Write(r.out)
		r.delete("a.txt")
		r.export("a.txt", KeptChanged)
		r.exported(tree{"a.txt": "THREE", "a.passby.txt": "2!!"})
	})
}

func TestUsersEqualCopyServesButStaysTheirs(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		tree{"a": "one", "b": "one"}.Write(r.out)
		r.put("a", "one")
		r.put("b", "one")
		r.exportPending()
		r.exported(tree{"a": "one", "b": "one"})
		r.put("a", "two")
		r.export("a", KeptBoth)
		r.delete("b")
		r.export("b", KeptChanged)
		r.exported(tree{"a": "one", "a.passby": "two", "b": "one"})
	})
}

func TestPendingRestoresAndSweeps(t *testing.T) {
	r := newRig(t)
	r.put("a", "1")
	r.put("sub/b", "2")
	r.exportPending()
	check(os.RemoveAll(filepath.Join(r.out, "sub")))
	others := newTempName(testChannel + 1)
	tree{newTempName(testChannel): "half", others: "in use"}.Write(r.out)
	r.exporter = newExporter(r.Store, r.out)
	if ids := r.pending(); len(ids) != 1 || ids[0] != idOf("sub/b") {
		t.Errorf("pending %v", ids)
	}
	r.exportPending()
	r.exported(tree{"a": "1", "sub/b": "2", others: "in use"})
}

// crash exports a file, and loses all in the store but the notes that were flushed before it appeared.
func (r *rig) crash(name string, want Action) {
	survivor, marks := storage.NewMemory(), r.exporter.setMark
	marked, saved := false, false
	r.exporter.setMark = func(f *os.File, mark []byte) bool {
		marked = marks(f, mark)
		return marked
	}
	r.exporter.admit = func(name string, creating bool) (string, error) {
		if creating && !marked && !saved {
			for note, err := range r.Store.Notes(exportedTable, nil) {
				check(errors.Join(err, survivor.PutNote(exportedTable, note.Key, note.Value)))
			}
			saved = true
		}
		return name, nil
	}
	r.export(name, want)
	r.Store, r.exporter = survivor, newExporter(survivor, r.out)
	r.exporter.setMark = marks
}

func TestCrashLeavesNoFolderOrAsideBehind(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		r.put("made/deep/a", "one")
		r.crash("made/deep/a", Written)
		r.delete("made/deep/a")
		r.export("made/deep/a", Removed)
		r.exported(tree{})

		tree{"b": "mine"}.Write(r.out)
		r.put("b", "one")
		r.crash("b", KeptBoth)
		check(os.Remove(filepath.Join(r.out, "b")))
		r.put("b", "two")
		r.export("b", Written)
		r.exported(tree{"b": "two"})
	})
}

func TestSameSeesThroughInodesThatDifferBySpelling(t *testing.T) {
	r := newRig(t)
	tree{"folded": "", "alias": ""}.Write(r.out)
	d := must(r.exporter.open())
	defer func() { check(d.root.Close()) }()
	d.admit = func(name string, _ bool) (string, error) { return strings.ReplaceAll(name, "FOLDED", "alias"), nil }
	if !d.same("folded", "FOLDED") || d.same("folded", "alias") {
		t.Error("a name that is not listed is taken for a file of its own, or the reverse")
	}
	tree{"sub/a": "", "sub/A": "", "SUB/a": ""}.Write(r.out)
	if folds := len(filestest.Read(r.out)) == 3; d.same("sub/a", "sub/A") != folds || d.same("sub/a", "SUB/a") != folds {
		t.Errorf("wrong on a disk where folding is %v", folds)
	}
}

func TestOwnWriteIsKnownAfterACrash(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		for i, test := range []struct {
			next func(name string)
			want Action
		}{
			{func(name string) { r.put(name, "one") }, Unchanged},
			{func(name string) { r.put(name, "a version that the store never saw whole") }, Written},
			{r.delete, Removed},
			{func(name string) { tree{name: "1!!"}.Write(r.out); r.put(name, "two") }, KeptBoth},
		} {
			name := fmt.Sprint(i)
			r.put(name, "one")
			r.crash(name, Written)
			test.next(name)
			if len(r.pending()) != 1 {
				r.Errorf("case %d is not pending", i)
			}
			r.export(name, test.want)
		}
		r.exported(tree{"0": "one", "1": "a version that the store never saw whole", "3": "1!!", "3.passby": "two"})
	})
}

func TestFileAndFolderSwapInEitherOrder(t *testing.T) {
	for _, names := range [][2]string{{"a", "a/b/c"}, {"a/b/c", "a"}} {
		from, to := names[0], names[1]
		for _, tombstoneFirst := range []bool{true, false} {
			r := newRig(t)
			r.put(from, "old")
			r.export(from, Written)
			r.put(to, "new")
			if tombstoneFirst {
				r.delete(from)
				r.export(from, Removed)
				r.export(to, Written)
			} else {
				r.export(to, KeptBoth)
				r.delete(from)
				r.export(from, Removed, Written)
			}
			r.exported(tree{to: "new"})
		}
	}
}

func TestNameFreedWithinTheBatchIsTaken(t *testing.T) {
	r := newRig(t)
	tree{"a": "mine"}.Write(r.out)
	r.put("a", "one")
	r.export("a", KeptBoth)
	check(os.Remove(filepath.Join(r.out, "a")))
	r.put("a.passby", "two")
	must(r.exporter.Export(t.Context(), []messages.FileID{idOf("a.passby"), idOf("a"), idOf("a")}))
	r.exported(tree{"a": "one", "a.passby": "two"})
}

func TestNamesThatDifferInCaseBothSurvive(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		r.exporter.admit = likeFAT
		for _, name := range []string{"Dir/README", "dir/readme", "dir/readme."} {
			r.put(name, "equal")
		}
		r.export("Dir/README", Written)
		r.export("dir/readme", KeptBoth)
		r.export("dir/readme.", KeptBoth)
		r.put("dir/readme", "lower")
		r.export("dir/readme", KeptBoth)
		r.exported(tree{"dir/readme": "equal", "dir/readme.passby": "lower", "dir/readme.passby-2": "equal"})
		r.delete("dir/readme.")
		r.export("dir/readme.", Removed)
		r.delete("Dir/README")
		r.export("Dir/README", Removed, Written)
		r.exported(tree{"dir/readme": "lower"})
		r.delete("dir/readme")
		r.export("dir/readme", Removed)
		r.exported(tree{})
	})
}

func TestRefusedNamesAreEscaped(t *testing.T) {
	r := newRig(t)
	r.exporter.admit = likeFAT
	long := strings.Repeat("é", 200)
	for _, name := range []string{"a:b/c:d", long + "1/" + long + ".txt", long + "2", newTempName(testChannel)} {
		r.put(name, "one")
		first := r.export(name, Written)
		r.put(name, "two")
		if o := r.export(name, Written); o.Target != first.Target || !strings.Contains(o.Note, "cannot take the name") || ondisk.IsTemp(filepath.Base(o.Target)) {
			t.Errorf("%+v", o)
		}
		if files := filestest.Read(r.out); len(files) != 1 || name[0] == 'a' && files["a%3ab/c%3ad"] != "two" {
			t.Errorf("%q", files)
		}
		r.delete(name)
		r.export(name, Removed)
		r.exported(tree{})
	}
}

func TestWindowsNames(t *testing.T) {
	for name, want := range map[string]string{
		"con.air.nfo": "%63on.air.nfo", "NUL": "%4EUL", "com¹ .x": "%63om¹ .x", "a:b": "a%3Ab", `..\x`: "..%5Cx",
		"dot.": "dot%2E", "space ": "space%20", "a\n?": "a%0A%3F", "console": "console", "50% é": "50% é",
	} {
		if got := escape(name, false); got != want || !windowsTakes("x/"+got) || windowsTakes(name+"/x") != (name == want) {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}

func TestFailureLeavesNoDebrisAndWorksOnRetry(t *testing.T) {
	r := newRig(t)
	r.put("sub/a", "one")
	r.exporter.admit = func(name string, creating bool) (string, error) {
		if creating && name == "sub/a" {
			return "", syscall.ENOSPC
		}
		return name, nil
	}
	if o := r.export("sub/a", Failed); !errors.Is(o.Err, syscall.ENOSPC) || !strings.Contains(o.Err.Error(), "sub/a") {
		t.Error(o.Err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if o := must(r.exporter.Export(ctx, r.pending())); !errors.Is(o[0].Err, context.Canceled) {
		t.Errorf("%+v", o)
	}
	r.equal(filestest.Read(r.out), tree{})
	r.exporter.admit = systemAdmission
	r.export("sub/a", Written)
}

func TestExportFolderThatIsAFile(t *testing.T) {
	r := newRig(t)
	check(os.WriteFile(r.out, nil, 0o666))
	r.put("a", "one")
	if _, err := r.exporter.Export(t.Context(), nil); err == nil || !strings.Contains(err.Error(), r.out) {
		t.Error(err)
	}
}

func TestClimbingPathIsRefusedAtTheDisk(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"../a", "/a", "a/../b", ""} {
		c := &messages.Certificate{Path: name, Version: 1}
		if j := r.exporter.newBatch(nil).newJob(storage.File{Latest: c, Readable: c, Wanted: true}); j.Action != Failed {
			t.Errorf("%q: %+v", name, j.Outcome)
		}
	}
}

func TestExportConvergesInAnyOrder(t *testing.T) {
	names := []string{"a", "a/b", "a/b/c", "a/d", "a.passby", "a.passby/b", "e"}
	rapid.Check(t, func(rt *rapid.T) {
		r, want := newRig(t), tree{}
		var due []messages.FileID
		export := func() {
			for _, o := range must(r.exporter.Export(t.Context(), due)) {
				check(o.Err)
			}
			due = nil
		}
		for _, name := range rapid.SliceOfN(rapid.SampledFrom(names), 1, 8).Draw(rt, "names") {
			want[name] = rapid.SampledFrom([]string{"x", "y"}).Draw(rt, "text")
			r.put(name, want[name])
			steps := []string{name}
			for _, other := range names {
				if want[other] != "" && (strings.HasPrefix(other, name+"/") || strings.HasPrefix(name, other+"/")) {
					delete(want, other)
					steps = append(steps, other)
				}
			}
			for _, step := range rapid.Permutation(steps).Draw(rt, "order") {
				if step != name {
					r.delete(step)
				}
				due = append(due, idOf(step))
				if rapid.Bool().Draw(rt, "now") {
					export()
				}
			}
		}
		export()
		if got := filestest.Read(r.out); fmt.Sprint(got) != fmt.Sprint(want) || len(r.pending()) > 0 {
			rt.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestAnOlderVersionNeverReplacesALaterOne(t *testing.T) {
	onBothDisks(t, func(r *rig) {
		r.put("a", "one")
		r.put("a", "two")
		r.export("a", Written)
		must(r.Store.DropChannel(testChannel))
		r.put("a", "one")
		if o := r.export("a", Failed); !strings.Contains(o.Err.Error(), "has a later version") {
			r.Errorf("%+v", o)
		}
		r.equal(filestest.Read(r.out), tree{"a": "two"})
		check(os.Remove(filepath.Join(r.out, "a")))
		r.export("a", Written)
		r.exported(tree{"a": "one"})
	})
}

func TestATombstoneIsDurableBeforeItsFileGoes(t *testing.T) {
	r, disk := newRig(t), storage.NewFaulty(func(storage.Op) error { return nil })
	r.Store, r.exporter = disk.Store, newExporter(disk.Store, r.out)
	r.put("a", "one")
	r.export("a", Written)
	r.delete("a")
	r.export("a", Removed)
	if f, err := must(disk.CutPower()).File(testChannel, idOf("a")); err != nil || !f.Latest.Deleted {
		t.Errorf("after a power cut: %+v, %v", f, err)
	}
}
