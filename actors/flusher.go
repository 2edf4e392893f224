package actors

import (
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

// flushSoon says that a crash would now lose a large share of some file.
type flushSoon struct{}

// flusher makes the store's writes durable, has it mended if need be, and tells the intake how the disk is doing.
type flusher struct {
	*reporter
	store  *storage.Store
	mender *mender
	intake *stage.Ref

	flushedAt time.Time
	toldRoom  int64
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
	if err := errors.Join(a.mendInTurn(now), a.store.Flush()); err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.reporter, Event{Time: now, Detail: "cannot write the store to the disk, and will keep trying: " + err.Error()})
		a.intake.Send(storeFailed{err: err})
	}
	// Other programs change the free space all the time, mostly by too little to matter.
	room := a.store.Room()
	if change := max(room-a.toldRoom, a.toldRoom-room); change > min(room/32, 1<<20) || a.toldRoom < 0 {
		a.toldRoom = room
		a.intake.Send(diskRoom(room))
	}
}

// mendInTurn mends the store, with growing pauses between mends. Each mend makes the catalog read
// everything again, and a failing disk would call for a mend every second.
func (a *flusher) mendInTurn(now time.Time) error {
	if wait := a.mendAt.Sub(now); wait > 0 && wait <= a.mendPause { // a longer wait means that the clock was set back
		return nil
	}
	if now.Sub(a.mendAt) > longestMendPause {
		a.mendPause = 0
	}
	before := a.mender.mends.soFar()
	err := a.mender.mend(now)
	if a.mender.mends.soFar() != before || err != nil && !errors.Is(err, storage.ErrFull) {
		a.mendPause = min(max(2*a.mendPause, time.Second), longestMendPause)
		a.mendAt = now.Add(a.mendPause)
	}
	return err
}
