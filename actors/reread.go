package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/storage"
)

// Reading the store again is costly, and its errors may last, so the pause grows.
const (
	firstReread = time.Second
	maxReread   = 2 * time.Minute
)

// A rereading is when the catalog next rebuilds itself from the store.
type rereading struct {
	at, lastAt time.Time // at is zero if there is no need
	pause      time.Duration
}

// check warns of a store error. The work that met it may be half done, so the
// catalog soon reads everything again, as it would after a crash.
func (k *catalog) check(c *stage.Context, err error) {
	if err == nil || k.life.Err() != nil {
		return
	}
	now, r := c.Now(), &k.rereading
	if errors.Is(err, storage.ErrClash) { // the store is sound, and nothing is half done
		k.clashes.warn(k.reporter, Event{Time: now, Detail: "a file is left out: " + err.Error()})
		return
	}
	k.counters.storeErrors.Add(1)
	k.trouble.warn(k.reporter, Event{Time: now, Detail: "cannot use the store, and will keep trying: " + err.Error()})
	if r.at.IsZero() {
		if now.Sub(r.lastAt) > maxReread {
			r.pause = 0
		}
		r.pause = min(max(2*r.pause, firstReread), maxReread)
		r.at = now.Add(r.pause)
	}
}

func (k *catalog) rereadIfDue(c *stage.Context) {
	if at := k.rereading.at; !at.IsZero() && !c.Now().Before(at) {
		k.refresh(c) // tells of the files that it missed
		k.reread(c)
	}
}

// reread forgets all that the catalog knows, and has it and the intake read it again.
func (k *catalog) reread(c *stage.Context) {
	for _, ch := range k.sorted() {
		k.stopChildren(c, ch)
	}
	k.rereading.at, k.rereading.lastAt = time.Time{}, c.Now()
	k.discovery, k.wishes, k.wanted, k.unwanted, k.toExport = nil, nil, wanted{}, nil, nil
	k.start(c)
	k.intake.Send(reloadWants{})
}
