package storage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/passby-net/passby/messages"
)

// A write gathers edits and commits them as one. Callers change the records it
// hands out; commit stores those, and keeps the lists of wants and orphans true.
type write struct {
	s        *Store
	edits    []edit
	loaded   []*loaded // in the order of loading, so that runs repeat
	byTag    map[messages.ContentTag]*loaded
	unwanted []messages.ContentTag // set by commit
}

type loaded struct {
	record
	stored *record // nil if new
}

// write runs change in its turn and commits it, unless it fails.
func (s *Store) write(change func(*write) error) (unwanted []messages.ContentTag, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := &write{s: s, byTag: map[messages.ContentTag]*loaded{}}
	if err := change(w); err != nil {
		return nil, err
	}
	if err := w.commit(); err != nil {
		return nil, err
	}
	return w.unwanted, nil
}

func (w *write) add(edits ...edit) { w.edits = append(w.edits, edits...) }

func (w *write) record(tag messages.ContentTag) (*record, error) {
	if l := w.byTag[tag]; l != nil {
		return &l.record, nil
	}
	r, err := w.s.record(tag)
	if err != nil {
		return nil, err
	}
	return w.track(r, &r), nil
}

// recordOf returns the record of c, and makes one if there is none.
func (w *write) recordOf(c messages.Content) (*record, error) {
	tag := c.Tag()
	r, err := w.record(tag)
	switch {
	case errors.Is(err, ErrNotFound):
		return w.track(record{Content: c, tag: tag}, nil), nil
	case err == nil && r.Content != c:
		return nil, fmt.Errorf("%w: another content has the tag %016x; publish the file with another chunk size", ErrClash, tag)
	}
	return r, err
}

func (w *write) track(r record, stored *record) *record {
	l := &loaded{r, stored}
	w.loaded, w.byTag[r.tag] = append(w.loaded, l), l
	return &l.record
}

func (w *write) newSlot() slot {
	w.s.lastSlot++
	w.add(setNumber(lastSlotKey, uint64(w.s.lastSlot)))
	return w.s.lastSlot
}

// commit may be called more than once, to bound the memory of a long write.
func (w *write) commit() error {
	for _, l := range slices.Clone(w.loaded) {
		if err := w.releaseBases(&l.record); err != nil {
			return err
		}
	}
	for _, l := range w.loaded {
		w.save(l)
	}
	if len(w.edits) == 0 {
		return nil
	}
	err := w.s.kv.apply(w.edits...)
	w.edits = w.edits[:0]
	return err
}

func (w *write) save(l *loaded) {
	now, was := l.record, l.stored
	if !now.orphan() {
		now.seen = unseen
	}
	if was != nil && *was == now {
		return
	}
	l.stored = &now
	w.add(set(tagKey(spaceContents, now.tag), now.bytes()))

	switch wasWanted := was != nil && was.wanted(); {
	case now.wanted() && !wasWanted:
		w.add(set(tagKey(spaceWants, now.tag), nil))
	case wasWanted && !now.wanted():
		w.add(remove(tagKey(spaceWants, now.tag)))
		if !now.whole() {
			w.unwanted = append(w.unwanted, now.tag)
		}
	}

	if was != nil && was.orphan() {
		w.add(remove(orphanKey(was.seen, now.tag)))
		w.s.reclaimable.Add(-int64(was.heldBytes))
	}
	if now.orphan() {
		w.add(setNumber(orphanKey(now.seen, now.tag), now.heldBytes))
		w.s.reclaimable.Add(int64(now.heldBytes))
	}
}

// removeEach deletes key by key: every range deletion slows pebble's reads until the next flush.
func (w *write) removeEach(prefix key) error {
	for e, err := range entries(w.s.kv, prefix) {
		if err != nil {
			return err
		}
		w.add(remove(e.key))
	}
	return nil
}
