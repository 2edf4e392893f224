package storage

import (
	"errors"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/internal/actorsys/backstage"
)

// An Op is a kind of access to a disk.
type Op string

// The kinds of access.
const (
	OpRead  Op = "read"
	OpWrite Op = "write"
	OpFlush Op = "flush"
)

// A Faulty is a store in memory whose disk can be made to fail, as package
// radio/fault does for the air. An experiment gives its Store to a Node.
type Faulty struct {
	*Store
	disk      *faultyDisk
	crashable //nolint:unused // package backstage reaches it
}

// crashable lets passby's own simulator hand a Faulty a file system from
// vfs.NewCrashableMem. CutPower then returns a store on pebble, in a copy of that.
type crashable = backstage.Hidden[vfs.MemFS] //nolint:unused // package backstage reaches it

// NewFaulty returns an empty store that asks fail before each access. If that
// returns an error, the access does not happen. Several goroutines may ask at once.
func NewFaulty(fail func(Op) error) *Faulty {
	d := &faultyDisk{keyValues: newMemory(), flushed: newMemory(), fail: fail, rotten: map[string]bool{}}
	for _, kv := range []keyValues{d.keyValues, d.flushed} {
		_ = migrate(kv) // memory does not fail
	}
	return &Faulty{Store: &Store{kv: d}, disk: d}
}

// CutPower ends f, and returns the store as it would open next: without what
// was not flushed. Called again, it returns another copy.
func (f *Faulty) CutPower() (*Faulty, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if files := backstage.Take(f); files != nil {
		return f.reopenOnPebble(files)
	}
	next := NewFaulty(func(Op) error { return nil })
	all, err := f.disk.flushed.page(nil, key{math.MaxUint8}, math.MaxInt)
	for _, e := range all {
		err = errors.Join(err, next.disk.apply(set(e.key, e.value)))
	}
	maps.Copy(next.disk.rotten, f.disk.rotten)
	err = errors.Join(err, f.disk.close(), next.resume(false), next.Flush())
	next.disk.fail = f.disk.fail
	return next, err
}

func (f *Faulty) reopenOnPebble(files *vfs.MemFS) (*Faulty, error) {
	// With this much unflushed, pebble may be flushing by itself. A seed must not depend on how far it got.
	if f.disk.unflushed > memtableSize/4 {
		_ = f.disk.keyValues.flush() // it fails only if f has ended already
	}
	survived := files.CrashClone(vfs.CrashCloneCfg{})
	if err := f.disk.close(); err != nil {
		return nil, err
	}
	s, err := openOn(survived, "")
	if err != nil {
		return nil, err
	}
	d := &faultyDisk{keyValues: s.kv, fail: f.disk.fail, rotten: maps.Clone(f.disk.rotten)}
	s.kv = d
	next := &Faulty{Store: s, disk: d}
	backstage.Hand(next, survived)
	return next, nil
}

// Rot damages one chunk, chosen by any number, and reports whether there was one.
func (f *Faulty) Rot(choice uint) bool {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	chunks, _ := f.disk.keyValues.page(in(spaceChunks), in(spaceChunks).end(), math.MaxInt) // none once it is closed
	if len(chunks) > 0 {
		f.disk.rotten[string(chunks[choice%uint(len(chunks))].key)] = true
	}
	return len(chunks) > 0
}

type faultyDisk struct {
	keyValues
	fail func(Op) error

	mu        sync.Mutex
	flushed   keyValues // what a power cut leaves; nil on pebble, whose file system knows that
	pending   []edit    // since the last flush, for flushed
	unflushed int       // bytes
	rotten    map[string]bool
}

func (d *faultyDisk) get(k key) ([]byte, error) {
	if err := d.fail(OpRead); err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	value, err := d.keyValues.get(k)
	if err == nil && d.rotten[string(k)] {
		return nil, ErrDamaged
	}
	return value, err
}

func (d *faultyDisk) appendValue(buffer []byte, k key) ([]byte, error) {
	value, err := d.get(k)
	if err != nil {
		return nil, err
	}
	return append(buffer, value...), nil
}

func (d *faultyDisk) page(start, end key, most int) ([]entry, error) {
	if err := d.fail(OpRead); err != nil {
		return nil, err
	}
	return d.keyValues.page(start, end, most)
}

func (d *faultyDisk) apply(edits ...edit) error {
	if err := d.fail(OpWrite); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.keyValues.apply(edits...); err != nil {
		return err
	}
	for _, e := range edits {
		d.unflushed += len(e.key) + len(e.value) + entryOverhead
		delete(d.rotten, string(e.key))
		if d.flushed == nil {
			continue
		}
		if e.kind == editSetBorrowed {
			e.value = slices.Clone(e.value)
		}
		d.pending = append(d.pending, e)
	}
	return nil
}

func (d *faultyDisk) flush() error {
	if err := d.fail(OpFlush); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.keyValues.flush(); err != nil {
		return err
	}
	pending := d.pending
	d.pending, d.unflushed = nil, 0
	if d.flushed == nil {
		return nil
	}
	return d.flushed.apply(pending...)
}
