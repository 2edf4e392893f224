package admit

import (
	"time"

	"github.com/passby-net/passby/radio"
)

const (
	// An id stays with its address until that has been silent for heldFor.
	heldFor = 200 * time.Millisecond
	// If two addresses keep using one id, nothing tells which is the real one, so they take turns.
	turn = time.Second
)

// A Binding ties a sender id to the address that it is being heard from.
type Binding struct {
	addr     radio.Addr
	held     bool // more than one frame has come from addr
	stranger bool
	since    time.Time
	heardAt  time.Time

	rival      radio.Addr // the last other address to claim the id
	rivalSince time.Time
}

// Addr returns the address that has the binding.
func (b *Binding) Addr() radio.Addr { return b.addr }

// Hear reports whether a frame with the binding's id, from addr, is to be heeded.
func (a *Admission) Hear(now time.Time, b *Binding, addr radio.Addr) bool {
	switch {
	case addr == b.addr:
		b.held = true
	case !b.held || now.Sub(b.heardAt) > heldFor:
		b.addr, b.held, b.rival = addr, false, radio.Broadcast
	case addr != b.rival:
		b.rival, b.rivalSince = addr, now
		return false
	case now.Sub(b.rivalSince) < turn:
		return false
	default:
		b.addr, b.rival = addr, radio.Broadcast
	}
	b.heardAt = now
	if b.stranger && now.Sub(b.since) >= staying {
		a.dropStranger(b)
	}
	return true
}
