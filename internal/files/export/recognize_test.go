package export

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/storage"
)

var otherChannel = testChannel + 2

// recognizes checks which files, given relative to the export folder, are taken for exports.
func (r *rig) recognizes(by *Recognizer, want map[string]bool) {
	r.Helper()
	for name, isExport := range want {
		path := filepath.Join(r.out, name)
		must(os.Stat(path))
		if by.IsExport(r.Context(), path) != isExport {
			r.Errorf("%s is taken for an export: %v", name, !isExport)
		}
	}
}

func (r *rig) needMarks(name string) {
	if markAt(filepath.Join(r.out, name)) == nil {
		r.Skip("this disk keeps no marks")
	}
}

// writeMarked makes a file with the bytes and the mark of another, as cp -a does.
func (r *rig) writeMarked(name, text string, mark []byte) {
	tree{name: text}.Write(r.out)
	f := must(os.Open(filepath.Join(r.out, name)))
	setMark(f, mark)
	check(f.Close())
}

func TestOnlyUntouchedExportsInTheirPlaceAreRecognized(t *testing.T) {
	run := func(r *rig, by *Recognizer, needsMarks bool) {
		tree{"taken": "mine", "equal": "one"}.Write(r.out)
		r.recognizes(by, map[string]bool{"taken": false})
		for _, name := range []string{"sub/a", "sub/A", "edited", "moved", "dir/moved", "taken", "equal"} {
			r.put(name, "one")
		}
		r.exportPending()
		if needsMarks {
			r.needMarks("sub/a")
		}
		tree{"edited": "1!!"}.Write(r.out)
		r.writeMarked("../copy/sub/a", "one", markAt(r.out+"/sub/a"))
		check(os.Rename(r.out+"/moved", r.out+"/../moved"))
		check(os.Rename(r.out+"/dir", r.out+"/../dir"))
		r.recognizes(by, map[string]bool{
			"sub/a": true, "taken.passby": true,
			"taken": false, "equal": false, "edited": false, "../copy/sub/a": false, "../moved": false, "../dir/moved": false,
		})
		if os.Symlink(r.out+"/sub", r.out+"/../link") == nil {
			r.recognizes(by, map[string]bool{"../link/a": true})
		}
		check(os.Rename(r.out, r.out+"-renamed"))
		r.recognizes(by, map[string]bool{"../out-renamed/sub/a": false})
	}
	onBothDisks(t, func(r *rig) { run(r, r.exporter.registry.Recognizer(otherChannel, nil), false) })
	t.Run("another home", func(t *testing.T) {
		run(newRig(t), NewRegistry(storage.NewMemory(), nil).Recognizer(otherChannel, nil), true)
	})
}

func TestTemporaryExportCountsOnlyForItsOwnChannel(t *testing.T) {
	r := newRig(t)
	r.put("a", "one")
	homes := []*Registry{r.exporter.registry, NewRegistry(storage.NewMemory(), nil)}
	for _, temporary := range []bool{true, false, true} {
		r.exporter = homes[0].Exporter(Folder{testChannel, r.out, temporary})
		must(r.exporter.Export(t.Context(), must(r.exporter.Files())))
		for _, home := range homes {
			r.recognizes(home.Recognizer(testChannel, nil), map[string]bool{"a": true})
			r.recognizes(home.Recognizer(otherChannel, nil), map[string]bool{"a": !temporary})
			r.needMarks("a")
		}
	}
}

// asReleased makes the store and the file what the first release would have left.
func (r *rig) asReleased(name, text string) {
	ledger := r.exporter.registry.ledger(r.exporter.folder)
	check(ledger.putProof(idOf(name), proof{}))
	check(r.Store.DeleteNote(foldersTable, ledger.prefix))
	r.writeMarked(name, text, notes.Encode(receiptOf(r.latest(name)), ""))
	r.exporter = newExporter(r.Store, r.out)
}

func TestExportOfTheFirstReleaseIsRecognized(t *testing.T) {
	r := newRig(t)
	r.put("a", "one")
	r.exportPending()
	r.asReleased("a", "one")
	r.recognizes(r.exporter.registry.Recognizer(otherChannel, []Folder{r.exporter.folder}), map[string]bool{"a": true})
	r.export("a", Unchanged)
	r.needMarks("a")
	r.recognizes(NewRegistry(storage.NewMemory(), nil).Recognizer(otherChannel, nil), map[string]bool{"a": true})
}
