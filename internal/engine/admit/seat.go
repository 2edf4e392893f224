package admit

import (
	"time"

	"github.com/passby-net/passby/radio"
)

const (
	// An id stays with its address until that has been silent for heldFor.
	heldFor = 200 * time.Millisecond
	// Nothing tells which of two lasting claimants is the real one, so they take turns.
	turn = time.Second
)

// A Seat ties a sender id to the address that it is being heard from.
type Seat struct {
	addr     radio.Addr
	held     bool // more than one frame has come from addr
	stranger bool
	since    time.Time
	heardAt  time.Time

	rival      radio.Addr // the last other address to claim the id
	rivalSince time.Time
}

// Addr returns the address that has the seat.
func (s *Seat) Addr() radio.Addr { return s.addr }

// Hear reports whether a frame with the seat's id, from addr, is to be heeded.
func (d *Door) Hear(now time.Time, s *Seat, addr radio.Addr) bool {
	switch {
	case addr == s.addr:
		s.held = true
	case !s.held || now.Sub(s.heardAt) > heldFor:
		s.addr, s.held, s.rival = addr, false, radio.Broadcast
	case addr != s.rival:
		s.rival, s.rivalSince = addr, now
		return false
	case now.Sub(s.rivalSince) < turn:
		return false
	default:
		s.addr, s.rival = addr, radio.Broadcast
	}
	if s.heardAt = now; s.stranger && now.Sub(s.since) >= staying {
		d.befriend(s)
	}
	return true
}
