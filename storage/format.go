package storage

import (
	"errors"
	"fmt"

	"github.com/passby-net/passby/internal/base/advice"
)

// migrations[n] returns the edits that take a store from format n to n+1; they
// are applied together with the new number. Format 0 is an empty directory.
var migrations = [...]func(keyValues) ([]edit, error){
	func(keyValues) ([]edit, error) { return []edit{setNumber(lastSlotKey, 0)}, nil },
}

const format = uint64(len(migrations))

var errNewer = errors.New("upgrade passby, " + advice.OtherHome)

func checkFormat(found uint64) error {
	if found > format {
		return fmt.Errorf("it has format %d, and this passby reads up to format %d; %w", found, format, errNewer)
	}
	return nil
}

func migrate(kv keyValues) error {
	found, err := readNumber(kv, formatKey)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if err := checkFormat(found); err != nil {
		return err
	}
	for ; found < format; found++ {
		edits, err := migrations[found](kv)
		if err == nil {
			err = kv.apply(append(edits, setNumber(formatKey, found+1))...)
		}
		if err != nil {
			return fmt.Errorf("bring it to format %d: %w", found+1, err)
		}
	}
	return nil
}

func setNumber(k key, n uint64) edit { return set(k, key{}.u64(n)) }

func readNumber(kv keyValues, k key) (uint64, error) {
	value, err := kv.get(k)
	if err != nil {
		return 0, err
	}
	if len(value) != 8 {
		return 0, fmt.Errorf("key %q: %w", k, ErrDamaged)
	}
	return key(value).u64At(0), nil
}
