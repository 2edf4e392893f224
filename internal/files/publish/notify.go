package publish

import (
	"errors"
	"io/fs"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/fsnotify/fsnotify"

	"github.com/passby-net/passby/internal/files/ondisk"
)

// mostOpenWatches applies where each watched file takes a descriptor, which the store needs more.
const mostOpenWatches = 2000

// A notifier says that something may have changed at or below a path.
type notifier struct {
	watcher *fsnotify.Watcher // nil if there is none to be had
	partial bool              // some folder is not watched
	notify  func()
	pending atomic.Bool // a notification has not been heeded yet; more would say nothing new
	done    chan struct{}
}

// newNotifier returns a notifier that calls notify, or if that is nil, one that notices nothing.
func newNotifier(path string, notify func()) *notifier {
	n := &notifier{partial: true, notify: notify, done: make(chan struct{})}
	if notify == nil {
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
		if !n.pending.Swap(true) {
			n.notify()
		}
	}
}

func within(top, name string) bool {
	relative, err := filepath.Rel(top, name)
	return err == nil && filepath.IsLocal(relative)
}

// heeded lets the next change be notified.
func (n *notifier) heeded() { n.pending.Store(false) }

func (n *notifier) close() {
	if n.watcher != nil {
		_ = n.watcher.Close()
		<-n.done
	}
}

// notifiesCheaply is false where each watched file takes a descriptor, as with kqueue.
const notifiesCheaply = runtime.GOOS == "linux" || runtime.GOOS == "windows"
