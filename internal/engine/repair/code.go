package repair

import (
	"bytes"
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/passby-net/passby/messages"
)

// The library's Encoder makes every repair block at once, and inverts a matrix
// of the whole stripe for each new pattern of loss. Its SIMD kernels with its
// Cauchy matrix make one block on demand, and solve only for what is missing.
var field reedsolomon.LowLevel

func coefficient(repair, data int) byte { return reedsolomon.Inv(byte(repair ^ data)) }

// Block returns one data or repair block of a stripe. It may point into chunk.
func (l Layout) Block(chunk []byte, stripe int, index messages.BlockIndex) []byte {
	first, count := l.Stripe(stripe)
	if int(index) < count {
		data := l.data(chunk, first+int(index))
		if len(data) < l.BlockSize {
			data = append(make([]byte, 0, l.BlockSize), data...)[:l.BlockSize]
		}
		return data
	}
	block := make([]byte, l.BlockSize)
	for i := range count {
		field.GalMulSliceXor(coefficient(int(index), i), l.data(chunk, first+i), block)
	}
	return block
}

// A Held is a block that has arrived.
type Held struct {
	Index messages.BlockIndex
	Data  []byte
}

// Join returns the chunk. Each stripe must have exactly as many different
// blocks as it has data blocks; they are not changed.
func (l Layout) Join(stripes [][]Held) []byte {
	// Each repair block takes the slot of a missing data block, until it is solved for that.
	slots := make([][]byte, l.blocks())
	for stripe, held := range stripes {
		first, count := l.Stripe(stripe)
		for _, h := range held {
			if int(h.Index) < count {
				slots[first+int(h.Index)] = h.Data
			}
		}
		for _, h := range held {
			if int(h.Index) >= count {
				first += slices.IndexFunc(slots[first:], func(data []byte) bool { return data == nil })
				slots[first] = h.Data
			}
		}
	}
	chunk := bytes.Join(slots, nil)
	for stripe, held := range stripes {
		first, count := l.Stripe(stripe)
		solve(chunk[first*l.BlockSize:(first+count)*l.BlockSize], l.BlockSize, held)
	}
	return chunk[:l.Size]
}

func solve(out []byte, size int, held []Held) {
	slot := func(i int) []byte { return out[i*size : (i+1)*size] }
	var present [messages.MaxStripeBlocks]bool
	var repairs []Held
	for _, h := range held {
		if int(h.Index) < len(held) {
			present[h.Index] = true
		} else {
			repairs = append(repairs, h)
		}
	}
	// Take away all that is known from each repair block.
	rows, sums := make([][]byte, len(repairs)), make([][]byte, 0, len(repairs))
	for i := range held {
		if !present[i] {
			sums = append(sums, slot(i))
		}
	}
	for r, h := range repairs {
		rows[r] = make([]byte, 0, len(repairs))
		for i := range held {
			if c := coefficient(int(h.Index), i); present[i] {
				field.GalMulSliceXor(c, slot(i), sums[r])
			} else {
				rows[r] = append(rows[r], c)
			}
		}
	}
	// Gauss-Jordan. Every square part of a Cauchy matrix can be inverted, so no pivot is zero.
	for p := range rows {
		scale := reedsolomon.Inv(rows[p][p])
		field.GalMulSlice(scale, rows[p], rows[p])
		field.GalMulSlice(scale, sums[p], sums[p])
		for r := range rows {
			if c := rows[r][p]; r != p {
				field.GalMulSliceXor(c, rows[p], rows[r])
				field.GalMulSliceXor(c, sums[p], sums[r])
			}
		}
	}
}
