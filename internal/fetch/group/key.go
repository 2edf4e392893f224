package group

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/messages"
)

// SealOverhead is the nonce and the tag of a sealed message or piece.
const SealOverhead = chacha20poly1305.NonceSize + chacha20poly1305.Overhead

// A Key is what the members of one group share. It is safe for concurrent use.
type Key struct {
	// Channel is where the store keeps the group's pieces. It never goes on the air.
	Channel messages.ChannelTag
	// Query tells whether two members' URLs have the same query, and no more.
	Query uint32

	aead   cipher.AEAD
	nonces []byte
	apart  []byte
}

// NewKey stretches secret with Argon2id, at OWASP's setting of 19 MiB. resource
// is the URL without credentials and query, which may be each member's own.
func NewKey(secret, resource, query string) *Key {
	return expand(argon2.IDKey([]byte(norm.NFC.String(secret)), []byte("passby group\x00"+resource), 2, 19<<10, 1, sha256.Size), query)
}

// Apart returns the key of those who also have the same query.
func (k *Key) Apart() *Key { return expand(k.apart, "") }

func expand(master []byte, query string) *Key {
	derive := func(label string) []byte {
		key, _ := hkdf.Expand(sha256.New, master, label, sha256.Size) // fails only for a longer key
		return key
	}
	aead, _ := chacha20poly1305.New(derive("seal")) // fails only for another length
	return &Key{
		Channel: messages.ChannelTag(binary.BigEndian.Uint64(derive("channel"))),
		Query:   binary.BigEndian.Uint32(derive("query " + query)),
		aead:    aead, nonces: derive("nonce"), apart: derive("apart " + query),
	}
}

// seal takes the nonce from a MAC of what it seals, as SIV modes do. Members
// who fetch the same piece then store the same content, and nothing is counted.
func (k *Key) seal(label [4]byte, plain []byte) []byte {
	mac := hmac.New(sha256.New, k.nonces)
	mac.Write(label[:])
	mac.Write(plain)
	nonce := mac.Sum(make([]byte, 0, len(plain)+SealOverhead))[:chacha20poly1305.NonceSize]
	return k.aead.Seal(nonce, nonce, plain, label[:])
}

func (k *Key) open(label [4]byte, sealed []byte) ([]byte, bool) {
	if len(sealed) < SealOverhead {
		return nil, false
	}
	plain, err := k.aead.Open(nil, sealed[:chacha20poly1305.NonceSize], sealed[chacha20poly1305.NonceSize:], label[:])
	return plain, err == nil
}

// labelOf is 0 for a message, and else one more than the number of a piece.
func labelOf(n int) (label [4]byte) {
	binary.BigEndian.PutUint32(label[:], uint32(n))
	return label
}

// Seal encrypts and authenticates a message.
func (k *Key) Seal(message []byte) []byte { return k.seal(labelOf(0), message) }

// Open undoes Seal, or reports that the message is not this group's.
func (k *Key) Open(sealed []byte) ([]byte, bool) { return k.open(labelOf(0), sealed) }

// SealPiece returns a piece as it is stored and sent.
func (k *Key) SealPiece(piece int, plain []byte) []byte { return k.seal(labelOf(piece+1), plain) }

// openPiece undoes SealPiece.
func (k *Key) openPiece(piece int, sealed []byte) ([]byte, bool) {
	return k.open(labelOf(piece+1), sealed)
}
