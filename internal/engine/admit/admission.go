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
	// refusalBits sizes the table of senders that were turned away, 1 MB. At 100,000 new ids a
	// second, half of the senders that come back within a second are still in it.
	refusalBits = 17
	// A flood is newcomers turned away for floodAfter, with no pause of floodPause.
	floodAfter = 500 * time.Millisecond
	floodPause = 3 * time.Second
	// The first ban is short, since a forger may have framed the sender. Each next ban is twice as long.
	firstBan = 5 * time.Second
	maxBan   = 10 * time.Minute
	maxBans  = 1024
)

// An Origin is where frames come from. The address is part of it, so that using
// another's id does not get the id's owner shut out.
type Origin struct {
	Radio int
	ID    messages.SenderID
	Addr  radio.Addr
}

// An Admission decides whose frames one radio listens to.
type Admission struct {
	salt      uint32
	strangers int

	refusals               []refusal // made when it is first needed
	epoch                  time.Time
	refusedFrom, refusedAt time.Time

	bans recent.Map[Origin, ban]
}

type refusal struct {
	id     messages.SenderID
	millis uint32
}

type ban struct {
	until  time.Time
	length time.Duration
}

// New takes a random salt, so that nobody can choose ids that push out another's.
func New(salt uint32) *Admission { return &Admission{salt: salt | 1} }

// ShutOut has o ignored for a time, and returns that time, or 0 if o is ignored already.
func (a *Admission) ShutOut(now time.Time, o Origin) time.Duration {
	s := a.bans.Get(o)
	if now.Before(s.until) {
		return 0
	}
	s.length = min(max(2*s.length, firstBan), maxBan)
	s.until = now.Add(s.length)
	a.bans.Put(o, s, maxBans)
	return s.length
}

// Shut reports whether o is shut out.
func (a *Admission) Shut(now time.Time, o Origin) bool {
	return now.Before(a.bans.Get(o).until)
}

// Admit returns a binding for a sender that has none. Once there are many
// strangers, a newcomer is turned away until it shows that it is staying.
func (a *Admission) Admit(now time.Time, o Origin) (Binding, bool) {
	binding := Binding{addr: o.Addr, since: now, heardAt: now}
	if a.strangers < config.MaxStrangers {
		a.strangers++
		binding.stranger = true
		return binding, true
	}
	if a.refusals == nil {
		a.refusals, a.epoch = make([]refusal, 1<<refusalBits), now
	}
	k, millis := &a.refusals[uint32(o.ID)*a.salt>>(32-refusalBits)], uint32(now.Sub(a.epoch).Milliseconds())
	if k.id != o.ID {
		*k = refusal{o.ID, millis}
	} else if time.Duration(millis-k.millis)*time.Millisecond >= staying {
		return binding, true
	}
	if now.Sub(a.refusedAt) > floodPause {
		a.refusedFrom = now
	}
	a.refusedAt = now
	return Binding{}, false
}

// Leave gives up a binding.
func (a *Admission) Leave(b *Binding) { a.dropStranger(b) }

func (a *Admission) dropStranger(b *Binding) {
	if b.stranger {
		b.stranger = false
		a.strangers--
	}
}

// Flooded reports whether new sender ids keep coming faster than real neighbors would.
func (a *Admission) Flooded(now time.Time) bool {
	return a.refusals != nil && now.Sub(a.refusedAt) <= floodPause && a.refusedAt.Sub(a.refusedFrom) >= floodAfter
}

// Crowd returns how many of the admitted neighbors to take turns with. Made-up ids would
// stretch every wait, so strangers do not count during a flood.
func (a *Admission) Crowd(now time.Time, admitted int) int {
	if a.Flooded(now) {
		return max(admitted-a.strangers, 1)
	}
	return admitted
}
