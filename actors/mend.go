package actors

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/storage"
)

// mostNamed bounds the damaged files that are warned of one by one.
const mostNamed = 20

// storeMended says that the store may hold less than before.
type storeMended struct{}

// mends is what a node knows of the times that its store was rebuilt or reopened.
type mends struct {
	mu      sync.Mutex // held while the store is being mended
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

// A mender tells the user and the actors what the store has lost. Any goroutine that may wait on the disk can use it.
type mender struct {
	*reporter
	store           *storage.Store
	mends           *mends
	stations        stations
	catalog, intake *stage.Ref
}

func (w *wiring) mender() *mender {
	return &mender{w.reporter, w.store, &w.mends, w.stations, &w.catalog, &w.intake}
}

// mend mends the store if it needs that, tells the user what was lost, and makes the actors read their
// state from the store again.
func (r *mender) mend(now time.Time) error {
	r.mends.mu.Lock()
	defer r.mends.mu.Unlock()
	m, err := r.store.Mend(r.life)
	if m == nil {
		return err
	}
	r.mends.count++
	if m.Rebuilt {
		r.mends.rebuilt = m
		r.warn(Event{Time: now, Detail: describeRebuild(m)})
		for _, f := range m.Damaged[:min(len(m.Damaged), mostNamed)] {
			r.warn(Event{Time: now, Path: f.Latest.Path, Detail: damagedDetail})
		}
	}
	r.catalog.Send(storeMended{})
	for want, err := range r.store.Wants() {
		if err != nil {
			return err
		}
		for _, p := range r.stations {
			p.push.Send(contentChanged(want.Content.Tag()))
		}
	}
	return err
}

func describeRebuild(m *storage.Mended) string {
	text := fmt.Sprintf("the store was damaged, and has been rebuilt: of its %d certificates, %d lost chunks", m.Files, len(m.Damaged))
	if m.LostFiles > 0 {
		text += fmt.Sprintf(", and %d more are gone", m.LostFiles)
	}
	if m.LostRecords {
		text += "; some records could not be read, so files may be missing or older"
	}
	if m.LostRecords || len(m.Damaged) > 0 {
		text += "; files published here come back from their sources, and neighbors bring back what they hold"
	}
	return text + "; check the disk"
}

// load waits for the catalog to have read the store, which it has mended if need be.
func (n *Node) load() error {
	if _, err := askCatalog(n.life, n, checkLoaded{newDone()}); err != nil && !errors.Is(err, storage.ErrDamaged) {
		return err
	}
	mendErr := n.mender().mend(n.tree.Stage.Now())
	if _, err := askCatalog(n.life, n, checkLoaded{newDone()}); err != nil {
		return errors.Join(err, mendErr)
	}
	_ = n.backUpNotes() // on a full disk it can still serve, and the next change tries again
	return nil
}

// backUpNotes makes the spare copy of the notes that no neighbor could bring back, such as
// subscriptions.
func (w *wiring) backUpNotes() error {
	return w.store.Spare(subscriptionsTable, collectionsTable, publish.SourcesTable, export.MountsTable)
}

// saved makes all earlier writes durable. It fails if the store has been mended since soFar returned
// the count in mends, since a mend may undo writes.
func (n *Node) saved(mends int) error {
	if err := n.store.Flush(); err != nil {
		return err
	}
	if n.mends.soFar() != mends {
		return publish.ErrMended
	}
	return n.backUpNotes()
}
