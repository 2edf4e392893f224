package actors

import (
	"container/list"
	"errors"
	"slices"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/pace"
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
		cancel bool // instead, there are cancels for it, which no other receiver's report can stand in for
	}
	// listNeighbors asks for a channel that will carry each neighbor's description.
	listNeighbors chan chan Neighbor
)

// radioActor decodes one radio's frames, and hands each message to the actor it concerns.
type radioActor struct {
	*reporter
	id       messages.SenderID
	settings *config.Config
	fetches  *fetches
	// Its children need the reader, the writer and the janitor.
	catalog, intake, reader, writer, janitor *stage.Ref

	station      *station
	neighbors    map[messages.SenderID]*list.Element
	byAge        list.List // of *neighborEntry, the longest silent first
	fragments    discover.Fragments
	lastChunk    chunkSender
	tempo        pace.Tempo
	outage       outage
	admission    *admit.Admission
	flood, liars rateLimitedLog
}

type neighborEntry struct {
	id      messages.SenderID
	ref     *stage.Ref
	binding admit.Binding
	heard   *heard // in the current batch
	visit   visit
}

// A batch is what one delivery from the driver yields for the other actors.
type batch struct {
	senders  []*neighborEntry
	blocks   []blocks
	push     pushHeard
	catalog  []discovery
	reported []overheardReport
	grown    bool
}

func (a *radioActor) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		c.Label(a.station.name())
		a.neighbors, a.admission = map[messages.SenderID]*list.Element{}, admit.New(c.Rand.Uint32())
		a.spawnChildren(c)
		a.station.isDown.Store(a.station.driver.Info().Down != "") // a crash may have lost a changed message
	case stage.Stopping:
		for e := a.byAge.Front(); e != nil; e = e.Next() { // the restarted actor will not know these neighbors
			m := left(a.holder(e.Value.(*neighborEntry).id))
			a.intake.Send(m)
			a.catalog.Send(m)
		}
	case received:
		var b batch
		for _, frame := range m {
			a.decode(c, &b, frame)
		}
		a.shareTempo(c)
		a.dispatch(c, &b)
	case changed:
		c.Label(a.station.name())
		a.follow(c)
	case accuse:
		a.shutOut(c, m)
	case nudge:
		if n := a.entryOf(m.id); n != nil {
			n.ref.Send(m)
		}
	case gone:
		if n := a.entryOf(m.id); n != nil && n.ref == m.ref {
			a.evict(c, n)
			a.tellCrowd()
			a.shareTempo(c)
		}
	case listVisits:
		a.listVisits(m)
	case listNeighbors:
		answers := make(chan Neighbor, a.byAge.Len())
		for e := a.byAge.Front(); e != nil; e = e.Next() {
			e.Value.(*neighborEntry).ref.Send(describeNeighbor(answers))
		}
		m <- answers
	}
}

func (a *radioActor) spawnChildren(c *stage.Context) {
	c.SpawnBlocking(&a.station.transmitter, "transmitter", func() stage.Actor { return &transmitter{reporter: a.reporter, station: a.station} })
	c.Spawn(&a.station.push, "push queue", func() stage.Actor {
		return &pushQueue{counters: &a.counters, id: a.id, settings: a.settings, station: a.station, reader: a.reader, writer: a.writer, janitor: a.janitor}
	})
	c.Spawn(&a.station.beacon, "beacon", func() stage.Actor {
		return &beacon{settings: a.settings, station: a.station, catalog: a.catalog, intake: a.intake}
	})
}

func (a *radioActor) shareTempo(c *stage.Context) {
	frame, pause := a.tempo.Now(c.Now())
	a.station.tempo.heard.Store(int64(frame))
	a.station.tempo.alone.Store(int64(a.tempo.Alone(c.Now())))
	a.station.tempo.pause.Store(int64(pause))
}

func (a *radioActor) entryOf(id messages.SenderID) *neighborEntry {
	if e := a.neighbors[id]; e != nil {
		return e.Value.(*neighborEntry)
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
	from := admit.Origin{Radio: a.station.index, ID: f.Sender, Addr: raw.Peer}
	n, forPush := a.admit(c, b, from)
	if n == nil {
		a.counters.ignoredFrames.Add(1)
		return
	}
	if n.heard == nil {
		n.heard, b.senders = &heard{}, append(b.senders, n)
		n.visit.heard(raw.At)
	}
	if !raw.Unicast {
		a.station.tempo.heardAt.Store(c.Now().UnixNano())
		if a.station.info.Rate == 0 {
			a.tempo.Heard(raw.At, len(raw.Data), a.station.info.MTU)
		}
	}
	discoveries := len(b.catalog)
	arrival := pace.Arrival{At: raw.At, Seq: f.Seq, Unicast: raw.Unicast}
	for _, m := range f.Messages {
		switch m := m.(type) {
		case *messages.Block:
			arrival.Blocks = true
			n.visit.received += int64(len(m.Data))
			a.routeBlock(b, from, m)
		case *messages.Advice:
			if arrival.Blocks {
				arrival.Advice = m
				a.tempo.Advised(c.Now(), m)
			}
		default:
			forPush = a.route(b, n, m) || forPush
		}
	}
	if arrival.Blocks && !raw.Unicast && 2*len(raw.Data) > a.station.info.MTU && a.station.isBusy.Load() && !slices.Contains(b.push.broadcasters, n.id) {
		b.push.broadcasters = append(b.push.broadcasters, n.id)
	}
	if len(b.catalog) > discoveries {
		b.push.spoke = append(b.push.spoke, speaker{n.id, raw.Unicast})
	}
	n.heard.addr, n.heard.arrivals = raw.Peer, append(n.heard.arrivals, arrival)
	if forPush || a.settings.LockStep {
		b.push.frames = append(b.push.frames, heardFrame{f, raw})
	}
}

func (a *radioActor) routeBlock(b *batch, from admit.Origin, block *messages.Block) {
	if last := len(b.blocks) - 1; last >= 0 && b.blocks[last].from == from {
		b.blocks[last].blocks = append(b.blocks[last].blocks, block)
	} else {
		b.blocks = append(b.blocks, blocks{from, []*messages.Block{block}})
	}
	if sending := (chunkSender{from.ID, block.Content, block.Chunk}); sending != a.lastChunk {
		a.lastChunk, b.push.overheard = sending, append(b.push.overheard, sending)
	}
}

// route hands on any message but a block, and reports whether its frame is for the push queue.
func (a *radioActor) route(b *batch, n *neighborEntry, m messages.Message) bool {
	switch m := m.(type) {
	case *messages.Needs:
		n.heard.asks = true
		return true
	case *messages.Probe, *messages.Overtaken:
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
		if cert, err := a.fragments.Add(n.id, m); err != nil {
			a.counters.malformedFrames.Add(1)
		} else if cert != nil {
			b.catalog = append(b.catalog, discovery{n.id, cert})
		}
	default:
		b.catalog = append(b.catalog, discovery{n.id, m})
	}
	return false
}

func (a *radioActor) holder(id messages.SenderID) holders.Holder {
	return holders.Holder{Radio: a.station.index, ID: id}
}

// dispatch sends blocks before the news of their arrival, so that the needs
// in a report reflect every frame that it acknowledges.
func (a *radioActor) dispatch(c *stage.Context, b *batch) {
	crowd := a.admission.Crowd(c.Now(), a.byAge.Len())
	if b.grown {
		a.tellCrowd()
	}
	for _, m := range b.blocks {
		a.intake.Offer(m)
	}
	b.push.crowd = crowd
	if len(b.push.frames)+len(b.push.overheard)+len(b.push.spoke)+len(b.push.broadcasters) > 0 {
		a.station.push.Offer(b.push)
	}
	if len(b.catalog) > 0 {
		a.catalog.Offer(discoveries{a.station, b.catalog})
	}
	for _, n := range b.senders {
		n.heard.crowd = crowd
		n.ref.Offer(n.heard)
		n.heard = nil
	}
	for _, report := range b.reported {
		if n := a.entryOf(report.about); n != nil {
			n.ref.Offer(report)
		}
	}
	for a.byAge.Len() > a.settings.MaxNeighbors { // evict last, so that no actor gets a neighbor's frames after hearing that it has left
		a.counters.neighborsEvicted.Add(1)
		a.evict(c, a.byAge.Front().Value.(*neighborEntry))
	}
}
