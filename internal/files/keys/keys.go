// Package keys keeps a home's one Ed25519 key, in key.pem. A lost key ends its
// channels for good, so nothing here ever destroys one, even a damaged one.
// It touches neither the store nor the network.
package keys

import (
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/messages"
)

const (
	keyName  = "key.pem"
	lockName = "key.lock"
)

// Load returns the key of home, and makes it on first use.
func Load(home string) (ed25519.PrivateKey, error) {
	path := filepath.Join(home, keyName)
	key, err := read(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	err = locked(home, func() (err error) {
		if key, err = read(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if target, err := os.Readlink(path); err == nil {
			return fmt.Errorf("the key %s is a link to %s, which is missing; attach that disk, or remove the link to get a new key", path, target)
		}
		if _, key, err = ed25519.GenerateKey(nil); err != nil {
			return err
		}
		return writeKey(path, key)
	})
	if err != nil {
		return nil, err
	}
	return key, nil
}

// Export writes the key of home to w, as PKCS #8 in PEM.
func Export(home string, w io.Writer) error {
	key, err := Load(home)
	if err != nil {
		return err
	}
	text, err := encode(key)
	if err == nil {
		_, err = w.Write(text)
	}
	return err
}

// Import makes the key in pem the key of home. If home had another key, or a
// damaged one, backup is the path under which the old key is kept.
func Import(home string, pem []byte) (key ed25519.PrivateKey, backup string, err error) {
	if key, err = decode(pem); err != nil {
		return nil, "", fmt.Errorf("cannot import the key: %w", err)
	}
	path := filepath.Join(home, keyName)
	err = locked(home, func() error {
		text, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			return writeKey(path, key)
		} else if err != nil {
			return fmt.Errorf("cannot back up the present key: %w", err)
		}
		switch old, err := decode(text); {
		case err != nil:
			sum := sha256.Sum256(text)
			backup = filepath.Join(home, fmt.Sprintf("key-damaged-%x.pem", sum[:8]))
		case old.Equal(key):
			return nil
		default:
			backup = filepath.Join(home, "key-"+messages.PublicKeyOf(old).Fingerprint()+".pem")
		}
		if err := durable.Write(backup, text, 0o600); err != nil {
			return err
		}
		return writeKey(path, key)
	})
	if err != nil {
		return nil, "", err
	}
	return key, backup, nil
}

func read(path string) (ed25519.PrivateKey, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the key: %w", err)
	}
	key, err := decode(text)
	if err != nil {
		return nil, fmt.Errorf("the key %s is damaged: %w; import a backup, or move the file away to get a new key and new tickets", path, err)
	}
	return key, nil
}

// locked runs change while no other process changes the key of home.
func locked(home string, change func() error) error {
	if err := os.MkdirAll(home, 0o700); err != nil {
		return fmt.Errorf("cannot make the home: %w", err)
	}
	lock := flock.New(filepath.Join(home, lockName))
	if err := lock.Lock(); err != nil {
		return fmt.Errorf("cannot lock the key: %w", err)
	}
	return errors.Join(change(), lock.Unlock())
}

func writeKey(path string, key ed25519.PrivateKey) error {
	text, err := encode(key)
	if err != nil {
		return err
	}
	return durable.Write(path, text, 0o600)
}
