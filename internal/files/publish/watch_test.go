package publish

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"
	"go.uber.org/goleak"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/messages"
)

// patience is far beyond what a notification takes.
const patience = 30 * time.Second

// watch starts a Watch, and returns a function that runs it at each notification until done is satisfied.
func (r *rig) watch() func(what string, done func(error) bool) {
	notified, before := make(chan struct{}, 100), goleak.IgnoreCurrent()
	w := r.Watch(r.Publication, func() { notified <- struct{}{} })
	w.busy.quiet = 0
	r.Cleanup(func() {
		w.Close()
		goleak.VerifyNone(r, before)
	})
	notified <- struct{}{}
	return func(what string, done func(error) bool) {
		r.Helper()
		for timeout := time.After(patience); ; {
			select {
			case <-notified:
				w.Changed()
				if _, err := w.Run(r.Context()); done(err) {
					return
				}
			case <-timeout:
				r.Fatalf("%s was not noticed; the store has %q", what, r.stored())
			}
		}
	}
}

func TestWatchFollowsAFolder(t *testing.T) {
	r := newRig(t)
	current := func(err error) bool { return err == nil && maps.Equal(r.stored(), filestest.Read(r.Path)) }
	tree{"a": "1"}.Write(r.Path)
	await := r.watch()
	await("the start", current)
	tree{"new/deep/b": "2"}.Write(r.Path)
	await("a new subfolder", current)
	check(os.Rename(filepath.Join(r.Path, "new"), filepath.Join(r.Path, "moved")))
	await("a rename", current)
	tree{"moved/deep/b": "22"}.Write(r.Path)
	await("an edit in the renamed folder", current)

	away := filepath.Join(t.TempDir(), "away")
	check(os.Rename(r.Path, away))
	await("the folder's absence", func(err error) bool { return err != nil && strings.Contains(err.Error(), "allow-empty") })
	r.equal(r.stored(), filestest.Read(away))
	tree{"c": "3"}.Write(away)
	check(os.Rename(away, r.Path))
	await("its return", current)
	check(os.Remove(filepath.Join(r.Path, "a")))
	await("a deletion", current)
}

func TestWatchFollowsAFileThatIsSavedByRenaming(t *testing.T) {
	r := newRig(t)
	dir := r.Path
	tree{"a": "1", "proposal": "2"}.Write(dir)
	r.Path = filepath.Join(dir, "a")
	await := r.watch()
	await("the start", func(error) bool { return maps.Equal(r.stored(), tree{"a": "1"}) })
	check(os.Rename(filepath.Join(dir, "proposal"), r.Path))
	await("the new file", func(error) bool { return maps.Equal(r.stored(), tree{"a": "2"}) })
}

func TestOverflowAndSilenceBothLeadToARescan(t *testing.T) {
	notified := make(chan struct{}, 1)
	n := newNotifier(t.TempDir(), func() { notified <- struct{}{} })
	defer n.close()
	n.watcher.Errors <- fsnotify.ErrEventOverflow
	select {
	case <-notified:
	case <-time.After(patience):
		t.Error("an overflow was not notified")
	}
	r := newRig(t)
	w := r.Watch(r.Publication, nil)
	must(w.Run(t.Context()))
	if wait := w.Due().Sub(r.now()); wait > restFactor*quickRescan {
		t.Errorf("without notifications, the next run is in %s", wait)
	}
}

// keepChanging has write change the file "log" just before each of a watch's runs,
// a second apart, and returns the seconds at which a new version was published.
func (r *rig) keepChanging(seconds int, write func(path string, second int)) (published []int) {
	w, path := r.Watch(r.Publication, nil), filepath.Join(r.Path, "log")
	start := time.Now()
	for second := range seconds {
		r.now = func() time.Time { return start.Add(time.Duration(second) * time.Second) }
		write(path, second)
		check(os.Chtimes(path, r.now(), r.now()))
		if report := must(w.Run(r.Context())); report.Added+report.Changed > 0 {
			r.equal(r.stored(), filestest.Read(r.Path))
			published = append(published, second)
		}
	}
	return published
}

func TestALogIsPublishedAtASteadyInterval(t *testing.T) {
	r := newRig(t)
	log := must(os.Create(filepath.Join(r.Path, "log")))
	defer func() { check(log.Close()) }()
	got := r.keepChanging(21, func(_ string, second int) { must(fmt.Fprintln(log, "line", second)) })
	if want := []int{5, 10, 15, 20}; !slices.Equal(got, want) {
		t.Errorf("published at %v, want %v", got, want)
	}
	r.troubled("")
}

func TestAFileThatIsReplacedAllTheTimeIsPublished(t *testing.T) {
	r, scratch := newRig(t), filepath.Join(t.TempDir(), "next")
	got := r.keepChanging(11, func(path string, second int) {
		check(os.WriteFile(scratch, fmt.Append(nil, "state ", second), 0o666))
		check(os.Rename(scratch, path))
	})
	if want := []int{5, 10}; !slices.Equal(got, want) {
		t.Errorf("published at %v, want %v", got, want)
	}
}

func TestAFileThatIsRewrittenInPlaceIsNamedAndNeverPublishedTorn(t *testing.T) {
	r := newRig(t)
	database := must(os.Create(filepath.Join(r.Path, "log")))
	got := r.keepChanging(12, func(_ string, second int) { must(database.WriteAt(bytes.Repeat([]byte{byte(second)}, 10+second), 0)) })
	check(database.Close())
	if len(got) > 0 {
		t.Errorf("published at %v", got)
	}
	r.troubled(`"log" is not published: it keeps being rewritten`)
	r.now = func() time.Time { return time.Now().Add(time.Hour) }
	must(r.Watch(r.Publication, nil).Run(t.Context()))
	r.equal(r.stored(), filestest.Read(r.Path))
	r.troubled("")
}

func TestFreshFilesWaitAndKeepTheirOldVersions(t *testing.T) {
	r := newRig(t)
	tree{"fresh": "1"}.Write(r.Path)
	r.publish(counts{added: 1})
	tree{"fresh": "half", "old": "2", "future": "3"}.Write(r.Path)
	check(os.Chtimes(filepath.Join(r.Path, "old"), longAgo, longAgo))
	check(os.Chtimes(filepath.Join(r.Path, "future"), longAgo, time.Now().AddDate(1, 0, 0)))
	w := r.Watch(r.Publication, nil)
	w.busy.quiet = time.Hour
	if report := must(w.Run(t.Context())); report.Added != 2 || report.Busy != 1 {
		t.Errorf("%+v", report)
	}
	r.equal(r.stored(), tree{"fresh": "1", "old": "2", "future": "3"})
}

func TestALogThatIsRotatedOftenIsStillPublished(t *testing.T) {
	for _, byCopying := range []bool{false, true} {
		r := newRig(t)
		path := filepath.Join(r.Path, "log")
		open := func() *os.File { return must(os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|os.O_TRUNC, 0o666)) }
		log, w, start := open(), r.Watch(r.Publication, nil), time.Now()
		for second := range 11 {
			r.now = func() time.Time { return start.Add(time.Duration(second) * time.Second) }
			if second%3 == 2 {
				check(log.Close())
				if byCopying {
					check(os.WriteFile(path+".1", must(os.ReadFile(path)), 0o666))
				} else {
					check(os.Rename(path, path+".1"))
				}
				log = open()
			}
			must(fmt.Fprintln(log, "line", second))
			check(os.Chtimes(path, r.now(), r.now()))
			must(w.Run(t.Context()))
		}
		check(log.Close())
		if got := r.stored()["log"]; got != "line 8\nline 9\nline 10\n" {
			t.Errorf("rotated by copying: %t; the channel has %q", byCopying, got)
		}
		r.troubled("")
	}
}

func TestASlowReadStretchesTheIntervalOnlyAsFarAsTheSizeWarrants(t *testing.T) {
	for _, c := range []struct {
		size       int64
		took, want time.Duration
	}{
		{50 << 20, 100 * time.Millisecond, 5 * time.Second},
		{50 << 20, 4 * time.Second, 8 * time.Second},
		{1000 << 20, 3 * time.Second, 30 * time.Second},
	} {
		b := busyFiles{quiet: defaultQuiet, files: map[messages.FileID]*busyFile{1: {}}}
		b.wasRead(longAgo, longAgo.Add(c.took), 1, c.size, true)
		if got := b.files[1].interval; got != c.want {
			t.Errorf("%d bytes read in %s: the interval is %s, want %s", c.size, c.took, got, c.want)
		}
	}
}
