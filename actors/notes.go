package actors

import (
	"encoding/json"
	"fmt"

	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/storage"
)

func readNotes[T catalog.Subscription | catalog.Collection](store *storage.Store, table storage.Table) (all []T, err error) {
	for note, err := range store.Notes(table, nil) {
		var v T
		if err == nil {
			err = json.Unmarshal(note.Value, &v)
		}
		if err != nil {
			return nil, fmt.Errorf("read the %s: %w", table, err)
		}
		all = append(all, v)
	}
	return all, nil
}

func putNote[T catalog.Subscription | catalog.Collection](store *storage.Store, table storage.Table, key []byte, v T) error {
	value, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return store.PutNote(table, key, value)
}
