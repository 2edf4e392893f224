package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/messages"
)

const (
	// pauseTime is how long senders are held off after a write has failed.
	pauseTime = time.Second
	// After failureTime without another failure, the store is taken to work again.
	failureTime = 5 * time.Second
	// A report lists all that is set aside, so reports are a second apart for each reportRate contents.
	reportRate = 20_000
)

type (
	// diskRoom is the bytes that the store can still take.
	diskRoom int64
	// storeFailed says that the store could not be written.
	storeFailed struct {
		err   error
		pause bool // the failure lost received blocks, so senders must pause
	}
)

// A diskGuard is the intake's view of the disk. It sets aside the contents that
// would not fit, so that they do not fill the disk and hold up all others.
type diskGuard struct {
	room     int64
	roomRead bool
	largest  int64 // no wanted content is larger
	tooBig   map[messages.ContentTag]rankedWant
	failure  string
	failedAt time.Time
	pausedTo time.Time
	reportAt time.Time // before which no report is sent
	news     bool      // something has changed that the catalog has not been told
}

func (g *diskGuard) reset(room int64) {
	g.room, g.roomRead, g.largest, g.tooBig, g.news = room, true, 0, nil, true
}

func (g *diskGuard) setRoom(room int64) {
	g.room, g.roomRead, g.news = room, true, g.news || len(g.tooBig) > 0
}

func (g *diskGuard) holdsUp(tag messages.ContentTag) bool {
	_, ok := g.tooBig[tag]
	return ok
}

// admit reports whether the rest of a content fits, and sets it aside if not. It
// returns w with the progress that the content had when it was set aside.
func (g *diskGuard) admit(w rankedWant) (_ rankedWant, fits bool) {
	tag := w.Content.Tag()
	before, known := g.tooBig[tag]
	w.have, w.Begun = max(w.have, before.have), w.Begun || before.Begun
	if !g.roomRead || w.Content.Size-w.have <= g.room {
		g.remove(tag)
		g.largest = max(g.largest, w.Content.Size)
		return w, true
	}
	if g.tooBig == nil {
		g.tooBig = map[messages.ContentTag]rankedWant{}
	}
	g.tooBig[tag], g.news = w, g.news || !known
	return w, false
}

func (g *diskGuard) remove(tag messages.ContentTag) {
	g.news = g.news || g.holdsUp(tag)
	delete(g.tooBig, tag)
}

func (g *diskGuard) failed(now time.Time, m storeFailed) {
	failure := m.err.Error()
	g.failure, g.failedAt, g.news = failure, now, g.news || failure != g.failure
	if m.pause {
		g.pausedTo = now.Add(pauseTime)
	}
}

// report tells the catalog what the disk holds up, if that has changed.
func (g *diskGuard) report(c *stage.Context, catalog *stage.Ref) {
	if g.failure != "" {
		if end := g.failedAt.Add(failureTime); c.Now().Before(end) {
			c.Wake(end)
		} else {
			g.failure, g.news = "", true
		}
	}
	if !g.news {
		return
	}
	pause := time.Duration(len(g.tooBig)) * time.Second / reportRate
	if wait := g.reportAt.Sub(c.Now()); wait > 0 && wait <= pause { // or else the clock was set back, or the list has shrunk
		c.Wake(g.reportAt)
		return
	}
	g.news, g.reportAt = false, c.Now().Add(pause)
	m := storeTrouble{failure: g.failure, room: g.room, tooBig: map[messages.ContentTag]int64{}}
	for tag, w := range g.tooBig {
		m.tooBig[tag] = w.Content.Size - w.have
	}
	catalog.Send(m)
}
