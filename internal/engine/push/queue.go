// Package push is the push queue of one radio: it merges the needs of all
// neighbors, and decides what goes on the air next. Events go in and Fill returns
// the effects as data. It takes the time and randomness as arguments, and does no I/O.
//
// A block passes through these types:
//
//  1. demand takes in each neighbor's needs, and keeps an offer for each content that is asked for.
//  2. planner picks chunks and has them read. When a chunk's turn comes it makes jobs of it, for
//     broadcast or for unicast as package way chooses. topUps makes the jobs for begun stripes.
//  3. schedule says which job sends the next block.
//  4. sender has package framing make the frame, when package pace lets one go.
//
// The papers' ways of sending are modes (mode.go), which replace a few of these steps.
package push

import (
	"math/rand/v2"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/framing"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/internal/engine/way"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// tidyEvery is how often departed neighbors and idle contents are looked for.
const tidyEvery = 250 * time.Millisecond

// A Queue is the push queue of one radio.
type Queue struct {
	*common
	neighbors *neighbors
	offers    *offers
	demand    *demand
	planner   *planner
	sender    *sender
	mode      mode
	tidyAt    time.Time
}

// common is what all parts of a Queue use.
type common struct {
	self    messages.SenderID
	rng     *rand.Rand
	pacer   *pace.Pacer
	chooser *way.Chooser
	crowd   int
	takers  Takers
	out     Effects
}

func (c *common) wake(at time.Time) { c.out.Wake = pace.Sooner(c.out.Wake, at) }

// A Read names a chunk that the queue needs from the store.
type Read struct {
	Content messages.ContentTag
	Chunk   messages.ChunkIndex
}

// Effects is what the queue wants done.
type Effects struct {
	framing.Batch
	Opens []messages.ContentTag // each to be answered with Opened
	Reads []Read                // each to be answered with Loaded
	Wake  time.Time             // when to call Fill again; zero: after the next event

	Blocks, Repairs int // data and repair blocks in Frames
	BlockBytes      int
}

// Takers says how many neighbors are known to lack each of some contents.
type Takers map[messages.ContentTag]int

// New returns an empty queue.
func New(self messages.SenderID, info radio.Info, settings config.Config, rng *rand.Rand) *Queue {
	c := &common{self: self, rng: rng, pacer: pace.NewPacer(info, rng)}
	c.chooser = way.NewChooser(c.pacer.Lanes, info, wayOf(settings))
	ns, cache := &neighbors{common: c, byID: map[messages.SenderID]*neighbor{}}, &cache{common: c}
	offers := &offers{common: c, cache: cache, byTag: map[messages.ContentTag]*offer{}}
	schedule := &schedule{common: c, cache: cache}
	jobs := &jobMaker{common: c, blockSize: framing.BlockSize(info.MTU, settings.BlockGaps > 0), repair: settings.Repair}
	q := &Queue{common: c, neighbors: ns, offers: offers}
	q.planner = &planner{common: c, neighbors: ns, cache: cache, schedule: schedule, jobs: jobs, picker: picker{common: c, neighbors: ns, strategy: settings.Strategy}}
	q.sender = &sender{common: c, neighbors: ns, offers: offers, planner: q.planner, schedule: schedule, encoder: framing.NewEncoder(self, info.MTU)}
	q.sender.control = control{room: q.sender.encoder.Room(), waiting: map[messages.Record]time.Time{}}
	q.demand = &demand{
		common: c, neighbors: ns, offers: offers, picker: &q.planner.picker, control: &q.sender.control,
		topUps: &topUps{common: c, neighbors: ns, schedule: schedule, jobs: jobs}, rivals: &rivals{common: c},
	}
	q.mode = newMode(q, settings)
	q.demand.mode = q.mode
	return q
}

// SetCrowd records how many neighbors the radio has.
func (q *Queue) SetCrowd(n int) {
	q.crowd = n
	q.chooser.SetCrowd(n)
}

// Expect replaces the counts of takers. When many nodes send at once, as in a cooperative download,
// few receivers get to send their needs to each sender. Without these counts, a content that all of
// them lack would seem to have so few receivers that unicast pays.
func (q *Queue) Expect(t Takers) { q.takers = t }

// Heard takes in a frame's reports, needs, probes and lists of neighbors. raw is the frame as it came.
func (q *Queue) Heard(now time.Time, raw radio.Frame, f messages.Frame) {
	n := q.neighbors.heard(f.Sender, raw.Peer)
	q.mode.heard(now, n, f)
	q.noticeHold(now, n, f.Messages)
	asked, unseen := messages.Anyone, q.pacer.Landed()
	for _, m := range f.Messages {
		switch m := m.(type) {
		case *messages.Hears:
			n.setHears(m)
		case *messages.Report:
			asked = m.About
			n.noteHears(m.About)
			if m.About == q.self {
				unseen = q.report(now, raw.At, n, m)
				q.demand.noticeUnnamed(n, q.sender.sentFrames.get(m.Seq), m.Seq, f.Messages)
			} else {
				q.demand.turnedTo(now, n, m.About, f.Messages)
			}
		case *messages.Probe:
			if raw.Unicast {
				q.sender.probed(now, n, m)
			}
		}
	}
	for _, m := range f.Messages {
		if m, ok := m.(*messages.Needs); ok {
			q.demand.ask(now, request{n, m, asked, unseen})
		}
	}
}

// noticeHold comes before the report that it travels with, which means something else if frames are held.
func (q *Queue) noticeHold(now time.Time, n *neighbor, said []messages.Message) {
	if len(said) < 2 || !n.asking || !n.Answered() {
		return
	}
	report, isReport := said[0].(*messages.Report)
	if m, ok := said[1].(*messages.Overtaken); ok && isReport && report.About == q.self {
		q.pacer.Overtaken(now, m)
	}
}

func (q *Queue) report(now, heardAt time.Time, n *neighbor, r *messages.Report) (unseen pace.FrameNo) {
	// The pacer allows for the reporter's own queue. But a relay with a crowd behind it should get more of the
	// air than this node, so its queue counts as any other traffic's.
	paced := *r
	if len(n.hears) > q.crowd+params.Speakers {
		paced.Window = 0
	}
	unseen, unicast := q.pacer.Report(now, heardAt, n.ID, &n.Link, &paced)
	n.heardAt = now
	n.Reported(now, unseen, unicast)
	if r.Window > 0 {
		n.Sends(now)
	}
	q.chooser.Survey(now, q.neighbors.routes)
	if r.Room == 0 { // the receiver's disk is behind; it will ask again
		q.demand.withdraw(n)
	}
	return unseen
}

// Spoke records that a neighbor has sent a message of discovery, and whether by unicast.
func (q *Queue) Spoke(id messages.SenderID, unicast bool) {
	if n := q.neighbors.byID[id]; n != nil {
		n.Heard()
		n.Spoke(unicast)
	}
}

// Busy reports whether neighbors are being served, so that other senders' broadcasts matter.
func (q *Queue) Busy() bool { return len(q.neighbors.askers) > 0 }

// Broadcasts records that a neighbor is broadcasting blocks.
func (q *Queue) Broadcasts(now time.Time, id messages.SenderID) { q.pacer.Overheard(now, id) }

// Overheard records that another holder is sending a chunk.
func (q *Queue) Overheard(now time.Time, sender messages.SenderID, tag messages.ContentTag, chunk messages.ChunkIndex) {
	if n := q.neighbors.byID[sender]; n != nil {
		q.demand.rivals.overheard(now, n, tag, q.offers.byTag[tag], chunk)
	}
}

// Left forgets a neighbor.
func (q *Queue) Left(id messages.SenderID) {
	if n := q.neighbors.byID[id]; n != nil {
		q.demand.withdraw(n)
		q.offers.forgetWanter(n)
		q.mode.left(n)
		delete(q.neighbors.byID, id)
	}
}

// Say queues messages ahead of all blocks, in as few frames as hold them in order.
func (q *Queue) Say(now time.Time, id messages.SenderID, way Way, said []messages.Message) {
	q.sender.say(now, id, way, said)
}

// Piggyback sets the needs that are put on the next blocks, until they are stale.
func (q *Queue) Piggyback(riders []*messages.Needs, until time.Time) {
	q.sender.builder.SetRiders(riders, until)
}

// Opened answers Effects.Opens. have is nil if the store does not know the content.
func (q *Queue) Opened(now time.Time, tag messages.ContentTag, content messages.Content, have *bitset.BitSet) {
	for _, r := range q.offers.opened(now, tag, content, have) {
		switch {
		case have == nil && r.asked == q.self:
			q.sender.control.decline(r.from.ID, tag)
		case have != nil && q.neighbors.byID[r.from.ID] == r.from:
			q.demand.ask(now, r)
		}
	}
}

// Loaded answers Effects.Reads, and takes over data, which is nil if the chunk could not be read.
func (q *Queue) Loaded(r Read, data []byte) {
	if o := q.offers.byTag[r.Content]; o != nil {
		// The cache grows with the number of askers, since a crowd asks for top-ups of a chunk for longer.
		limit := q.planner.plannedBytes + (2+len(q.neighbors.askers))*max(q.pacer.Ahead(), len(data)) + len(q.planner.schedule.everyone.jobs)*len(data)
		q.planner.cache.loaded(o, r.Chunk, data, limit)
	}
}

// Gained records chunks that this node has verified and can now pass on.
func (q *Queue) Gained(now time.Time, tag messages.ContentTag, chunks []messages.ChunkIndex) {
	q.mode.gained(now)
	if o := q.offers.byTag[tag]; o != nil && o.gain(now, chunks) {
		q.planner.picker.activate(o)
	}
}

// Forget drops what is known of a content, which has changed in the store.
func (q *Queue) Forget(tag messages.ContentTag) { q.offers.forget(tag) }

// Serving returns the contents of which blocks were sent after the given time.
func (q *Queue) Serving(since time.Time) (contents []messages.Content) {
	for _, o := range q.offers.all {
		if o.sentAt.After(since) {
			contents = append(contents, o.content)
		}
	}
	return contents
}

// SentTo returns the bytes of blocks that were meant for a neighbor since it came.
func (q *Queue) SentTo(id messages.SenderID) int64 {
	if n := q.neighbors.byID[id]; n != nil {
		return n.sent
	}
	return 0
}

// Choked reports whether this node is taken up with one neighbor.
func (q *Queue) Choked() bool { return q.mode.choked() }

// A Tempo is what the node has overheard of the air.
type Tempo struct {
	// Frame and Alone are the airtime of a full broadcast frame, with other senders' turns and without, or 0.
	Frame, Alone time.Duration
	BroadcastAt  time.Time // of the last one heard
}

// SetTempo records what the node has overheard of the air.
func (q *Queue) SetTempo(t Tempo) {
	q.pacer.Lanes.SetTempo(t.Frame, t.Alone)
	q.chooser.SetBroadcastAt(t.BroadcastAt)
}

// FrameTime returns the airtime of a full broadcast frame as this queue has lately timed it, or 0.
func (q *Queue) FrameTime(now time.Time) time.Duration {
	if lanes := q.pacer.Lanes; now.Sub(lanes.Broadcast.TimedAt()) < params.BaseDelayLife {
		return lanes.Timer(now)
	}
	return 0
}

// Fill returns what is to be done now.
func (q *Queue) Fill(now time.Time) Effects {
	verdict := q.pacer.Check(now)
	if verdict >= pace.Doubt {
		for _, n := range q.neighbors.askers {
			n.Doubt()
		}
	}
	for verdict == pace.GiveUp && len(q.neighbors.askers) > 0 {
		q.demand.withdraw(q.neighbors.askers[0])
	}
	q.tidy(now)
	q.chooser.SetContended(q.pacer.Contended(now))
	q.planner.review(now)
	q.mode.send(now, verdict == pace.Probe || verdict == pace.Doubt)
	q.planner.plan(now)
	q.wake(q.pacer.CheckAt(now))
	if len(q.offers.all) > 0 {
		q.wake(q.tidyAt)
	}
	out := q.out
	out.Batch, q.out = q.sender.encoder.Take(), Effects{}
	return out
}

func (q *Queue) tidy(now time.Time) {
	if now.Before(q.tidyAt) {
		return
	}
	q.tidyAt = now.Add(tidyEvery)
	for _, n := range q.neighbors.silent(now) {
		n.Doubt()
		q.demand.withdraw(n)
	}
	q.offers.closeIdle(now)
	q.planner.cache.sweep()
}
