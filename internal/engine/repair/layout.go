// Package repair cuts chunks into stripes of blocks, and makes and uses
// Reed-Solomon repair blocks. It does no I/O and keeps no state.
package repair

import "github.com/passby-net/passby/messages"

// A Layout says how a chunk is cut. It follows from the lengths of the chunk
// and of any one block, so a block needs no other to be understood.
type Layout struct {
	Size      int // of the chunk
	BlockSize int
}

// Cut returns the layout with the fewest blocks of at most most bytes. They
// are made equal, so that the last wastes little on padding.
func Cut(size, most int) Layout {
	return Layout{Size: size, BlockSize: ceil(size, ceil(size, most))}
}

// Valid reports whether a sender may use l.
func (l Layout) Valid() bool {
	return l.Size > 0 && l.BlockSize <= l.Size && l.BlockSize >= min(l.Size, messages.MinBlockSize)
}

func (l Layout) blocks() int { return ceil(l.Size, l.BlockSize) }

// Stripes returns the number of stripes.
func (l Layout) Stripes() int { return ceil(l.blocks(), messages.MaxStripeBlocks) }

// Stripe returns the place in the chunk of a stripe's first data block, and
// how many it has.
func (l Layout) Stripe(stripe int) (first, count int) {
	blocks, stripes := l.blocks(), l.Stripes()
	first = stripe * blocks / stripes
	return first, (stripe+1)*blocks/stripes - first
}

// data returns the bytes of the chunk in its nth data block, without padding.
func (l Layout) data(chunk []byte, n int) []byte {
	return chunk[n*l.BlockSize : min((n+1)*l.BlockSize, l.Size)]
}

func ceil(a, b int) int { return (a + b - 1) / b }
