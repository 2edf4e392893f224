package storage

import (
	"errors"

	"github.com/passby-net/passby/messages"
)

// Discard deletes at once those of the given contents that nothing refers to,
// where Reclaim would wait.
func (s *Store) Discard(tags []messages.ContentTag) error {
	for _, tag := range tags {
		if _, err := s.write(func(w *write) error {
			r, err := w.record(tag)
			if err == nil && r.orphan() {
				w.dropOrphan(r)
			}
			return err
		}); err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	return s.shrink()
}
