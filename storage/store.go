package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/internal/base/advice"
)

// The errors that callers tell apart, with errors.Is.
var (
	// ErrNotFound means that the store does not hold what was asked for.
	ErrNotFound = errors.New("not in the store")
	// ErrLocked means that the store is open elsewhere.
	ErrLocked = errors.New("the store is in use; stop the other passby, " + advice.OtherHome)
	// ErrClosed is returned by every call after Close.
	ErrClosed = errors.New("the store is closed")
	// ErrWrongChunk means that a chunk's bytes fail their hash.
	ErrWrongChunk = errors.New("the chunk does not match its hash")
	// ErrNoParent means that a chunk came before the hash chunk that proves it.
	ErrNoParent = errors.New("the hash chunk that proves the chunk is not held")
	// ErrClash means that a file was refused, since its id or its content's tag is
	// another's. Both have 64 bits, so a publisher can bring that about on purpose.
	ErrClash = errors.New("two names clash")
	// ErrDamaged means that the disk did not give back what was written.
	ErrDamaged = errors.New("the store is damaged; " + advice.Verify)
	// ErrFull means that the disk has no room for more chunks.
	ErrFull = errors.New("the disk is full; free some space, unsubscribe from a channel, or set a quota")
)

// A Store is safe for concurrent use. Writes take turns; reads wait for none.
// A write is visible at once, and survives a crash once Flush has returned.
type Store struct {
	kv        keyValues
	disk      *disk                  // kv, unless that is in memory
	mended    atomic.Pointer[Mended] // by Open, until Mend has reported it
	backingUp sync.Mutex
	// reclaimable is about the bytes of the orphans. A write that fails may skew it, until Reclaim counts them again.
	reclaimable atomic.Int64

	mu       sync.Mutex // held by a write from its first read to its commit; guards what follows
	lastSlot slot
	parents  map[chunkPlace][]byte // hash chunks lately used as proof
	dropped  slotSpan              // slots whose disk space Reclaim has yet to get back
}

// Open opens the store in dir, and makes it if there is none. One that is
// damaged is rebuilt first: see Mend. On a full disk it opens for reading.
func Open(dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("open the store: %w", err)
	}
	s, err := openOn(privateFS{vfs.Default}, dir)
	if err != nil {
		return nil, fmt.Errorf("open the store in %s: %w", dir, err)
	}
	return s, nil
}

func openOn(fs vfs.FS, dir string) (*Store, error) {
	lock, err := pebble.LockDirectory(dir, fs)
	if err != nil {
		return nil, err
	}
	s, mended, err := site{fs, dir, lock}.open(context.Background())
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	s.mended.Store(mended)
	return s, nil
}

// resume takes up where the last run stopped, however it stopped.
func (s *Store) resume(readOnly bool) error {
	if err := migrate(s.kv); err != nil {
		return err
	}
	last, err := readNumber(s.kv, lastSlotKey)
	if err != nil {
		return err
	}
	s.lastSlot = slot(last)
	if readOnly {
		return nil
	}
	return s.dropDeadImports()
}

// NewMemory returns an empty store that lives in memory. It starts no
// goroutine and needs no Close, so a simulation can have thousands.
func NewMemory() *Store { return &Store{kv: newMemory()} }

// Flush returns once all earlier writes are safe from a power cut. It costs
// nothing if there were none.
func (s *Store) Flush() error { return s.kv.flush() }

// Close flushes the store and releases it. A second call does nothing.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.kv.close()
}
