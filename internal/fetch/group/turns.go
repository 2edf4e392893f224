package group

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
)

const (
	paperBurst = 90
	// idleHold is how long each keeps the turn once a whole round had nothing to send.
	idleHold = 10 * time.Millisecond
	// The next member is passed over once DONE has been said maxTries times, and
	// it has been silent for silentAfter intervals.
	maxTries, silentAfter = 6, 2
	// After lostAfter intervals without a turn, the coordinator starts a new one,
	// numbered so far ahead that the old one ends if it is still going.
	lostAfter, turnLead = 5, 1000
	firstFrameTime      = 2 * time.Millisecond
)

// A rota is the paper's two distributions, in which members send in turns.
type rota struct {
	spreads  map[int]*spread
	theyHave map[ID]*set // from neighbors' gaps, which are newer than their records
	fresh    []int       // pieces fetched here, whose packets have not all gone out
	nextNew  int         // the next packet of fresh[0]
	gapsFrom int
	ungapped int // turns since the last gaps
	relayed  int // the turn of the last packet that was rebroadcast

	handled   int   // the last turn that was taken or passed on here
	holding   *done // this member has the turn
	holdTo    time.Time
	passing   *passing
	frameTime time.Duration
	newest    int // turn that anyone is known to have reached
	newestAt  time.Time
}

// passing is a DONE that the next member has not been heard to act on.
type passing struct {
	done
	frames           int // that went before it
	tries            int
	firstAt, againAt time.Time
}

func (m *Member) inTurns() bool { return m.plan != nil && m.plan.distribution != config.Coded }

func (m *Member) runRota(now time.Time) {
	if !m.inTurns() || len(m.members) < 2 {
		m.rota.fresh = nil
		return
	}
	r := &m.rota
	for _, other := range m.members {
		if other.turn > r.newest {
			r.newest, r.newestAt = other.turn, now
		}
	}
	switch p := r.passing; {
	case r.holding != nil && now.Before(r.holdTo):
	case r.holding != nil:
		m.takeTurn(now)
	case p != nil && now.Before(p.againAt):
	case p != nil && (p.tries < maxTries || m.mayYetAnswer(now, p.route[0])):
		m.repeatDone(now)
	case p != nil:
		m.pass(now, p.route[len(p.route)-1], done{turn: p.turn + len(m.members)}, 0)
	case m.plan.by == m.self.id && len(m.plan.portions) > 0 && !m.lately(now, r.newestAt, lostAfter):
		r.newestAt = now
		m.pass(now, m.plan.portions[len(m.plan.portions)-1].id, done{turn: r.newest + turnLead}, 0)
	}
	if r.holding != nil {
		m.wake(r.holdTo)
	} else if r.passing != nil {
		m.wake(r.passing.againAt)
	}
}

func (m *Member) takeTurn(now time.Time) {
	r := &m.rota
	turn := *r.holding
	r.holding = nil
	var packets []*packet
	if m.plan.distribution == config.PerPeer {
		packets, r.fresh = m.beneficial(now, cmp.Or(m.options.Burst, paperBurst)), nil
	} else if packets = m.nextFresh(now); packets == nil {
		packets = m.beneficial(now, 1)
	}
	for _, p := range packets {
		p.turn = turn.turn
		m.sendPacket(p)
	}
	next := done{turn: turn.turn + 1}
	if len(packets) == 0 {
		next.idle = min(turn.idle+1, MaxMembers)
	}
	// A bitmap with every packet would take as much air as the packets.
	const gapsEvery = 32
	var before []item
	if r.ungapped++; m.plan.distribution == config.PerPeer || len(packets) == 0 || r.ungapped >= gapsEvery {
		before, r.ungapped = []item{m.gaps(now)}, 0
	}
	m.pass(now, m.self.id, next, len(packets), before...)
}

// pass gives the turn to the first member after last, in the plan's order, that can be reached.
func (m *Member) pass(now time.Time, last ID, d done, frames int, before ...item) {
	r, order := &m.rota, m.plan.portions
	r.passing, m.self.turn = nil, max(m.self.turn, d.turn)
	for i, place := 1, m.plan.placeOf(last); i <= len(order); i++ {
		next := order[(place+i)%len(order)].id
		if next == m.self.id {
			break
		}
		if d.route = m.topology.route(m.self.id, next); d.route != nil {
			m.forward(now, d, frames, before...)
			return
		}
	}
	m.say(before...)
	r.holding, r.holdTo, r.handled = &d, now.Add(idleHold+time.Duration(frames)*m.frameTime()), d.turn
}

func (m *Member) forward(now time.Time, d done, frames int, before ...item) {
	m.say(append(before, &d)...)
	m.rota.passing = &passing{done: d, frames: frames, tries: 1, firstAt: now, againAt: now.Add(m.patience(d, frames))}
}

func (m *Member) repeatDone(now time.Time) {
	p := m.rota.passing
	m.say(&p.done)
	p.tries, p.againAt = p.tries+1, now.Add(m.patience(p.done, 0)<<(min(p.tries, maxTries)/2))
}

// mayYetAnswer reports whether a neighbor is still heard. The DONE may then only
// be queued behind this member's packets, on a busy air. Passing it over would
// start a second turn, which makes the air busier, and so a third.
func (m *Member) mayYetAnswer(now time.Time, id ID) bool {
	return slices.Contains(m.topology[m.self.id], id) && m.lately(now, m.heard[id].lastAt, silentAfter)
}

func (m *Member) frameTime() time.Duration {
	return cmp.Or(m.rota.frameTime, max(firstFrameTime, time.Duration(m.options.Room)*m.options.ByteTime))
}

// patience returns how long frames, a DONE and the answer to it may take.
func (m *Member) patience(d done, frames int) time.Duration {
	wait := time.Duration(frames+frames/8+4)*m.frameTime() + time.Millisecond
	if d.idle >= len(m.members) {
		wait += idleHold
	}
	return wait
}

// sawTurn records that from has acted on a turn, which may answer this member's DONE.
func (m *Member) sawTurn(now time.Time, from ID, turn int) {
	r := &m.rota
	m.self.turn = max(m.self.turn, turn)
	p := r.passing
	if p == nil || turn < p.turn || turn == p.turn && !slices.Contains(p.route, from) {
		return
	}
	if r.passing = nil; p.tries > 1 { // lost, or only slow
		r.frameTime = m.frameTime() * 33 / 32
	} else if p.idle < len(m.members) {
		r.frameTime = (3*m.frameTime() + now.Sub(p.firstAt)/time.Duration(p.frames+2)) / 4
	}
}

func (m *Member) hearDone(now time.Time, from ID, d *done) {
	if !m.inTurns() {
		return
	}
	r, stale := &m.rota, d.turn < m.self.turn || d.turn <= m.rota.handled
	m.sawTurn(now, from, d.turn)
	switch {
	case len(d.route) == 0 || d.route[0] != m.self.id:
	case stale:
		m.say(&done{turn: m.self.turn})
	case len(d.route) > 1:
		r.handled, d.route = d.turn, d.route[1:]
		m.forward(now, *d, 0)
	default:
		if r.handled, r.holding, r.holdTo = d.turn, d, now; d.idle >= len(m.members) {
			r.holdTo = now.Add(idleHold)
		}
	}
}
