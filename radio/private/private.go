// Package private encrypts and authenticates every frame of any radio with a
// key that a network shares. There is no handshake, and nothing is stored.
//
// A frame is a stream id, a counter, and the XChaCha20-Poly1305 ciphertext and
// tag. The id and the counter are the nonce. docs/security.md says what that protects.
//
// A node's network key covers all its radios, so most applications need nothing
// here. [NewNetwork] and [Network.Wrap] make a single radio private.
package private

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

const (
	idSize     = 12
	headerSize = idSize + 4
	// overhead is the bytes that privacy adds to a frame.
	overhead = headerSize + chacha20poly1305.Overhead
	// minKeyLength is the fewest characters of a network key.
	minKeyLength = 16
	// salt is fixed, since nodes agree on nothing but the key. It names this format.
	salt = "passby private network 1"
)

// A streamID is random for each radio and run, so that no state is needed to keep nonces apart.
type streamID [idSize]byte

// A Network is a key, ready for use. It is safe for concurrent use.
type Network struct{ aead cipher.AEAD }

// NewNetwork stretches key, of 16 characters or more, with Argon2id at RFC 9106's
// setting for little memory, which takes 64 MiB for a moment.
func NewNetwork(key string) (*Network, error) {
	if n := utf8.RuneCountInString(key); n < minKeyLength {
		return nil, fmt.Errorf("the network key has %d characters, and needs %d or more: make one with `openssl rand -base64 24`", n, minKeyLength)
	}
	aead, err := chacha20poly1305.NewX(argon2.IDKey([]byte(key), []byte(salt), 3, 64<<10, 4, chacha20poly1305.KeySize))
	return &Network{aead}, err
}

// sealed reports whether frame was made with this key, at any time.
func (n *Network) sealed(frame []byte) bool {
	_, ok := n.open(nil, new(nonce), frame)
	return ok
}

// A nonce is a frame's header, and zeros.
type nonce [chacha20poly1305.NonceSizeX]byte

func (n *Network) open(to []byte, scratch *nonce, frame []byte) ([]byte, bool) {
	if len(frame) <= overhead {
		return nil, false
	}
	copy(scratch[:], frame[:headerSize])
	plain, err := n.aead.Open(to, scratch[:], frame[headerSize:], nil)
	return plain, err == nil
}

// Wrap returns r as a radio of this network, with an MTU that is less by 32
// bytes. r must not have been started.
func (n *Network) Wrap(r radio.Radio) (radio.Radio, error) {
	if info := r.Info(); info.MTU-overhead < messages.MinMTU {
		return nil, fmt.Errorf("radio %s has an MTU of %d, and a private network needs %d: raise mtu=", info.Name, info.MTU, messages.MinMTU+overhead)
	}
	driverkit.Screen(r, n.sealed)
	return &privateRadio{Radio: r, network: n, counter: math.MaxUint32}, nil
}

type privateRadio struct {
	radio.Radio
	network *Network
	refused atomic.Uint64

	// Only Send uses these.
	sending nonce
	counter uint32
	slab    []byte
	sealed  []radio.Frame

	// Only the receiving goroutine uses these.
	receiving nonce
	streams   streams
}

func (r *privateRadio) Info() radio.Info {
	info := r.Radio.Info()
	info.MTU, info.Overhead, info.Refused = info.MTU-overhead, info.Overhead+overhead, r.refused.Load()
	return info
}

func (r *privateRadio) Send(frames []radio.Frame) error {
	size := 0
	for _, f := range frames {
		size += len(f.Data) + overhead
	}
	r.slab, r.sealed = slices.Grow(r.slab[:0], size), r.sealed[:0]
	for _, f := range frames {
		if len(f.Data) > 0 { // an empty frame stays so, for the radio to refuse
			start := len(r.slab)
			r.advance()
			r.slab = r.network.aead.Seal(append(r.slab, r.sending[:headerSize]...), r.sending[:], f.Data, nil)
			f.Data = r.slab[start:]
		}
		r.sealed = append(r.sealed, f)
	}
	return r.Radio.Send(r.sealed)
}

// advance takes the next nonce. A stream begins with the first frame, and when a counter is used up.
func (r *privateRadio) advance() {
	r.counter++
	if r.counter == 0 {
		_, _ = rand.Read(r.sending[:idSize]) // never fails
	}
	binary.BigEndian.PutUint32(r.sending[idSize:], r.counter)
}

func (r *privateRadio) Start(deliver func([]radio.Frame)) error {
	return r.Radio.Start(func(frames []radio.Frame) {
		if opened := r.open(frames); len(opened) > 0 || len(frames) == 0 {
			deliver(opened)
		}
	})
}

// open keeps the frames that are authentic and new. Only those touch the replay windows.
func (r *privateRadio) open(frames []radio.Frame) []radio.Frame {
	size := 0
	for _, f := range frames {
		size += max(len(f.Data)-overhead, 0)
	}
	slab, opened := make([]byte, size), frames[:0]
	for _, f := range frames {
		plain, ok := r.network.open(slab[:0], &r.receiving, f.Data)
		if !ok || !r.streams.accept(streamID(f.Data), binary.BigEndian.Uint32(f.Data[idSize:])) {
			r.refused.Add(1)
			continue
		}
		f.Data, slab = slices.Clip(plain), slab[len(plain):]
		opened = append(opened, f)
	}
	return opened
}
