package storage

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// importGrace is how long Reclaim keeps an imported content that no Accept
// has referred to yet, whatever its arguments.
const importGrace = 10 * time.Minute

// A sortableTime is a time in milliseconds, shifted so that its bytes sort as times do.
type sortableTime uint64

const unseen sortableTime = 0

func sortableTimeOf(t time.Time) sortableTime { return sortableTime(t.UnixMilli()) ^ 1<<63 }

func (s sortableTime) time() time.Time { return time.UnixMilli(int64(s ^ 1<<63)) }

// Reclaim deletes orphans: contents that nothing refers to. It stamps each with
// now when it first sees it, and a later call deletes it once it is keep old, or,
// oldest first, while the orphans hold more than most bytes. The wait lets a
// rename cost nothing even if its tombstone comes first. A content between its
// Import and its Accept is kept for ten minutes at least. Reclaim returns the
// data bytes it deleted. On a disk that is nearly full, most is 0.
func (s *Store) Reclaim(now time.Time, keep time.Duration, most int64) (freed int64, err error) {
	return s.ReclaimExcept(now, keep, most, nil, 0)
}

// ReclaimExcept is Reclaim for a node that serves neighbors. served says when
// each of some contents was last sent. The orphans among them are kept, the last
// sent first, as far as they fit in room bytes. They do not count toward most,
// and their age runs from that time.
func (s *Store) ReclaimExcept(now time.Time, keep time.Duration, most int64, served map[messages.ContentTag]time.Time, room int64) (freed int64, err error) {
	if s.nearlyFull() {
		most, room = 0, 0
	}
	total, inUse, err := s.weighOrphans(served, room)
	if err != nil {
		return 0, err
	}
	defer func() { s.reclaimable.Store(total - freed) }()
	err = s.eachOrphan(in(spaceOrphans), func(w *write, r *record) {
		switch age := now.Sub(r.seen.time()); {
		case inUse[r.tag]:
			if r.seen != unseen {
				r.seen = max(r.seen, sortableTimeOf(served[r.tag]))
			}
		case r.seen == unseen:
		case age < 0: // the clock was set back
			r.seen = unseen
		case r.imported && age < importGrace:
		case age >= keep || total-freed > most:
			freed += int64(r.heldBytes)
			w.dropOrphan(r)
		}
	})
	if err != nil {
		return freed, err
	}
	err = s.eachOrphan(in(spaceOrphans).u64(uint64(unseen)), func(_ *write, r *record) { r.seen = sortableTimeOf(now) })
	if err != nil {
		return freed, err
	}
	return freed, s.shrink()
}

// weighOrphans returns the served orphans that fit in room, and the bytes of all the others.
func (s *Store) weighOrphans(served map[messages.ContentTag]time.Time, room int64) (total int64, inUse map[messages.ContentTag]bool, err error) {
	sizes := map[messages.ContentTag]int64{}
	for e, err := range entries(s.kv, in(spaceOrphans)) {
		if err != nil {
			return 0, nil, err
		}
		tag, size := messages.ContentTag(e.key.u64At(1+8)), int64(key(e.value).u64At(0))
		total += size
		if _, ok := served[tag]; ok {
			sizes[tag] = size
		}
	}
	lastFirst := func(a, b messages.ContentTag) int { return cmp.Or(served[b].Compare(served[a]), cmp.Compare(a, b)) }
	inUse = map[messages.ContentTag]bool{}
	for _, tag := range slices.SortedFunc(maps.Keys(sizes), lastFirst) {
		if size := sizes[tag]; size <= room {
			inUse[tag], room, total = true, room-size, total-size
		}
	}
	return total, inUse, nil
}

// eachOrphan visits the orphans listed under prefix, oldest first, a page to a write.
func (s *Store) eachOrphan(prefix key, visit func(*write, *record)) error {
	for page, err := range pages(s.kv, prefix) {
		if err != nil {
			return err
		}
		if _, err := s.write(func(w *write) error {
			for _, e := range page {
				r, err := w.record(messages.ContentTag(e.key.u64At(1 + 8)))
				if err != nil && !errors.Is(err, ErrNotFound) {
					return err
				}
				// It may have been taken up or deleted since the page was read.
				if err == nil && r.orphan() && r.seen == sortableTime(e.key.u64At(1)) {
					visit(w, r)
				}
			}
			return nil
		}); err != nil {
			return err
		}
	}
	return nil
}

func (w *write) dropOrphan(r *record) {
	w.dropChunks(r)
	w.add(remove(tagKey(spaceContents, r.tag)), remove(orphanKey(r.seen, r.tag)))
	w.s.reclaimable.Add(-int64(r.heldBytes))
}

// fewChunks is the most that are deleted one by one; see removeEach.
const fewChunks = 64

// dropChunks deletes all chunks and blocks of r, and leaves r as it is.
func (w *write) dropChunks(r *record) {
	if r.blocks {
		w.add(removeUnder(tagKey(spaceBlocks, r.tag)))
	}
	if r.slot == 0 {
		return
	}
	if !r.whole() {
		w.dropHave(r)
	}
	w.s.dropped.add(r.slot)
	if r.Chunks() > fewChunks {
		w.add(removeUnder(slotKey(spaceChunks, r.slot)))
		return
	}
	for i := range r.Chunks() {
		w.add(remove(chunkKey(r.slot, i)))
	}
}

// A slotSpan covers some slots and those between them. The zero span is empty.
type slotSpan struct{ first, last slot }

func (s *slotSpan) add(at slot) {
	if s.first == 0 || at < s.first {
		s.first = at
	}
	s.last = max(s.last, at)
}

// shrink gets back the disk space of dropped slots, while other writes go on.
func (s *Store) shrink() error {
	s.mu.Lock()
	span := s.dropped
	s.dropped = slotSpan{}
	s.mu.Unlock()
	if span.first == 0 {
		return nil
	}
	err := s.kv.shrink(slotKey(spaceChunks, span.first), slotKey(spaceChunks, span.last+1))
	if err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.dropped.add(span.first)
		s.dropped.add(span.last)
	}
	return err
}
