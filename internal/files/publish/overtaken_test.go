package publish

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// backUp returns a copy of the rig's store, without the certificates and chunks of the paths in lose.
func (r *rig) backUp(lose ...string) *storage.Store {
	backup := storage.NewMemory()
	for _, table := range []storage.Table{publishedTable, SourcesTable} {
		for note, err := range r.Store.Notes(table, nil) {
			check(errors.Join(err, backup.PutNote(table, note.Key, note.Value)))
		}
	}
	for _, c := range r.certificates() {
		if slices.Contains(lose, c.Path) {
			continue
		}
		if !c.Deleted {
			_, _, err := backup.Import(r.Store.Open(c.Content), c.Content.Size, c.Content.ChunkSize)
			check(err)
		}
		must(backup.Accept(c, true))
	}
	return backup
}

func (r *rig) certificates() (all []*messages.Certificate) {
	for f, err := range r.Store.Files(testChannel) {
		check(err)
		all = append(all, f.Latest)
	}
	return all
}

func (r *rig) publishAll() { must(r.Publish(r.Context(), r.Publication)) }

// restored publishes, backs up, goes on publishing, and restores the backup. It returns what neighbors then hold.
func (r *rig) restored() []*messages.Certificate {
	r.edit("a", "one")
	r.edit("k", "kept")
	r.publishAll()
	backup := r.backUp()
	r.edit("later", "secret")
	for _, text := range []string{"two", "three", "four"} {
		r.edit("a", text)
		r.edit("k", text)
		r.publishAll()
	}
	check(r.upload("upload", "from no folder"))
	air := r.certificates()
	r.start(backup)
	return air
}

func (r *rig) meets(air []*messages.Certificate, want Verdict) {
	r.Helper()
	got := must(r.Overtaken(testTicket, air, true))
	for _, paths := range [][]string{got.Kept, got.Withdrawn, got.Adopted} {
		slices.Sort(paths)
	}
	if !reflect.DeepEqual(got, want) || !r.isSealed() {
		r.Fatalf("got %+v, want %+v; sealed: %t", got, want, r.isSealed())
	}
	for _, rival := range air {
		if rival.Record().Compare(r.latest(rival.Path).Record()) > 0 {
			r.Fatalf("%q is still outranked", rival.Path)
		}
	}
}

func TestNewerEditsAndDeletionsOutrankTheRivals(t *testing.T) {
	for _, oldTime := range []bool{false, true} {
		r := newRig(t)
		air := r.restored()
		r.edit("a", "five")
		if oldTime {
			check(os.Chtimes(filepath.Join(r.Path, "a"), longAgo, longAgo))
		}
		r.remove("later")
		r.remove("k")
		r.publish(counts{changed: 1, deleted: 1})
		r.meets(air, Verdict{Kept: []string{"a", "k"}, Withdrawn: []string{"later"}, Adopted: []string{"upload"}})
		r.publish(counts{unchanged: 1})
		r.equal(r.stored(), tree{"a": "five"})
		if r.latest("upload").Deleted {
			t.Error("the upload was taken for a file of the folder")
		}
	}
}

func TestARestoredHomeTakesWhatItsFolderStillHas(t *testing.T) {
	r := newRig(t)
	r.meets(r.restored(), Verdict{Adopted: []string{"a", "k", "later", "upload"}})
	for _, name := range []string{"a", "k", "later", "upload"} {
		if healed := must(r.Heal(t.Context(), testChannel, idOf(name))); healed != (name != "upload") {
			t.Errorf("%s healed: %t", name, healed)
		}
	}
	r.equal(r.stored(), filestest.Read(r.Path))
	r.remove("later")
	r.publish(counts{unchanged: 2, deleted: 1})
}

func TestAFolderFromTheBackupUndoesNothingUnasked(t *testing.T) {
	r := newRig(t)
	air := r.restored()
	r.remove("later")
	for _, name := range []string{"a", "k"} {
		tree{name: r.stored()[name]}.Write(r.Path)
		check(os.Chtimes(filepath.Join(r.Path, name), longAgo, r.latest(name).Modified))
	}
	check(os.Chtimes(r.Path, longAgo, longAgo))
	r.meets(air, Verdict{Adopted: []string{"a", "k", "later", "upload"}})
	w := r.Watch(r.Publication, nil)
	if report := must(w.Run(t.Context())); report.Changed+report.Deleted > 0 || len(report.Failed) != 3 {
		t.Fatalf("the watch did %+v", report)
	}
	r.troubled(`"a" is not published: neighbors brought back a newer version`)
	r.publish(counts{changed: 2, deleted: 1})
	r.troubled("")
}

func TestTwoMachinesWithOneKeySettle(t *testing.T) {
	a, b := newRig(t), newRig(t)
	a.edit("f", "a's")
	b.edit("f", "b's")
	a.ahead, b.ahead = time.Hour, time.Hour // each signs after the other's file was written
	a.publishAll()
	b.publishAll()
	for round := 0; !reflect.DeepEqual(a.certificates(), b.certificates()); round++ {
		if round > 2*mostWins {
			t.Fatalf("they are still at it, at version %d", a.latest("f").Version)
		}
		must(a.Overtaken(testTicket, b.certificates(), true))
		must(b.Overtaken(testTicket, a.certificates(), true))
	}
	if !a.isSealed() {
		t.Error("they agree on a channel that is not sealed")
	}
}

func TestHealingTakesOnlyTheSignedBytes(t *testing.T) {
	r, disk := newRig(t), storage.NewFaulty(func(storage.Op) error { return nil })
	r.start(disk.Store)
	tree{"edited": "one", "log": "line\n"}.Write(r.Path)
	r.publish(counts{added: 2})
	tree{"edited": "two", "log": "line\nmore\n"}.Write(r.Path)
	disk.Rot(0)
	disk.Rot(1)
	must(r.Store.Verify(t.Context()))
	r.equal(r.stored(), tree{})
	if must(r.Heal(t.Context(), testChannel, idOf("edited"))) || !must(r.Heal(t.Context(), testChannel, idOf("log"))) {
		t.Error("the edited file was healed, or the log was not")
	}
	r.equal(r.stored(), tree{"log": "line\n"})
}

func TestLostCertificatesComeBackOnlyForFilesThatWerePublished(t *testing.T) {
	r := newRig(t)
	tree{"lost": "1", "edited": "2", "kept": "3"}.Write(r.Path)
	r.ahead = time.Second
	r.publish(counts{added: 3})
	before := r.latest("lost")
	r.edit("edited", "not published")
	r.edit("new", "not published")
	r.start(r.backUp("lost", "edited"))
	check(r.Restore(t.Context(), Publication{Ticket: testTicket}, nil))
	r.equal(r.stored(), tree{"lost": "1", "kept": "3"})
	if r.latest("lost").Instance() != before.Instance() || !r.isSealed() {
		t.Errorf("restored as %+v; sealed: %t", r.latest("lost"), r.isSealed())
	}
}

func TestAPublishThatWasKilledIsNotFinishedUnasked(t *testing.T) {
	r := newRig(t)
	tree{"a": "1", "b": "2"}.Write(r.Path)
	var killed *storage.Store
	r.Progress = func(int, int64) {
		r.ahead += time.Minute
		if len(r.stored()) == 1 && killed == nil {
			killed = r.backUp()
		}
	}
	r.publish(counts{added: 2})
	r.start(killed)
	check(r.Restore(t.Context(), Publication{Ticket: testTicket}, nil))
	r.equal(r.stored(), tree{"a": "1"})
	r.troubled("publishing was cut short")
}

func TestATombstoneFromTheBackupLosesToAFileThatCameBack(t *testing.T) {
	r := newRig(t)
	tree{"back": "1", "k": "2"}.Write(r.Path)
	r.publishAll()
	r.remove("back")
	r.publishAll()
	backup := r.backUp()
	r.edit("back", "from an archive")
	check(os.Chtimes(filepath.Join(r.Path, "back"), longAgo, longAgo))
	r.publishAll()
	air := r.certificates()
	r.start(backup)
	r.meets(air, Verdict{Adopted: []string{"back"}})
	r.remove("back")
	r.publish(counts{unchanged: 1, deleted: 1})
}

func TestABackupWithoutSourcesStillWithdrawsWhatHasGone(t *testing.T) {
	r := newRig(t)
	air := r.restored()
	for note, err := range r.Store.Notes(SourcesTable, nil) {
		check(errors.Join(err, r.Store.DeleteNote(SourcesTable, note.Key)))
	}
	r.remove("later")
	r.meets(air, Verdict{Adopted: []string{"a", "k", "later", "upload"}})
	r.publishAll()
	if !r.latest("later").Deleted || r.latest("upload").Deleted {
		t.Errorf("deleted: later %t, upload %t", r.latest("later").Deleted, r.latest("upload").Deleted)
	}
}

func TestRestoringPublishesNoFolderThatWasMovedIn(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a move leaves no time behind")
	}
	const tick = 50 * time.Millisecond // of the disk's clock
	for _, inPlaceOfAll := range []bool{false, true} {
		r, private := newRig(t), filepath.Join(t.TempDir(), "private")
		tree{"sub/lost": "1", "kept": "2"}.Write(r.Path)
		tree{"diary": "secret", "deep/letter": "secret"}.Write(private)
		time.Sleep(tick)
		r.publish(counts{added: 2})
		time.Sleep(tick)
		want, to := tree{"sub/lost": "1", "kept": "2"}, filepath.Join(r.Path, "private")
		if inPlaceOfAll {
			check(os.RemoveAll(r.Path))
			want, to = tree{"kept": "2"}, r.Path
		}
		check(os.Rename(private, to))
		r.start(r.backUp("sub/lost"))
		check(r.Restore(t.Context(), Publication{Ticket: testTicket}, nil))
		r.equal(r.stored(), want)
	}
}

func TestAnUploadOutlivesTheFileThatItReplaced(t *testing.T) {
	r := newRig(t)
	tree{"a": "1", "k": "2"}.Write(r.Path)
	r.publishAll()
	check(r.upload("a", "uploaded"))
	r.remove("a")
	r.publish(counts{unchanged: 1})
	r.equal(r.stored(), tree{"a": "uploaded", "k": "2"})
}
