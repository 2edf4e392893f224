package publish

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// journalTable has a note for each commit that is under way: its certificates, each behind its length.
const journalTable storage.Table = "signed"

// The journal holds new certificates until they are durable. Whatever is among
// the store's files can go on the air at any moment, and a version that a power
// cut took back after that would be signed twice.
type journal struct {
	store     *storage.Store
	last      []byte   // the key of the last write
	abandoned [][]byte // keys of failed commits, whose notes could not be deleted yet
	// waiting is true while durable certificates have yet to enter the store's files.
	waiting atomic.Bool
}

func (j *journal) write(certs []*messages.Certificate) error {
	j.last = nil
	if len(certs) == 0 {
		return nil
	}
	var value []byte
	var sum messages.InstanceID
	for _, c := range certs {
		b := c.Bytes()
		value, sum = append(binary.BigEndian.AppendUint32(value, uint32(len(b))), b...), sum+c.Instance()
	}
	j.last = notes.AppendID(nil, sum)
	j.abandoned = slices.DeleteFunc(j.abandoned, func(key []byte) bool { return slices.Equal(key, j.last) })
	return j.store.PutNote(journalTable, j.last, value)
}

// abandonLast takes back the last write, whose caller has been told that it failed.
func (j *journal) abandonLast() {
	if j.last != nil && j.store.DeleteNote(journalTable, j.last) != nil {
		j.abandoned = append(j.abandoned, j.last)
	}
}

func (j *journal) isEmpty() (bool, error) {
	for len(j.abandoned) > 0 {
		if err := j.store.DeleteNote(journalTable, j.abandoned[0]); err != nil {
			return false, err
		}
		j.abandoned = j.abandoned[1:]
	}
	for _, err := range j.store.Notes(journalTable, nil) {
		return false, err
	}
	return true, nil
}

// replay moves the certificates into the store's files, and returns what that changed, even with an error.
func (j *journal) replay() (changes []storage.Change, err error) {
	defer func() { j.waiting.Store(err != nil) }()
	for note, err := range j.store.Notes(journalTable, nil) {
		if err != nil {
			return changes, err
		}
		for _, c := range parseJournal(note.Value) {
			change, err := j.store.Accept(c, c.Channel != messages.Directory().Tag())
			if err != nil && !errors.Is(err, storage.ErrClash) { // a clash would never pass
				return changes, err
			}
			if change.Stored {
				changes = append(changes, change)
			}
		}
		if err := j.store.DeleteNote(journalTable, note.Key); err != nil {
			return changes, err
		}
	}
	return changes, nil
}

// parseJournal returns the certificates of one note, as far as it can be read.
func parseJournal(value []byte) (certs []*messages.Certificate) {
	for len(value) >= 4 && int64(binary.BigEndian.Uint32(value)) <= int64(len(value)-4) {
		end := 4 + int(binary.BigEndian.Uint32(value))
		if c, err := messages.ParseCertificate(value[4:end]); err == nil {
			certs = append(certs, c)
		}
		value = value[end:]
	}
	return certs
}
