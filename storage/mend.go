package storage

import (
	"context"
	"errors"
	"fmt"
)

// Mended is what Mend did. Writes that were not flushed may be gone.
type Mended struct {
	// Rebuilt is true if the store was damaged, and has been made anew from what
	// could be read. If not, it had stopped writing, and has started again.
	Rebuilt bool
	// Files counts the certificates that were saved.
	Files int
	// Damaged lists the files that were whole and are no longer.
	Damaged []File
	// LostRecords is true if certificates or notes may be gone, or back at an earlier
	// version. LostFiles counts the certificates that are known to be gone.
	LostRecords bool
	LostFiles   int
}

// Mend rebuilds a store in whose tables damage has been met, and reopens one
// that has stopped writing. All other calls wait meanwhile, and what callers
// have read from the store may be out of date afterwards. If Open had to rebuild
// the store, the first call reports that. Otherwise it returns nil, at no cost.
func (s *Store) Mend(ctx context.Context) (*Mended, error) {
	if atOpen := s.mended.Swap(nil); atOpen != nil || s.disk == nil || !s.disk.needsMend() {
		return atOpen, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.disk.needsMend() { // another call has done it
		return nil, nil
	}
	if !s.disk.roomToReopen() { // until there is, it can at least be read
		return nil, ErrFull
	}
	s.parents, s.dropped = nil, slotSpan{}
	mended, last, err := s.disk.reopen(ctx)
	s.lastSlot = max(s.lastSlot, last)
	return mended, err
}

func (d *disk) needsMend() bool {
	d.life.RLock()
	defer d.life.RUnlock()
	return !errors.Is(d.gone, ErrClosed) && (d.gone != nil || d.health.haltedBy() != nil || d.health.isDamaged())
}

func (d *disk) reopen(ctx context.Context) (*Mended, slot, error) {
	d.life.Lock()
	defer d.life.Unlock()
	_ = d.release() // what it cannot flush is lost either way
	fresh, mended, err := d.open(ctx)
	if err != nil {
		d.gone = fmt.Errorf("open the store in %s again: %w", d.dir, err)
		return nil, 0, d.gone
	}
	d.db, d.health, d.gone = fresh.disk.db, fresh.disk.health, nil
	d.unflushed, d.flushed = fresh.disk.unflushed, fresh.disk.flushed
	if mended == nil {
		mended = &Mended{}
	}
	return mended, fresh.lastSlot, d.health.haltedBy()
}

// survey reads every record, so that Verify meets any damage to them.
func (s *Store) survey(ctx context.Context) error {
	for _, space := range []byte{spaceBlocks, spaceFiles, spaceHave, spaceNotes, spaceOrphans, spaceInterims, spaceWants} {
		for e, err := range entries(s.kv, in(space)) {
			if err == nil && space == spaceFiles {
				_, err = parseFile(e.value)
			}
			if err = errors.Join(err, ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}
