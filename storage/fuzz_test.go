package storage

import (
	"bytes"
	"errors"
	"hash/crc32"
	"slices"
	"testing"
)

// A stored value is read as it would be written, or else is reported as damage. Whole
// files are read as a rebuild reads them.
func FuzzRecords(f *testing.F) {
	x := small(1, 3)
	f.Add(File{Latest: x.as("a", 2), Readable: x.edited(0).as("a", 1), Wanted: true}.bytes())
	f.Add(File{Latest: tombstone("a", 3)}.bytes())
	f.Add((&record{Content: x.Content, slot: 9, held: 2, heldBytes: 64, users: 1, wanters: 1, blocks: true}).bytes())
	files := stocked()
	for _, name := range named(files, "") {
		data := must(readAround(files, name))
		f.Add(data[:min(len(data), 4500)])
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		checkRemains(t, value)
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

func checkRemains(t *testing.T, file []byte) {
	if soundManifest(file) {
		equal(t, "a sound manifest is still so when cut short", soundManifest(file[:len(file)/2]), true)
	}
	tableRows(file, func(r row) { equal(t, "a row has a key", len(r.key) > 0, true) })
	values := slices.AppendSeq(valuesIn(file), blobValues(t.Context(), file))
	for _, e := range parseBackup(key(slices.Clone(file)).u32(crc32.Checksum(file, castagnoli))) {
		equal(t, "the spare holds only notes", e.key[0], spaceNotes)
		values = append(values, e.value)
	}
	for _, value := range values {
		equal(t, "a value is a part of the file", bytes.Contains(file, value), true)
	}
}
