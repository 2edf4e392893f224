package storage

import (
	"bytes"
	"errors"
	"testing"
)

// A stored value is read as it would be written, or else is reported as damage.
func FuzzRecords(f *testing.F) {
	x := small(1, 3)
	f.Add(File{Latest: x.as("a", 2), Readable: x.edited(0).as("a", 1), Wanted: true}.bytes())
	f.Add(File{Latest: tombstone("a", 3)}.bytes())
	f.Add((&record{Content: x.Content, slot: 9, held: 2, heldBytes: 64, users: 1, wanters: 1, blocks: true}).bytes())
	f.Fuzz(func(t *testing.T, value []byte) {
		if file, err := parseFile(value); !errors.Is(err, ErrDamaged) {
			is(t, err, nil)
			equal(t, "the file, read again", bytes.Equal(must(parseFile(file.bytes())).bytes(), file.bytes()), true)
		}
		if r, err := parseRecord(1, value); !errors.Is(err, ErrDamaged) {
			is(t, err, nil)
			equal(t, "the record, read again", must(parseRecord(1, r.bytes())), r)
			equal(t, "it is possible", r.Check() == nil && r.held <= uint64(r.Chunks()) && r.heldBytes <= uint64(r.Size), true)
		}
	})
}
