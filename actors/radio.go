package actors

import (
	"container/list"
	"errors"
	"slices"

	"github.com/passby-net/passby/internal/discover"
	"github.com/passby-net/passby/internal/pace"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/internal/turns"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

type (
	// received is a batch from the driver.
	received []radio.Frame
	// gone says that a neighbor has fallen silent.
	gone struct {
		id  messages.SenderID
		ref *stage.Ref
	}
	// nudge says that there is something new to ask a neighbor for.
	nudge struct {
		id     messages.SenderID
		ending bool // a transfer from it is about to end
	}
	// listNeighbors asks for a channel that will carry each neighbor's description.
	listNeighbors chan chan Neighbor
)

// radioActor decodes one radio's frames, and hands each message to the actor it concerns.
type radioActor struct {
	*wiring
	port      *port
	neighbors map[messages.SenderID]*list.Element
	byAge     list.List // of *member, the longest silent first
	fragments discover.Fragments
	lastChunk chunkSender
	outage    outage
}

type member struct {
	id    messages.SenderID
	ref   *stage.Ref
	heard *heard // in the current batch
	visit visit
}

// A batch is what one delivery from the driver yields for the other actors.
type batch struct {
	senders  []*member
	blocks   []blocks
	push     pushHeard
	catalog  []discovery
	reported []overheardReport
	grown    bool
}

func (a *radioActor) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		c.Label(a.port.name())
		a.neighbors = map[messages.SenderID]*list.Element{}
		c.SpawnBlocking(&a.port.transmitter, "transmitter", func() stage.Actor { return &transmitter{wiring: a.wiring, port: a.port} })
		c.Spawn(&a.port.push, "push queue", func() stage.Actor { return &pushQueue{wiring: a.wiring, port: a.port} })
		c.Spawn(&a.port.beacon, "beacon", func() stage.Actor { return &beacon{wiring: a.wiring, port: a.port} })
		a.port.isDown.Store(a.port.driver.Info().Down != "") // a crash may have lost the news
	case received:
		var b batch
		for _, frame := range m {
			a.decode(c, &b, frame)
		}
		a.dispatch(&b)
	case changed:
		c.Label(a.port.name())
		a.follow(c)
	case nudge:
		if n := a.member(m.id); n != nil {
			n.ref.Send(m)
		}
	case gone:
		if n := a.member(m.id); n != nil && n.ref == m.ref {
			a.evict(c, n)
			a.tellCrowd()
		}
	case listVisits:
		a.listVisits(m)
	case listNeighbors:
		answers := make(chan Neighbor, a.byAge.Len())
		for e := a.byAge.Front(); e != nil; e = e.Next() {
			e.Value.(*member).ref.Send(describeNeighbor(answers))
		}
		m <- answers
	}
}

func (a *radioActor) member(id messages.SenderID) *member {
	if e := a.neighbors[id]; e != nil {
		return e.Value.(*member)
	}
	return nil
}

func (a *radioActor) decode(c *stage.Context, b *batch, raw radio.Frame) {
	f, err := messages.ParseFrame(raw.Data)
	switch {
	case errors.Is(err, messages.ErrForeign):
		a.counters.foreignFrames.Add(1)
		return
	case err != nil:
		a.counters.malformedFrames.Add(1)
		return
	case f.Sender == a.id:
		return
	}
	a.counters.framesReceived.Add(1)
	a.counters.bytesReceived.Add(int64(len(raw.Data)))
	if raw.At.IsZero() {
		raw.At = c.Now()
	}
	n, forPush := a.admit(c, b, f.Sender)
	if n.heard == nil {
		n.heard, b.senders = &heard{}, append(b.senders, n)
		n.visit.heard(raw.At)
	}
	arrival := pace.Arrival{At: raw.At, Seq: f.Seq, Unicast: raw.Unicast}
	for _, m := range f.Messages {
		if block, ok := m.(*messages.Block); ok {
			arrival.Blocks = true
			n.visit.received += int64(len(block.Data))
			a.routeBlock(b, f.Sender, block)
		} else {
			forPush = a.route(b, n, m) || forPush
		}
	}
	n.heard.addr, n.heard.arrivals = raw.Peer, append(n.heard.arrivals, arrival)
	if forPush || a.settings.LockStep {
		b.push.frames = append(b.push.frames, heardFrame{f, raw.Peer, raw.Unicast})
	}
}

func (a *radioActor) routeBlock(b *batch, from messages.SenderID, block *messages.Block) {
	if last := len(b.blocks) - 1; last >= 0 && b.blocks[last].from.ID == from {
		b.blocks[last].blocks = append(b.blocks[last].blocks, block)
	} else {
		b.blocks = append(b.blocks, blocks{a.holder(from), []*messages.Block{block}})
	}
	if sending := (chunkSender{from, block.Content, block.Chunk}); sending != a.lastChunk {
		a.lastChunk, b.push.overheard = sending, append(b.push.overheard, sending)
	}
}

// route hands on any message but a block, and reports whether its frame is for the push queue.
func (a *radioActor) route(b *batch, n *member, m messages.Message) bool {
	switch m := m.(type) {
	case *messages.Needs:
		n.heard.asks = true
		return true
	case *messages.Probe:
		return true
	case *messages.Hears:
		n.heard.hears = m
		return true
	case *messages.Report:
		if m.About == a.id {
			n.heard.answered = true
		} else if report := (overheardReport{n.id, m.About}); !slices.Contains(b.reported, report) {
			b.reported = append(b.reported, report)
		}
		return true
	case *messages.Beacon:
		n.heard.beacon = m
	case *messages.Status:
		n.heard.status = m
	case *messages.Ping:
		n.heard.pinged = true
	case *messages.Lack:
		if m.To == a.id {
			a.intake.Offer(declined{a.holder(n.id), m.Contents})
		}
	case *messages.Group:
		a.fetches.offer(groupHeard{n.id, m})
	case *messages.Fragment:
		if cert, err := a.fragments.Add(m); err != nil {
			a.counters.malformedFrames.Add(1)
		} else if cert != nil {
			b.catalog = append(b.catalog, discovery{n.id, cert})
		}
	default:
		b.catalog = append(b.catalog, discovery{n.id, m})
	}
	return false
}

func (a *radioActor) holder(id messages.SenderID) turns.Holder {
	return turns.Holder{Radio: a.port.index, ID: id}
}

// dispatch sends blocks before the news of their arrival, so that the needs
// in a report reflect every frame that it acknowledges.
func (a *radioActor) dispatch(b *batch) {
	if b.grown {
		a.tellCrowd()
	}
	for _, m := range b.blocks {
		a.intake.Offer(m)
	}
	if b.push.crowd = a.byAge.Len(); len(b.push.frames)+len(b.push.overheard) > 0 {
		a.port.push.Offer(b.push)
	}
	if len(b.catalog) > 0 {
		a.catalog.Offer(discoveries{a.port, b.catalog})
	}
	for _, n := range b.senders {
		n.heard.crowd = a.byAge.Len()
		n.ref.Offer(n.heard)
		n.heard = nil
	}
	for _, report := range b.reported {
		if n := a.member(report.about); n != nil {
			n.ref.Offer(report)
		}
	}
}

// admit returns a sender's entry, and whether it is new.
func (a *radioActor) admit(c *stage.Context, b *batch, id messages.SenderID) (*member, bool) {
	if e := a.neighbors[id]; e != nil {
		a.byAge.MoveToBack(e)
		return e.Value.(*member), false
	}
	if a.byAge.Len() >= a.settings.MaxNeighbors {
		a.counters.neighborsEvicted.Add(1)
		a.evict(c, a.byAge.Front().Value.(*member))
	}
	n := &member{id: id, ref: new(stage.Ref)}
	a.neighbors[id], b.grown = a.byAge.PushBack(n), true
	c.Spawn(n.ref, "neighbor", func() stage.Actor { return &neighbor{wiring: a.wiring, port: a.port, holder: a.holder(id)} })
	a.events.emit(Event{Kind: NeighborCame, Time: c.Now(), Neighbor: id.String(), Radio: a.port.name()})
	return n, true
}

func (a *radioActor) evict(c *stage.Context, n *member) {
	c.Stop(n.ref)
	a.byAge.Remove(a.neighbors[n.id])
	delete(a.neighbors, n.id)
	a.reportVisits(listVisits{end: true}, n)
	m := left(a.holder(n.id))
	a.port.push.Send(m)
	a.intake.Send(m)
	a.catalog.Send(m)
	a.events.emit(Event{Kind: NeighborLeft, Time: c.Now(), Neighbor: n.id.String(), Radio: a.port.name()})
}

// left says that a neighbor is gone.
type left turns.Holder

func (a *radioActor) tellCrowd() {
	// A longer list would cost every beacon more than the two-hop view saves.
	const listed = 8
	hears := &messages.Hears{All: a.byAge.Len() <= listed}
	for e := a.byAge.Back(); e != nil && len(hears.Neighbors) < listed; e = e.Prev() {
		hears.Neighbors = append(hears.Neighbors, e.Value.(*member).id)
	}
	a.port.beacon.Send(hears)
}
