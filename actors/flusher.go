package actors

import (
	"cmp"
	"errors"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/storage"
)

const (
	// minFlushInterval bounds how often flushSoon is heeded.
	minFlushInterval = 100 * time.Millisecond
	longestMendPause = 5 * time.Minute
)

// flushSoon says that much is at stake.
type flushSoon struct{}

// flusher makes the store's writes durable, and reclaims superseded data.
type flusher struct {
	*wiring
	flushedAt time.Time
	reclaimAt time.Time
	mendAt    time.Time
	mendPause time.Duration
	trouble   rateLimitedLog
}

func (a *flusher) Receive(c *stage.Context, m stage.Message) {
	if _, stopping := m.(stage.Stopping); stopping {
		return
	}
	now := c.Now()
	if _, soon := m.(flushSoon); soon {
		c.Wake(a.flushedAt.Add(minFlushInterval))
		return
	}
	a.flushedAt = now
	c.Wake(now.Add(config.FlushInterval))
	err := a.mendInTurn(now)
	if err == nil && !now.Before(a.reclaimAt) {
		every, most := min(a.settings.ReclaimAfter/4, time.Minute), int64(config.MaxSupersededBytes)
		if limit := cmp.Or(a.settings.Quota, a.settings.Carry); limit > 0 { // what is evicted must really go
			every, most = min(every, 2*time.Second), min(most, limit/20)
		}
		a.reclaimAt = now.Add(every)
		var freed int64
		freed, err = a.store.Reclaim(now, a.settings.ReclaimAfter, most)
		a.counters.bytesReclaimed.Add(freed)
	}
	if err = errors.Join(err, a.store.Flush()); err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.reporter, Event{Time: now, Detail: "cannot write the store to the disk, and will keep trying: " + err.Error()})
	}
}

// mendInTurn is mend with growing pauses, since each has the whole catalog read
// again, and a failing disk would call for one every second.
func (a *flusher) mendInTurn(now time.Time) error {
	if wait := a.mendAt.Sub(now); wait > 0 && wait <= a.mendPause { // or else the clock was set back
		return nil
	}
	if now.Sub(a.mendAt) > longestMendPause {
		a.mendPause = 0
	}
	before := a.mends.soFar()
	err := a.mend(now)
	if a.mends.soFar() != before || err != nil && !errors.Is(err, storage.ErrFull) {
		a.mendPause = min(max(2*a.mendPause, time.Second), longestMendPause)
		a.mendAt = now.Add(a.mendPause)
	}
	return err
}
