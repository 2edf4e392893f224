package world

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/messages"
)

// RandomBytes returns bytes that follow from the world's seed.
func (w *World) RandomBytes(size int) []byte {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], w.Rand.Uint64())
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(data) // never fails
	return data
}

// An Author signs the certificates of one channel without running a node.
type Author struct {
	Key      ed25519.PrivateKey
	Channel  string
	Modified time.Time // of every file
}

// Ticket returns the ticket of the author's channel.
func (a Author) Ticket() messages.Ticket {
	return messages.Ticket{Publisher: messages.PublicKeyOf(a.Key), Name: a.Channel}
}

// Sign returns the certificate of one version.
func (a Author) Sign(path string, version uint64, content messages.Content) (*messages.Certificate, error) {
	c := &messages.Certificate{Path: path, Version: version, Content: content, Modified: a.Modified}
	return c, c.Sign(a.Key, a.Channel)
}

// Stock calls fill to change the host's store, as earlier encounters would have. The
// Node is off meanwhile, since it reads the store only as it starts.
func (h *Host) Stock(fill func() error) error {
	if err := errors.Join(h.Stop(), fill()); err != nil {
		return err
	}
	return h.Start()
}

// Give puts certificates in the host's store.
func (h *Host) Give(certificates ...*messages.Certificate) error {
	for _, c := range certificates {
		if _, err := h.Store.Accept(c, true); err != nil {
			return err
		}
	}
	return nil
}

// GiveChunks puts a content's hash chunks in the host's store, and the data chunks
// that held accepts. chunks has all of both, by index.
func (h *Host) GiveChunks(content messages.Content, chunks [][]byte, held func(chunk uint) bool) error {
	tag := content.Tag()
	for i := len(chunks) - 1; i >= 0; i-- { // each hash chunk before those that it proves
		if i >= int(content.DataChunks()) || held(uint(i)) {
			if _, err := h.Store.PutChunk(tag, messages.ChunkIndex(i), chunks[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
