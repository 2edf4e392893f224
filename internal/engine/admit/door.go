// Package admit decides whose frames a radio listens to. In an open network
// anyone can claim any sender id, so it goes by conduct. It takes the time and
// randomness as arguments, and does no I/O.
package admit

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// A sender is a stranger until it is heard again after staying: ids that are
	// made up in bulk are used once, or in one burst.
	staying = 50 * time.Millisecond
	// knockBits sizes the table of those turned away, 1 MB. At 100,000 new ids a
	// second, half of those that come back within a second are still in it.
	knockBits = 17
	// A flood is newcomers turned away for floodAfter, with no pause of floodPause.
	floodAfter = 500 * time.Millisecond
	floodPause = 3 * time.Second
	// The first sentence is short, since a forger may have framed the sender. Each next one doubles.
	firstSentence = 5 * time.Second
	maxSentence   = 10 * time.Minute
	maxSentences  = 1024
)

// An Origin is where frames come from. The address is part of it, so that using
// another's id does not get that one shut out.
type Origin struct {
	Radio int
	ID    messages.SenderID
	Addr  radio.Addr
}

// A Door is one radio's.
type Door struct {
	salt      uint32
	strangers int

	knocks               []knock // made when it is first needed
	epoch                time.Time
	turnedFrom, turnedAt time.Time

	sentences recent.Map[Origin, sentence]
}

type knock struct {
	id     messages.SenderID
	millis uint32
}

type sentence struct {
	until  time.Time
	length time.Duration
}

// NewDoor takes a random salt, so that nobody can choose ids that push out another's.
func NewDoor(salt uint32) *Door { return &Door{salt: salt | 1} }

// ShutOut has o ignored for a time, which it returns: 0 if it is already.
func (d *Door) ShutOut(now time.Time, o Origin) time.Duration {
	s := d.sentences.Get(o)
	if now.Before(s.until) {
		return 0
	}
	s.length = min(max(2*s.length, firstSentence), maxSentence)
	s.until = now.Add(s.length)
	d.sentences.Put(o, s, maxSentences)
	return s.length
}

// Shut reports whether o is shut out.
func (d *Door) Shut(now time.Time, o Origin) bool {
	return now.Before(d.sentences.Get(o).until)
}

// Admit returns a seat for a sender that has none. Once there are many
// strangers, a newcomer is turned away until it shows that it is staying.
func (d *Door) Admit(now time.Time, o Origin) (Seat, bool) {
	seat := Seat{addr: o.Addr, since: now, heardAt: now}
	if d.strangers < config.MaxStrangers {
		d.strangers++
		seat.stranger = true
		return seat, true
	}
	if d.knocks == nil {
		d.knocks, d.epoch = make([]knock, 1<<knockBits), now
	}
	k, millis := &d.knocks[uint32(o.ID)*d.salt>>(32-knockBits)], uint32(now.Sub(d.epoch).Milliseconds())
	if k.id != o.ID {
		*k = knock{o.ID, millis}
	} else if time.Duration(millis-k.millis)*time.Millisecond >= staying {
		return seat, true
	}
	if now.Sub(d.turnedAt) > floodPause {
		d.turnedFrom = now
	}
	d.turnedAt = now
	return Seat{}, false
}

// Leave gives up a seat.
func (d *Door) Leave(s *Seat) { d.befriend(s) }

func (d *Door) befriend(s *Seat) {
	if s.stranger {
		s.stranger = false
		d.strangers--
	}
}

// Flooded reports whether new sender ids keep coming faster than real neighbors would.
func (d *Door) Flooded(now time.Time) bool {
	return d.knocks != nil && now.Sub(d.turnedAt) <= floodPause && d.turnedAt.Sub(d.turnedFrom) >= floodAfter
}

// Crowd returns how many of the seated to take turns with. Made-up ones would
// stretch every wait, so strangers do not count during a flood.
func (d *Door) Crowd(now time.Time, seated int) int {
	if d.Flooded(now) {
		return max(seated-d.strangers, 1)
	}
	return seated
}
