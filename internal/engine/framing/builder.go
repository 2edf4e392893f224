package framing

import (
	"time"

	"github.com/passby-net/passby/messages"
)

// A Builder fills one frame of blocks at a time, and reuses its memory for the next.
type Builder struct {
	carried []messages.Message
	blocks  []*messages.Block
	advice  messages.Advice
	room    int

	riders      []*messages.Needs
	ridersUntil time.Time
}

// SetRiders sets the needs that are put on the next blocks, one on each, until they are stale.
func (b *Builder) SetRiders(riders []*messages.Needs, until time.Time) {
	b.riders, b.ridersUntil = riders, until
}

// Begin starts a frame with room bytes for messages.
func (b *Builder) Begin(room int) {
	clear(b.carried)
	b.carried, b.room = b.carried[:0], room
}

// Fits reports whether the frame has room for a block with size bytes of data.
func (b *Builder) Fits(size int) bool { return size+BlockOverhead <= b.room }

// AddBlock adds a block. All blocks come before the frame's other messages.
func (b *Builder) AddBlock(block messages.Block) {
	if len(b.blocks) == len(b.carried) {
		b.blocks = append(b.blocks, new(messages.Block))
	}
	kept := b.blocks[len(b.carried)]
	*kept = block
	b.add(kept)
}

// AddAdvice adds advice, and reports whether there was room.
func (b *Builder) AddAdvice(a messages.Advice) bool {
	b.advice = a
	if messages.Len(&b.advice) > b.room {
		return false
	}
	b.add(&b.advice)
	return true
}

// End adds a rider if one fits, and returns the frame's messages, which are good until Begin.
func (b *Builder) End(now time.Time) []messages.Message {
	if len(b.riders) > 0 && now.Before(b.ridersUntil) && messages.Len(b.riders[0]) <= b.room {
		b.add(b.riders[0])
		b.riders = b.riders[1:]
	}
	return b.carried
}

func (b *Builder) add(m messages.Message) {
	b.carried, b.room = append(b.carried, m), b.room-messages.Len(m)
}
