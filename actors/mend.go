package actors

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// mostNamed bounds the damaged files that are warned of one by one.
	mostNamed        = 20
	longestMendPause = 5 * time.Minute
)

var errMended = errors.New("the store had to be mended meanwhile, and this may not have been saved; check the disk, and try again")

// storeMended says that the store may hold less than before.
type storeMended struct{}

// mends is what a node knows of the times that its store was rebuilt or reopened.
type mends struct {
	mu      sync.Mutex // held while it is
	count   int
	rebuilt *storage.Mended // the last rebuild, until Verify has reported it
}

func (m *mends) soFar() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.count
}

func (m *mends) takeRebuilt() (rebuilt *storage.Mended) {
	m.mu.Lock()
	defer m.mu.Unlock()
	rebuilt, m.rebuilt = m.rebuilt, nil
	return rebuilt
}

// mend has the store mended if it needs to be, says what was lost, and has the
// actors read again all that they know of it.
func (w *wiring) mend(now time.Time) error {
	w.mends.mu.Lock()
	defer w.mends.mu.Unlock()
	m, err := w.store.Mend(w.life)
	if m == nil {
		return err
	}
	if w.mends.count++; m.Rebuilt {
		w.mends.rebuilt = m
		w.warn(Event{Time: now, Detail: describeRebuild(m)})
		for _, f := range m.Damaged[:min(len(m.Damaged), mostNamed)] {
			w.warn(Event{Time: now, Path: f.Latest.Path, Detail: damagedDetail})
		}
	}
	w.catalog.Send(storeMended{})
	for want, err := range w.store.Wants() {
		if err != nil {
			return err
		}
		for _, p := range w.ports {
			p.push.Send(contentChanged(want.Content.Tag()))
		}
	}
	return err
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

const damagedDetail = "damaged on the disk; the bad chunks will be fetched again"

func describeRebuild(m *storage.Mended) string {
	text := fmt.Sprintf("the store was damaged, and has been rebuilt: of its %d certificates, %d lost chunks", m.Files, len(m.Damaged))
	if m.LostFiles > 0 {
		text += fmt.Sprintf(", and %d more are gone", m.LostFiles)
	}
	if m.LostRecords {
		text += "; some records could not be read, so files may be missing or older"
	}
	if m.LostRecords || len(m.Damaged) > 0 {
		text += "; neighbors bring back what they hold, and after that, publish your own files again"
	}
	return text + "; check the disk"
}

// load waits for the catalog to have read the store, which it has mended if need be.
func (n *Node) load() error {
	loaded := func(*stage.Context, *catalog) error { return nil } // a call fails if it has not
	if err := n.inCatalog(n.life, loaded); err != nil && !errors.Is(err, storage.ErrDamaged) {
		return err
	}
	mendErr := n.mend(n.tree.Stage.Now())
	if err := n.inCatalog(n.life, loaded); err != nil {
		return errors.Join(err, mendErr)
	}
	_ = n.spare() // on a full disk it can still serve, and the next change tries again
	return nil
}

// spare copies what only the user could tell the node again.
func (w *wiring) spare() error { return w.store.Spare(subscriptionsTable, collectionsTable) }

// saved makes all earlier writes durable, unless a mend may have undone some
// since soFar returned mends.
func (n *Node) saved(mends int) error {
	if err := n.store.Flush(); err != nil {
		return err
	}
	if n.mends.soFar() != mends {
		return errMended
	}
	return n.spare()
}

// verify has the store verified, and mended if that finds records damaged.
func (n *Node) verify(ctx context.Context) (found storage.Verified, rebuilt string, err error) {
	found, err = n.store.Verify(ctx)
	n.damaged(n.tree.Stage.Now(), found.Damaged)
	if mendErr := n.mend(n.tree.Stage.Now()); mendErr != nil {
		return found, "", mendErr
	}
	m := n.mends.takeRebuilt()
	if m == nil {
		return found, "", err
	}
	found, err = n.store.Verify(ctx)
	found.Damaged = append(found.Damaged, m.Damaged...)
	return found, describeRebuild(m), err
}

// A healingReader has a content verified when a read of it meets damage.
type healingReader struct {
	io.ReadSeeker
	writer *stage.Ref
	tag    messages.ContentTag
}

func (r healingReader) Read(p []byte) (int, error) {
	n, err := r.ReadSeeker.Read(p)
	if errors.Is(err, storage.ErrDamaged) {
		r.writer.Send(heal(r.tag))
	}
	return n, err
}

func (w *wiring) open(c messages.Content) io.ReadSeeker {
	return healingReader{w.store.Open(c), &w.writer, c.Tag()}
}
