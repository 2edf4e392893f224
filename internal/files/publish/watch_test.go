package publish

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"
	"go.uber.org/goleak"

	"github.com/passby-net/passby/internal/files/filestest"
)

// patience is far beyond what a step takes, but short of slowRescan, which would hide a lost notification.
const patience = slowRescan / 2

// watch starts Watch, and returns a function that waits for a report which satisfies its argument.
func (r *rig) watch() func(what string, done func(error) bool) {
	ctx, cancel := context.WithCancel(r.Context())
	reports := make(chan error, 100)
	before := goleak.IgnoreCurrent()
	var watching sync.WaitGroup
	r.Quiet = 20 * time.Millisecond
	watching.Go(func() { Watch(ctx, r.Publication, func(_ Report, err error) { reports <- err }) })
	r.Cleanup(func() {
		cancel()
		watching.Wait()
		goleak.VerifyNone(r, before)
	})
	return func(what string, done func(error) bool) {
		r.Helper()
		for timeout := time.After(patience); ; {
			select {
			case err := <-reports:
				if done(err) {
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
	tree{"a": "1", "draft": "2"}.Write(dir)
	r.Path = filepath.Join(dir, "a")
	await := r.watch()
	await("the start", func(error) bool { return maps.Equal(r.stored(), tree{"a": "1"}) })
	check(os.Rename(filepath.Join(dir, "draft"), r.Path))
	await("the new file", func(error) bool { return maps.Equal(r.stored(), tree{"a": "2"}) })
}

func TestOverflowAndSilenceBothLeadToARescan(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	n := newNotifier(t.TempDir(), true)
	defer n.close()
	n.watcher.Errors <- fsnotify.ErrEventOverflow
	n.await(ctx, time.Hour, time.Millisecond)
	newNotifier(t.TempDir(), false).await(ctx, time.Millisecond, time.Hour)
	if ctx.Err() != nil {
		t.Error("no rescan")
	}
}
