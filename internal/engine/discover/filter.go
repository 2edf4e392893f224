package discover

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/bits-and-blooms/bloom/v3"

	"github.com/passby-net/passby/messages"
)

// A density is the size of a Bloom filter for each member, with its best number of hashes.
type density struct{ bits, hashes int }

var (
	// fine gives about one false positive in 5,000, near Broadside's 0.0154%.
	fine = density{18, 12}
	// coarse gives under 1%, where a false positive only costs a few bytes.
	coarse = density{10, 7}
)

func (d density) members(bytes int) int { return max(bytes*8/d.bits, 1) }

type filter struct {
	bloom *bloom.BloomFilter // nil: empty
	key   [12]byte
}

func newFilter(salt uint32, members int, d density) *filter {
	if members == 0 {
		return &filter{}
	}
	// A tiny filter is far worse than its density promises, so it gets a byte more.
	return readFilter(salt, messages.Filter{Hashes: d.hashes, Bits: make([]byte, (members*d.bits+7)/8+1)})
}

func readFilter(salt uint32, wire messages.Filter) *filter {
	f := &filter{}
	binary.BigEndian.PutUint32(f.key[:], salt)
	if len(wire.Bits) > 0 {
		words := make([]uint64, (len(wire.Bits)+7)/8)
		for i, b := range wire.Bits {
			words[i/8] |= uint64(b) << (i % 8 * 8)
		}
		f.bloom = bloom.FromWithM(words, uint(len(wire.Bits))*8, uint(wire.Hashes))
	}
	return f
}

func (f *filter) salted(id uint64) []byte {
	binary.BigEndian.PutUint64(f.key[4:], id)
	return f.key[:]
}

func (f *filter) add(id uint64) { f.bloom.Add(f.salted(id)) }

func (f *filter) has(id uint64) bool { return f.bloom != nil && f.bloom.Test(f.salted(id)) }

func (f *filter) wire() messages.Filter {
	if f.bloom == nil {
		return messages.Filter{}
	}
	var bits []byte
	for _, word := range f.bloom.BitSet().Words() {
		bits = binary.LittleEndian.AppendUint64(bits, word)
	}
	return messages.Filter{Hashes: int(f.bloom.K()), Bits: bits[:f.bloom.Cap()/8]}
}

// short returns a part's digest as it goes on the air.
func (p part) short(salt uint32) uint32 {
	if p.files == 0 {
		return 0
	}
	var b [12]byte
	binary.BigEndian.PutUint32(b[:], salt)
	binary.BigEndian.PutUint64(b[4:], uint64(p.digest))
	sum := sha256.Sum256(b[:])
	return max(binary.BigEndian.Uint32(sum[:]), 1)
}

func (p parts) shorts(salt uint32) (all []uint32) {
	for _, part := range p.all {
		all = append(all, part.short(salt))
	}
	return all
}
