package chaos

import (
	"math/rand/v2"
	"slices"

	"github.com/passby-net/passby/messages"
)

// The sizes at which passby takes another path. Their packages do not export them.
const (
	defaultChunkSize = 128 << 10
	fewChunks        = 4        // a transfer of more chunks reports its end, and has the store flushed sooner
	deletedOneByOne  = 61       // data chunks, 64 with their hashes; the store deletes more as a range
	smallestBlob     = 2 << 10  // pebble keeps smaller chunks in its tables
	readBatch        = 64 << 10 // the reader hands a push queue this much at once
	draftSize        = 1 << 20  // an export is written while it arrives
	writebackStep    = 2 << 20  // an export is handed to the disk in steps
	memtableSize     = 8 << 20  // also an export's batch, its writeback window and the backlog of its draft
)

// usualBlocks bounds the cost of a usual file.
const usualBlocks = 48

// pickSize returns the size of a usual file. One in three is at a threshold, or one byte off.
func (p plan) pickSize(rng *rand.Rand) int {
	block, chunk := p.blockSize(), p.chunkSize()
	if chance(rng, 2.0/3) {
		return rng.IntN(oneOf(rng, 2, 500, 8_000, 8_000, p.mtu*40))
	}
	thresholds := []int{
		1, messages.MinBlockSize, block, 2 * block, smallestBlob, readBatch,
		chunk, 2 * chunk, fewChunks * chunk, messages.Fanout * chunk, deletedOneByOne * chunk,
	}
	if chunk >= messages.MaxStripeBlocks*block {
		thresholds = append(thresholds, messages.MaxStripeBlocks*block)
	}
	most := max(usualBlocks*block, messages.MaxStripeBlocks*min(block, 256))
	thresholds = slices.DeleteFunc(thresholds, func(size int) bool { return size > most })
	return oneOf(rng, thresholds...) + oneOf(rng, -1, 0, 1)
}
