package publish

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	defaultQuiet = time.Second
	// A folder that is never quiet is still looked at this many quiet times after a change.
	longestDebounce = 5
	// Rescans find what notifications miss, such as another machine's writes to a
	// network disk. They come sooner when notifications are known to be missing.
	slowRescan  = time.Minute
	quickRescan = 2 * time.Second
	// restFactor keeps the rescans of a huge folder to a small share of the time.
	restFactor = 20
)

// A Watch publishes a path again whenever it changes. It has no timer and no
// goroutine: its owner calls Run when Due says so. It is for one goroutine.
type Watch struct {
	publisher *Publisher
	what      Publication
	notify    func()
	notifier  *notifier
	busy      busyFiles

	begun    bool
	last     Report
	lastErr  error
	due      time.Time
	deadline time.Time // for the next run, however many changes come; zero if none has
}

// Watch returns a Watch of what.Path. notify, if not nil, is called from another
// goroutine when the system reports a change, and must lead to a call of Changed.
// Without it the Watch finds changes by rescanning.
func (p *Publisher) Watch(what Publication, notify func()) *Watch {
	what.Path = filepath.Clean(what.Path)
	return &Watch{
		publisher: p, what: what, notify: notify, notifier: newNotifier(what.Path, nil),
		busy: busyFiles{quiet: defaultQuiet, files: map[messages.FileID]*busyFile{}},
	}
}

// Run publishes what has changed. The report's Skipped and Failed hold only what
// the last run's did not, and err is nil if it is the last run's.
func (w *Watch) Run(ctx context.Context) (Report, error) {
	// Each run has a new notifier, which joins each folder before that is listed.
	// So no change falls between the two, and renames leave no stale watch.
	w.notifier.close()
	notify := w.notify
	if !notifiesCheaply && (!w.begun || w.last.files() > mostOpenWatches) {
		notify = nil
	}
	w.notifier = newNotifier(w.what.Path, notify)

	r, start := w.publisher.newRun(w.what), w.publisher.now()
	r.watch = w
	err := r.do(ctx, func(s *source) { s.Unfinished = false })
	w.schedule(start, err != nil || r.heldUp != nil)

	news, newErr := r.report, err
	news.Skipped, news.Failed = without(news.Skipped, w.last.Skipped), without(news.Failed, w.last.Failed)
	if fmt.Sprint(err) == fmt.Sprint(w.lastErr) {
		newErr = nil
	}
	w.begun, w.last, w.lastErr = true, r.report, err
	return news, newErr
}

func (w *Watch) schedule(start time.Time, retry bool) {
	now, rescan := w.publisher.now(), slowRescan
	if retry || w.notifier.partial {
		rescan = quickRescan
	}
	took := now.Sub(start)
	rescan = min(max(rescan, restFactor*took), restFactor*rescan)
	w.deadline = time.Time{}
	if w.busy.endRun() { // changes will go on, so there is no point in waiting for a pause
		rescan = min(max(w.busy.quiet, readShare*took), longestDebounce*w.busy.quiet)
		w.deadline = now.Add(rescan)
	}
	w.due = now.Add(rescan)
}

// Changed puts the next run at the end of a pause in the changes.
func (w *Watch) Changed() {
	w.notifier.heeded()
	now := w.publisher.now()
	if w.deadline.IsZero() {
		w.deadline = now.Add(longestDebounce * w.busy.quiet)
	}
	w.due = now.Add(min(w.busy.quiet, w.deadline.Sub(now)))
}

// Due returns when Run is to be called next.
func (w *Watch) Due() time.Time { return w.due }

// Close ends the notifications.
func (w *Watch) Close() { w.notifier.close() }

func (r Report) files() int { return r.Added + r.Changed + r.Unchanged + r.Busy + len(r.Failed) }

func without(now, before []Problem) []Problem {
	known := make(map[Problem]bool, len(before))
	for _, p := range before {
		known[p] = true
	}
	return slices.DeleteFunc(slices.Clone(now), func(p Problem) bool { return known[p] })
}
