package actors

import (
	"errors"
	"io"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// damaged tells all who should know that files have lost chunks.
func (r *mender) damaged(now time.Time, files []storage.File) {
	if len(files) == 0 {
		return
	}
	for _, f := range files {
		r.warn(Event{Time: now, Path: f.Latest.Path, Detail: damagedDetail})
		for _, p := range r.stations {
			p.push.Send(contentChanged(f.Latest.Content.Tag()))
		}
	}
	r.catalog.Send(filesChanged(files))
	r.intake.Send(reloadWants{})
}

const damagedDetail = "damaged on the disk; the bad chunks will be fetched again"

// A healingReader has a content verified when a read of it meets damage.
type healingReader struct {
	io.ReadSeeker
	janitor *stage.Ref
	tag     messages.ContentTag
}

func (r healingReader) Read(p []byte) (int, error) {
	n, err := r.ReadSeeker.Read(p)
	if errors.Is(err, storage.ErrDamaged) {
		r.janitor.Send(heal(r.tag))
	}
	return n, err
}

func (w *wiring) open(c messages.Content) io.ReadSeeker {
	return healingReader{w.store.Open(c), &w.janitor, c.Tag()}
}
