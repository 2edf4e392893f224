package group

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
)

const (
	paperBurst = 90
	// idleHold is how long each member keeps the turn once a whole round had nothing to send.
	idleHold = 10 * time.Millisecond
	// The next member is passed over once DONE has been sent maxTries times, and
	// that member has been silent for silentAfter intervals.
	maxTries, silentAfter = 6, 2
	// After lostAfter intervals without a turn, the coordinator starts a new one,
	// numbered so far ahead that the old one ends if it is still going.
	lostAfter, turnLead = 5, 1000
	firstFrameTime      = 2 * time.Millisecond
	// gapsEvery is the turns between bitmaps in per-packet. A bitmap with every
	// packet would take as much air as the packets.
	gapsEvery = 32
)

// turns runs the paper's two distributions, in which only the member that has the
// turn sends packets. It then passes the turn on, in a DONE.
type turns struct {
	roster  *roster
	planner *planner
	packets *packetTable
	out     *outbox
	burst   int

	handled   int   // the last turn that was taken or passed on here
	holding   *done // nil unless this member has the turn
	holdUntil time.Time
	passing   *passing
	frameTime time.Duration // estimated from the answers to DONE
	newest    int           // the last turn that any member is known to have reached
	newestAt  time.Time

	sinceGaps int // the turns taken since the last bitmap
	relayed   int // the turn of the last packet that was rebroadcast
}

// passing is a DONE that the next member has not been heard to act on.
type passing struct {
	done
	frames           int // that went before it
	tries            int
	firstAt, againAt time.Time
}

func newTurns(p *planner, packets *packetTable, out *outbox, o Options) *turns {
	return &turns{
		roster: p.roster, planner: p, packets: packets, out: out, burst: cmp.Or(o.Burst, paperBurst),
		frameTime: max(firstFrameTime, time.Duration(o.Room)*o.ByteTime),
	}
}

func (t *turns) step(now time.Time) {
	members, plan := t.roster.members, t.planner.plan
	if len(members) < 2 {
		t.packets.fresh = nil
		return
	}
	for _, other := range members {
		if other.turn > t.newest {
			t.newest, t.newestAt = other.turn, now
		}
	}
	switch p := t.passing; {
	case t.holding != nil && now.Before(t.holdUntil):
	case t.holding != nil:
		t.take(now)
	case p != nil && now.Before(p.againAt):
	case p != nil && (p.tries < maxTries || t.mayYetAnswer(now, p.route[0])):
		t.repeatDone(now)
	case p != nil:
		t.pass(now, p.route[len(p.route)-1], done{turn: p.turn + len(members)}, 0)
	case plan.by == t.roster.self.id && len(plan.portions) > 0 && !t.roster.within(now, t.newestAt, lostAfter):
		t.newestAt = now
		t.pass(now, plan.portions[len(plan.portions)-1].id, done{turn: t.newest + turnLead}, 0)
	}
	if t.holding != nil {
		t.out.wake(t.holdUntil)
	} else if t.passing != nil {
		t.out.wake(t.passing.againAt)
	}
}

// take sends one turn's packets, and passes the turn on.
func (t *turns) take(now time.Time) {
	turn, perPeer := *t.holding, t.planner.plan.distribution == config.PerPeer
	t.holding = nil
	packets := t.choose(now, perPeer)
	for _, p := range packets {
		p.turn = turn.turn
		t.send(p)
	}
	next := done{turn: turn.turn + 1}
	if len(packets) == 0 {
		next.idle = min(turn.idle+1, MaxMembers)
	}
	var before []item
	t.sinceGaps++
	if perPeer || len(packets) == 0 || t.sinceGaps >= gapsEvery {
		before, t.sinceGaps = []item{t.packets.gaps(now, t.out.room)}, 0
	}
	t.pass(now, t.roster.self.id, next, len(packets), before...)
}

func (t *turns) choose(now time.Time, perPeer bool) []*packet {
	if perPeer {
		t.packets.fresh = nil
		return t.packets.beneficial(now, t.burst)
	}
	if p := t.packets.nextFresh(now); p != nil {
		p.rebroadcasts = t.roster.topology.rebroadcasters(t.roster.self.id)
		return []*packet{p}
	}
	return t.packets.beneficial(now, 1)
}

func (t *turns) send(p *packet) {
	t.packets.presume(t.roster.self.id, p)
	t.out.send(p)
}

// pass gives the turn to the first member after last, in the plan's order, that can be reached.
func (t *turns) pass(now time.Time, last ID, d done, frames int, before ...item) {
	self, order := t.roster.self, t.planner.plan.portions
	t.passing, self.turn = nil, max(self.turn, d.turn)
	for i, place := 1, t.planner.plan.placeOf(last); i <= len(order); i++ {
		next := order[(place+i)%len(order)].id
		if next == self.id {
			break
		}
		d.route = t.roster.topology.route(self.id, next)
		if d.route != nil {
			t.forward(now, d, frames, before...)
			return
		}
	}
	t.out.send(before...)
	t.holding, t.holdUntil, t.handled = &d, now.Add(idleHold+time.Duration(frames)*t.frameTime), d.turn
}

func (t *turns) forward(now time.Time, d done, frames int, before ...item) {
	t.out.send(append(before, &d)...)
	t.passing = &passing{done: d, frames: frames, tries: 1, firstAt: now, againAt: now.Add(t.timeout(d, frames))}
}

func (t *turns) repeatDone(now time.Time) {
	p := t.passing
	t.out.send(&p.done)
	p.tries, p.againAt = p.tries+1, now.Add(t.timeout(p.done, 0)<<(min(p.tries, maxTries)/2))
}

// mayYetAnswer reports whether a neighbor is still heard. The DONE may then only
// be queued behind this member's packets, on a busy air. Passing the neighbor over
// would start a second turn, which makes the air busier, and so a third.
func (t *turns) mayYetAnswer(now time.Time, id ID) bool {
	r := t.roster
	return slices.Contains(r.topology[r.self.id], id) && r.within(now, r.senders[id].lastAt, silentAfter)
}

// timeout returns how long that many frames, a DONE and the answer to it may take.
func (t *turns) timeout(d done, frames int) time.Duration {
	wait := time.Duration(frames+frames/8+4)*t.frameTime + time.Millisecond
	if d.idle >= len(t.roster.members) {
		wait += idleHold
	}
	return wait
}

// hear takes in a packet, a bitmap or a DONE.
func (t *turns) hear(now time.Time, from ID, it item) {
	edition := uint32(t.roster.self.edition)
	switch it := it.(type) {
	case *packet:
		if it.edition == edition {
			t.hearPacket(now, from, it)
		}
	case *gaps:
		if it.edition == edition {
			t.packets.hearGaps(from, it)
		}
	case *done:
		t.hearDone(now, from, it)
	}
}

func (t *turns) hearPacket(now time.Time, from ID, p *packet) {
	t.sawTurn(now, from, p.turn)
	if !t.packets.wellFormed(p) {
		return
	}
	t.packets.presume(from, p)
	if p.turn > t.relayed && slices.Contains(p.rebroadcasts, t.roster.self.id) {
		t.relayed = p.turn
		if !t.packets.contradicts(now, p) {
			t.send(p)
		}
	}
	if t.packets.add(p) {
		t.roster.progressAt = now
		t.assemble(p.piece)
	}
}

// assemble hands a piece to the store, once all its packets and its hash have come.
func (t *turns) assemble(piece int) {
	if a, ok := t.packets.assembled(piece); ok {
		t.out.Assembled = append(t.out.Assembled, a)
	}
}

// sawTurn records that a member has acted on a turn, which may answer this member's DONE.
func (t *turns) sawTurn(now time.Time, from ID, turn int) {
	t.roster.self.turn = max(t.roster.self.turn, turn)
	p := t.passing
	if p == nil || turn < p.turn || turn == p.turn && !slices.Contains(p.route, from) {
		return
	}
	t.passing = nil
	if p.tries > 1 { // the first DONE was lost, or only slow
		t.frameTime = t.frameTime * 33 / 32
	} else if p.idle < len(t.roster.members) {
		t.frameTime = (3*t.frameTime + now.Sub(p.firstAt)/time.Duration(p.frames+2)) / 4
	}
}

func (t *turns) hearDone(now time.Time, from ID, d *done) {
	self := t.roster.self
	stale := d.turn < self.turn || d.turn <= t.handled
	t.sawTurn(now, from, d.turn)
	switch {
	case len(d.route) == 0 || d.route[0] != self.id:
	case stale:
		t.out.send(&done{turn: self.turn})
	case len(d.route) > 1:
		t.handled, d.route = d.turn, d.route[1:]
		t.forward(now, *d, 0)
	default:
		t.handled, t.holding, t.holdUntil = d.turn, d, now
		if d.idle >= len(t.roster.members) {
			t.holdUntil = now.Add(idleHold)
		}
	}
}
