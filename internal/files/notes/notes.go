// Package notes lays out the small records that publishing and exporting keep
// in the store, and the marks on exported files.
package notes

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"path/filepath"

	"github.com/passby-net/passby/storage"
)

// Format is the first byte of every note and mark that this package writes.
const Format = 1

// Encode lays out a struct of fixed size, then text.
func Encode[T any](fixed T, text string) []byte {
	b, err := binary.Append([]byte{Format}, binary.BigEndian, fixed)
	if err != nil {
		panic(err) // T has no fixed size
	}
	return append(b, text...)
}

// Decode reads what encode wrote. A note that it cannot read counts as absent,
// which costs a fresh look at the file and loses nothing.
func Decode[T any](b []byte) (fixed T, text string, ok bool) {
	if len(b) == 0 || b[0] != Format {
		return fixed, "", false
	}
	n, err := binary.Decode(b[1:], binary.BigEndian, &fixed)
	return fixed, string(b[1+n:]), err == nil
}

// Read returns the note under key, decoded. ok is false if there is none.
func Read[T any](store *storage.Store, table storage.Table, key []byte) (fixed T, text string, ok bool, err error) {
	b, err := store.Note(table, key)
	if errors.Is(err, storage.ErrNotFound) {
		err = nil
	}
	fixed, text, ok = Decode[T](b)
	return fixed, text, ok, err
}

// AppendID adds an id to the key of a note.
func AppendID[T ~uint64](key []byte, id T) []byte {
	return binary.BigEndian.AppendUint64(key, uint64(id))
}

// A PathTag stands for a published or exported path in notes. Links are not
// resolved: the path must keep its tag while its drive is unplugged.
type PathTag uint64

// TagOf returns the tag of an absolute path.
func TagOf(path string) PathTag {
	sum := sha256.Sum256([]byte(filepath.Clean(path)))
	return PathTag(binary.BigEndian.Uint64(sum[:]))
}
