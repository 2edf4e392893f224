package storage

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

// disk is keyValues on pebble. It has no write-ahead log: memtables reach the
// disk whole and in order, so a crash leaves a prefix of the calls to apply.
type disk struct {
	site

	life   sync.RWMutex // shared by every call, since pebble panics once closed
	health *health
	db     *database // nil once closed, or if it could not be reopened
	gone   error     // which of the two

	writing   sync.Mutex
	unflushed int             // bytes applied since the last flush began
	flushed   <-chan struct{} // closed when that flush has ended; nil before the first
	room      room
}

func (d *disk) get(k key) ([]byte, error) { return d.appendValue([]byte{}, k) }

func (d *disk) appendValue(buffer []byte, k key) ([]byte, error) {
	d.life.RLock()
	defer d.life.RUnlock()
	if d.db == nil {
		return nil, d.gone
	}
	value, closer, err := d.db.Get(k)
	if err != nil {
		return nil, d.readError(k, err)
	}
	return append(buffer, value...), d.readError(k, closer.Close())
}

func (d *disk) page(start, end key, most int) ([]entry, error) {
	d.life.RLock()
	defer d.life.RUnlock()
	if d.db == nil {
		return nil, d.gone
	}
	it, err := d.db.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
	if err != nil {
		return nil, d.readError(start, err)
	}
	var found []entry
	it.First()
	for ; it.Valid(); it.Next() {
		// A value that cannot be read ends the loop, and Close returns why.
		found = append(found, entry{bytes.Clone(it.Key()), bytes.Clone(it.Value())})
		if len(found) == most {
			break
		}
	}
	if err := it.Close(); err != nil {
		return nil, d.readError(start, err)
	}
	return found, nil
}

// readError tells lost bytes from passing trouble, for which Verify must not
// drop a chunk. A chunk can be dropped alone; lost records call for Mend.
func (d *disk) readError(k key, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, pebble.ErrNotFound):
		return ErrNotFound
	case !isLost(err):
		return fmt.Errorf("read the store: %w", err)
	case k[0] != spaceChunks:
		d.health.setDamaged()
	}
	return fmt.Errorf("%w (%w)", ErrDamaged, err)
}

func (d *disk) apply(edits ...edit) error {
	d.life.RLock()
	defer d.life.RUnlock()
	if d.db == nil {
		return d.gone
	}
	size, bulk := 0, 0
	for _, e := range edits {
		size += len(e.key) + len(e.value) + entryOverhead
		if e.key[0] == spaceChunks || e.key[0] == spaceBlocks {
			bulk += len(e.value)
		}
	}
	d.writing.Lock()
	defer d.writing.Unlock()
	if err := d.makeRoom(size); err != nil {
		return err
	}
	if err := d.admit(bulk); err != nil {
		return err
	}
	batch := d.db.NewBatch()
	var err error
	for _, e := range edits {
		switch e.kind {
		case editSet, editSetBorrowed:
			err = errors.Join(err, batch.Set(e.key, e.value, nil))
		case editDelete:
			err = errors.Join(err, batch.Delete(e.key, nil))
		case editDeleteRange:
			err = errors.Join(err, batch.DeleteRange(e.key, e.end, nil))
		}
	}
	if err == nil {
		d.unflushed += size
		err = batch.Commit(pebble.NoSync)
	}
	return errors.Join(err, batch.Close())
}

// makeRoom lets one memtable fill while one is flushed. Waiting here, and not
// in pebble's own stall, turns a full disk into an error instead of a hang.
func (d *disk) makeRoom(size int) error {
	if err := d.health.err(); err != nil || d.unflushed+size <= memtableSize-memtableSlack {
		return err
	}
	if err := d.health.await(d.flushed); err != nil {
		return err
	}
	return d.beginFlush()
}

func (d *disk) beginFlush() error {
	if d.unflushed == 0 {
		return nil
	}
	flushed, err := d.db.AsyncFlush()
	if err == nil {
		d.flushed, d.room.recent, d.unflushed = flushed, d.unflushed, 0
		d.db.reserve()
	}
	return err
}

func (d *disk) flush() error {
	d.life.RLock()
	defer d.life.RUnlock()
	return d.flushAndWait()
}

func (d *disk) flushAndWait() error {
	if d.db == nil {
		return d.gone
	}
	d.writing.Lock()
	err := d.beginFlush()
	flushed := d.flushed
	d.writing.Unlock()
	if err != nil {
		return err
	}
	return d.health.await(flushed)
}

func (d *disk) shrink(start, end key) error {
	d.life.RLock()
	defer d.life.RUnlock()
	if err := d.flushAndWait(); err != nil {
		return err
	}
	return d.db.Compact(d.health.whileWell(), start, end, false)
}

func (d *disk) close() error {
	d.life.Lock()
	defer d.life.Unlock()
	if errors.Is(d.gone, ErrClosed) {
		return nil
	}
	err := errors.Join(d.release(), d.lock.Close())
	d.gone = ErrClosed
	return err
}

// release closes pebble, and leaves word of any damage for the next open.
func (d *disk) release() error {
	if d.db == nil {
		return nil
	}
	err := errors.Join(d.flushAndWait(), d.db.Close())
	d.db = nil
	if d.health.isDamaged() {
		err = errors.Join(err, d.touch(damageMark))
	}
	return err
}
