package actors

import (
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/holders"
)

type (
	// accuse says that a sender has certainly sent something false.
	accuse struct {
		admit.Origin
		anyAddr bool // its address is not known, and is taken to be that of its last frame
		of      string
	}
	// shutUntil says that this node ignores a sender until that time, though other nodes may still listen
	// to it.
	shutUntil time.Time
)

func holderOf(o admit.Origin) holders.Holder { return holders.Holder{Radio: o.Radio, ID: o.ID} }

// judge takes in what a proved or a wrong chunk has shown about its senders.
func (a *intake) judge(now time.Time, m judged) {
	for _, from := range m.Proven {
		a.wants.Proven(now, holderOf(from))
	}
	if m.wrong {
		a.wants.Doubt(now, now)
	}
	for _, from := range m.Liars {
		a.stations[from.Radio].radio.Offer(accuse{Origin: from, of: "wrong blocks"})
	}
}

func (a *radioActor) shutOut(c *stage.Context, m accuse) {
	n, now := a.entryOf(m.ID), c.Now()
	if m.anyAddr && n != nil {
		m.Addr = n.binding.Addr()
	}
	length := a.admission.ShutOut(now, m.Origin)
	if length == 0 {
		return
	}
	a.counters.neighborsShutOut.Add(1)
	a.intake.Send(shutUntil(now.Add(length)))
	a.liars.warn(a.reporter, Event{
		Time: now, Radio: a.station.name(), Neighbor: m.ID.String(),
		Detail: fmt.Sprintf("neighbor %s sent %s, and is ignored for %s", m.ID, m.of, units.Duration(length)),
	})
	if n != nil && n.binding.Addr() == m.Addr {
		a.evict(c, n)
		a.tellCrowd()
	}
}
