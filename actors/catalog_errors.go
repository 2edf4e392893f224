package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/storage"
)

// Reading the store again is costly, and its errors may last, so the pause grows.
const (
	firstReload = time.Second
	maxReload   = 2 * time.Minute
)

// storeErrors decides what the catalog does about errors of the store.
type storeErrors struct {
	*reporter
	failures, clashes rateLimitedLog
	reloadAt          time.Time // zero if there is no need
	reloadedAt        time.Time
	pause             time.Duration
}

// check warns of a store error, if err is one. The work that met it may be half
// done, so the catalog soon reads everything again, as it would after a crash.
func (e *storeErrors) check(now time.Time, err error) {
	if err == nil || e.life.Err() != nil {
		return
	}
	if errors.Is(err, storage.ErrClash) { // the store is sound, and nothing is half done
		e.clashes.warn(e.reporter, Event{Time: now, Detail: "a file is left out: " + err.Error()})
		return
	}
	e.counters.storeErrors.Add(1)
	e.failures.warn(e.reporter, Event{Time: now, Detail: "cannot use the store, and will keep trying: " + err.Error()})
	if !e.reloadAt.IsZero() {
		return
	}
	if now.Sub(e.reloadedAt) > maxReload {
		e.pause = 0
	}
	e.pause = min(max(2*e.pause, firstReload), maxReload)
	e.reloadAt = now.Add(e.pause)
}

func (e *storeErrors) reloaded(now time.Time) { e.reloadAt, e.reloadedAt = time.Time{}, now }
