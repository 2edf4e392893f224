package actors

import (
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// admit returns a sender's entry, and whether it is new; or nil if its frame is to be ignored.
func (a *radioActor) admit(c *stage.Context, b *batch, from admit.Origin) (*neighborEntry, bool) {
	id, now := from.ID, c.Now()
	if a.admission.Shut(now, from) {
		return nil, false
	}
	if e := a.neighbors[id]; e != nil {
		n := e.Value.(*neighborEntry)
		if !a.admission.Hear(now, &n.binding, from.Addr) {
			return nil, false
		}
		a.byAge.MoveToBack(e)
		return n, false
	}
	binding, ok := a.admission.Admit(now, from)
	if !ok {
		if a.admission.Flooded(now) {
			a.flood.warn(a.reporter, Event{Time: now, Radio: a.station.info.Name, Detail: "very many new sender ids are heard; a newcomer is let in at its second frame"})
		}
		return nil, false
	}
	n := &neighborEntry{id: id, ref: new(stage.Ref), binding: binding}
	a.neighbors[id], b.grown = a.byAge.PushBack(n), true
	c.Spawn(n.ref, "neighbor", func() stage.Actor {
		return &neighbor{id: a.id, settings: a.settings, catalog: a.catalog, intake: a.intake, station: a.station, holder: a.holder(id)}
	})
	a.events.emit(Event{Kind: NeighborCame, Time: c.Now(), Neighbor: id.String(), Radio: a.station.name()})
	return n, true
}

func (a *radioActor) evict(c *stage.Context, n *neighborEntry) {
	c.Stop(n.ref)
	a.admission.Leave(&n.binding)
	a.byAge.Remove(a.neighbors[n.id])
	delete(a.neighbors, n.id)
	a.reportVisits(listVisits{end: true}, n)
	m := left(a.holder(n.id))
	a.station.push.Send(m)
	a.intake.Send(m)
	a.catalog.Send(m)
	a.events.emit(Event{Kind: NeighborLeft, Time: c.Now(), Neighbor: n.id.String(), Radio: a.station.name()})
}

// left says that a neighbor is gone.
type left holders.Holder

func (a *radioActor) tellCrowd() {
	// listed bounds the neighbors that a beacon names. A longer list would cost more airtime than holders
	// save by knowing who hears whom.
	const listed = 8
	hears := &messages.Hears{All: a.byAge.Len() <= listed}
	for e := a.byAge.Back(); e != nil && len(hears.Neighbors) < listed; e = e.Prev() {
		hears.Neighbors = append(hears.Neighbors, e.Value.(*neighborEntry).id)
	}
	a.station.beacon.Send(hears)
}
