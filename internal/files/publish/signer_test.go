package publish

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

var errDisk = errors.New("an injected disk error")

// Whichever access to the disk fails, and whether or not the power is cut next, no
// version is announced twice, none that was announced is lost, and success means published.
func TestAnnouncedVersionsOutliveAnyFailure(t *testing.T) {
	for _, lasting := range []bool{false, true} {
		for failAt, reached := 0, true; reached; failAt++ {
			r, accesses, armed := newRig(t), 0, false
			disk := storage.NewFaulty(func(storage.Op) error {
				if !armed {
					return nil
				}
				accesses++
				if accesses == failAt+1 || lasting && accesses > failAt {
					return errDisk
				}
				return nil
			})
			r.start(disk.Store)
			tree{"a": "first", "b": "doomed"}.Write(r.Path)
			r.publish(counts{added: 2})
			r.edit("a", "second")
			r.remove("b")
			armed = true
			report, err := r.Publish(t.Context(), r.Publication)
			armed, reached = false, accesses > failAt
			heard := r.announced
			if lasting {
				r.start(must(disk.CutPower()).Store)
			}
			if report.Changed == 1 && r.stored()["a"] != "second" || err == nil && (report.Changed != 1 || report.Deleted != 1 || !r.isSealed()) {
				t.Fatalf("access %d failed: reported %+v, %v, but the store has %q", failAt, report, err, r.stored())
			}
			r.edit("a", "third")
			must(r.Publish(t.Context(), r.Publication))
			r.equal(r.stored(), tree{"a": "third"})
			signed := map[messages.Record]messages.InstanceID{}
			for _, change := range slices.Concat(heard, r.announced) {
				c := change.File.Latest
				version := messages.Record{File: c.File(), Version: c.Version}
				if other, twice := signed[version]; twice && other != c.Instance() {
					t.Fatalf("access %d failed: version %d of %q was announced with two certificates", failAt, c.Version, c.Path)
				}
				signed[version] = c.Instance()
			}
			if !r.isSealed() {
				t.Fatalf("access %d failed: the channel stays unsealed", failAt)
			}
		}
	}
}

func TestAVersionThatIsNotDurableLeavesNoTrace(t *testing.T) {
	for name, spoil := range map[string]func(*rig) error{
		"the flush fails":     func(*rig) error { return errDisk },
		"the store is mended": func(r *rig) error { r.mends++; return nil },
	} {
		t.Run(name, func(t *testing.T) {
			r, armed := newRig(t), false
			r.start(storage.NewFaulty(func(op storage.Op) error {
				if armed && op == storage.OpFlush {
					return spoil(r)
				}
				return nil
			}).Store)
			check(r.upload("a", "first"))
			r.news()
			armed = true
			err := r.upload("a", "second")
			armed = false
			check(r.Recover())
			if news := r.news(); err == nil || len(news) > 0 || must(r.Store.Verify(t.Context())).Bytes != int64(len("first")) {
				t.Errorf("got %v, and announced %q", err, news)
			}
			r.equal(r.stored(), tree{"a": "first"})
		})
	}
}

func TestConcurrentWritersNeverShareAVersion(t *testing.T) {
	const writers, each = 4, 25
	r := newRig(t)
	var group sync.WaitGroup
	for writer := range writers {
		group.Go(func() {
			for i := range each {
				if err := r.upload("a", fmt.Sprint(writer, i)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	if got := r.latest("a").Version; got != writers*each || !r.isSealed() {
		t.Errorf("%d uploads end at version %d", writers*each, got)
	}
}

func TestAFileThatAnotherRunAddsIsNotTakenForDeleted(t *testing.T) {
	r := newRig(t)
	tree{"b": "1"}.Write(r.Path)
	inner := r.Publication
	r.Progress = func(int, int64) {
		if len(r.stored()) == 0 {
			tree{"a": "2"}.Write(r.Path)
			must(r.Publish(t.Context(), inner))
		}
	}
	must(r.Publish(t.Context(), r.Publication))
	r.equal(r.stored(), tree{"a": "2", "b": "1"})
	if got := r.latest("b").Version; got != 1 {
		t.Errorf("one file was signed up to version %d", got)
	}
}

// A failed upload may wait in the journal, and must not outrank a later one that was reported as done.
func TestPuttingTheOldBytesBackOutranksAFailedUpload(t *testing.T) {
	for failing, reached := 1, true; reached; failing++ {
		r, writesLeft := newRig(t), 0
		r.start(storage.NewFaulty(func(op storage.Op) error {
			if op != storage.OpWrite {
				return nil
			}
			writesLeft--
			if writesLeft == 0 {
				return storage.ErrFull
			}
			return nil
		}).Store)
		check(r.upload("a", "old"))
		writesLeft = failing
		_ = r.upload("a", "new") // either outcome will do
		reached, writesLeft = writesLeft <= 0, 0
		check(r.upload("a", "old"))
		check(r.Recover())
		r.equal(r.stored(), tree{"a": "old"})
	}
}

func TestAFailedVersionIsTroubleOnlyUntilTheJournalPublishesIt(t *testing.T) {
	recovered := 0
	for failing, reached := 1, true; reached; failing++ {
		r, writesLeft := newRig(t), 0
		r.start(storage.NewFaulty(func(op storage.Op) error {
			if op != storage.OpWrite {
				return nil
			}
			writesLeft--
			if writesLeft == 0 {
				return errDisk
			}
			return nil
		}).Store)
		tree{"a": "first"}.Write(r.Path)
		writesLeft = failing
		report, _ := r.Publish(t.Context(), r.Publication) // either outcome will do
		reached, writesLeft = writesLeft <= 0, 0
		check(r.Recover())
		published, trouble := r.stored()["a"] == "first", r.Trouble(testChannel, nil, true)
		if len(report.Failed) > 0 && published != (trouble == "") {
			t.Errorf("write %d failed: published is %v, and the trouble %q", failing, published, trouble)
		}
		if len(report.Failed) > 0 && published {
			recovered++
		}
	}
	if recovered == 0 {
		t.Error("no failed version was published by the journal")
	}
}

func TestAFileThatAnotherCommandHasPublishedIsNoTrouble(t *testing.T) {
	r := newRig(t)
	tree{"a": "1"}.Write(r.Path)
	r.Progress = func(int, int64) { // each try loses to an upload of the same file
		check(r.upload("a", fmt.Sprint(len(r.announced))))
	}
	if report, _ := r.Publish(t.Context(), r.Publication); len(report.Failed) != 1 || report.Added+report.Changed > 0 {
		t.Fatalf("a version that lost was reported as %+v", report)
	}
	r.troubled("")
}
