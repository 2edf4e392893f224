// Package framing puts messages into frames: it sizes blocks, splits what does not fit, keeps the
// frames that wait, and encodes them into pooled memory. It decides nothing about the air.
package framing

import (
	"slices"
	"sync"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// riderRoom is the bytes kept free in a full frame for advice, or for a rider: this node's own needs,
	// as in RLTP. Every node must keep the same room, so that a begun chunk can be finished from any.
	riderRoom = 20
	// At an MTU of smallMTU or less, no room is kept, so those messages go only with short blocks.
	smallMTU = 400
	// BlockOverhead is what a block takes in a frame beside its data, at most.
	BlockOverhead = messages.BlockOverhead - messages.FrameOverhead
)

// BlockSize returns the largest block for a radio.
func BlockSize(mtu int, riders bool) int {
	size := min(mtu-messages.BlockOverhead, messages.MaxBlockSize)
	if mtu > smallMTU && riders {
		size -= riderRoom
	}
	return size
}

// Split cuts said into as few frames as hold it in order, each with room bytes for messages.
func Split(said []messages.Message, room int) (frames [][]messages.Message) {
	first, left := 0, room
	for i, m := range said {
		n := messages.Len(m)
		if n > left && i > first {
			frames, first, left = append(frames, said[first:i:i]), i, room
		}
		left -= n
	}
	if first < len(said) {
		frames = append(frames, said[first:])
	}
	return frames
}

// A buffer holds as many frames as a driver joins in one call. They are pooled, since sending a file
// would otherwise make its size in garbage, in memory that is never in the CPU's cache.
type buffer [64 << 10]byte

var buffers sync.Pool

// A Batch is frames for the driver.
type Batch struct {
	Frames  []radio.Frame
	buffers []*buffer
}

// Release lets the memory of b's frames be used again, once they have been sent.
func (b Batch) Release() {
	for _, each := range b.buffers {
		buffers.Put(each)
	}
}

// An Encoder encodes one sender's frames.
type Encoder struct {
	self  messages.SenderID
	mtu   int
	free  []byte // the unused end of the last buffer
	batch Batch
}

// NewEncoder returns an Encoder for frames of up to mtu bytes.
func NewEncoder(self messages.SenderID, mtu int) *Encoder { return &Encoder{self: self, mtu: mtu} }

// Room returns the bytes that a frame has for messages.
func (e *Encoder) Room() int { return e.mtu - messages.FrameOverhead }

// Len returns the number of frames in the batch so far.
func (e *Encoder) Len() int { return len(e.batch.Frames) }

// Add adds a frame to the batch, and returns its size. It keeps nothing of carried.
func (e *Encoder) Add(seq messages.Seq, peer radio.Addr, carried []messages.Message) int {
	if cap(e.free) < e.mtu {
		b, ok := buffers.Get().(*buffer)
		if !ok {
			b = new(buffer)
		}
		e.free, e.batch.buffers = b[:0], append(e.batch.buffers, b)
	}
	data := messages.Frame{Sender: e.self, Seq: seq, Messages: carried}.Append(e.free)
	e.free, e.batch.Frames = data[len(data):], append(e.batch.Frames, radio.Frame{Data: slices.Clip(data), Peer: peer})
	return len(data)
}

// Take returns the batch, and begins the next.
func (e *Encoder) Take() Batch {
	batch := e.batch
	e.batch, e.free = Batch{}, nil
	return batch
}
