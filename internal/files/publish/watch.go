package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/passby-net/passby/internal/files/ondisk"
)

const (
	defaultQuiet = time.Second
	// A folder that is never quiet is still published this many Quiets after a change.
	longestDebounce = 5
	// Rescans find what notifications miss, such as another machine's writes to a
	// network disk. They come sooner when notifications are known to be missing.
	slowRescan  = time.Minute
	quickRescan = 2 * time.Second
	// restFactor keeps the rescans of a huge folder to a small share of the time.
	restFactor = 20
)

// Watch publishes p, and again whenever it changes, until ctx ends. It calls
// report after the first run, and after each that changed something or whose
// problems or error differ from the last. No error ends it. Quiet 0 means a second.
func Watch(ctx context.Context, p Publication, report func(Report, error)) {
	p.Path, p.Quiet = filepath.Clean(p.Path), cmp.Or(p.Quiet, defaultQuiet)
	var last Report
	var lastErr error
	for first := true; ctx.Err() == nil; first = false {
		// Each run has a new notifier, which joins each folder before that is listed.
		// So no change falls between the two, and renames leave no stale watch.
		n := newNotifier(p.Path, notifiesCheaply || !first && last.files() <= mostOpenWatches)
		start := time.Now()
		now, err := publish(ctx, p, n.add)
		if ctx.Err() == nil && (first || now.news(last) || fmt.Sprint(err) != fmt.Sprint(lastErr)) {
			report(now, err)
		}
		last, lastErr = now, err

		rescan := slowRescan
		if err != nil || n.partial {
			rescan = quickRescan
		}
		rescan = min(max(rescan, restFactor*time.Since(start)), restFactor*rescan)
		if now.Busy > 0 {
			rescan = p.Quiet
		}
		n.await(ctx, rescan, p.Quiet)
		n.close()
	}
}

func (r Report) files() int { return r.Added + r.Changed + r.Unchanged + r.Busy + len(r.Failed) }

func (r Report) news(last Report) bool {
	return r.Added+r.Changed+r.Deleted > 0 || !slices.Equal(r.Failed, last.Failed) || !slices.Equal(r.Skipped, last.Skipped)
}

// mostOpenWatches applies where each watched file takes a descriptor, which the store needs more.
const mostOpenWatches = 2000

// A notifier says that something may have changed at or below a path.
type notifier struct {
	watcher *fsnotify.Watcher // nil if there is none to be had
	partial bool              // some folder is not watched
	changed chan struct{}     // holds one signal; more would say nothing new
	done    chan struct{}
}

func newNotifier(path string, enabled bool) *notifier {
	n := &notifier{partial: true, changed: make(chan struct{}, 1), done: make(chan struct{})}
	if !enabled {
		return n
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return n
	}
	n.watcher, n.partial = watcher, false
	// The folder above tells when the path itself is replaced, goes or returns.
	tops := []string{path}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		tops = append(tops, target)
	}
	go n.listen(tops)
	for _, top := range tops {
		n.add(filepath.Dir(top))
	}
	return n
}

func (n *notifier) add(folder string) {
	if n.watcher == nil {
		return
	}
	// A folder that cannot be read cannot be published either, and the one above tells when it can.
	if err := n.watcher.Add(folder); err != nil && !errors.Is(err, fs.ErrPermission) {
		n.partial = true
	}
}

func (n *notifier) listen(tops []string) {
	defer close(n.done)
	for {
		select {
		case event, open := <-n.watcher.Events:
			if !open {
				return
			}
			if ondisk.IsTemp(filepath.Base(event.Name)) || !slices.ContainsFunc(tops, func(top string) bool { return within(top, event.Name) }) {
				continue
			}
		case _, open := <-n.watcher.Errors: // an overflow, say: anything may have changed
			if !open {
				return
			}
		}
		select {
		case n.changed <- struct{}{}:
		default:
		}
	}
}

func within(top, name string) bool {
	relative, err := filepath.Rel(top, name)
	return err == nil && filepath.IsLocal(relative)
}

// await returns when changes have come and paused for quiet, or after rescan without any.
func (n *notifier) await(ctx context.Context, rescan, quiet time.Duration) {
	timer := time.NewTimer(rescan)
	defer timer.Stop()
	var deadline time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
			return
		case <-n.changed:
			if deadline.IsZero() {
				deadline = time.Now().Add(longestDebounce * quiet)
			}
			timer.Reset(min(quiet, time.Until(deadline)))
		}
	}
}

func (n *notifier) close() {
	if n.watcher != nil {
		_ = n.watcher.Close()
		<-n.done
	}
}

// notifiesCheaply is false where each watched file takes a descriptor, as with kqueue.
const notifiesCheaply = runtime.GOOS == "linux" || runtime.GOOS == "windows"
