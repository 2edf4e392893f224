package storage

import (
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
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
	disk *faultyDisk
}

// NewFaulty returns an empty store that asks fail before each access. If that
// returns an error, the access does not happen. Several goroutines may ask at once.
func NewFaulty(fail func(Op) error) *Faulty {
	d := &faultyDisk{keyValues: newMemory(), flushed: newMemory(), fail: fail, rotten: map[string]bool{}}
	for _, kv := range []keyValues{d.keyValues, d.flushed} {
		_ = migrate(kv) // memory does not fail
	}
	return &Faulty{&Store{kv: d}, d}
}

// CutPower ends f, and returns the store as it would open next: without what was not flushed.
func (f *Faulty) CutPower() (*Faulty, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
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

	mu      sync.Mutex
	flushed keyValues
	pending []edit
	rotten  map[string]bool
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
		if e.kind == editSetBorrowed {
			e.value = slices.Clone(e.value)
		}
		d.pending = append(d.pending, e)
		delete(d.rotten, string(e.key))
	}
	return nil
}

func (d *faultyDisk) flush() error {
	err := d.keyValues.flush()
	if err == nil {
		err = d.fail(OpFlush)
	}
	if err == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		err, d.pending = d.flushed.apply(d.pending...), nil
	}
	return err
}
