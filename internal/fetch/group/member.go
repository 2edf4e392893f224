// Package group is one member's part in a cooperative download: who belongs,
// who coordinates, who fetches which pieces, whose turn it is, and when all is
// done. Events go in and Step returns the effects as data. It takes the time and
// randomness as arguments, and does no I/O.
//
// All that members share is soft state, which they repeat until their neighbors
// show that they have it: a record of each member, one plan, and the vouches.
package group

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
)

const (
	// MaxMembers bounds a group, since each record lists the members that it hears.
	MaxMembers = 64
	// thinkRest is the least time between two reviews of what others have said.
	thinkRest = 10 * time.Millisecond
)

// Options describe a member.
type Options struct {
	Peers        int   // how many to wait for, this one included; 0 gathers for a while
	Budget       int64 // the most bytes by uplink, or -1
	Paid         int64 // of those, already spent
	Checks       bool  // it knows the SHA-256 of the file
	Query        uint32
	Distribution config.Distribution
	Room         int           // the longest message that fits a frame
	ByteTime     time.Duration // of the slowest radio, if it has a stated rate
	Packet       int           // bytes in a packet; 0 fills a frame
	Burst        int           // packets in a turn of per-peer; 0 is the paper's 90
	// Load returns a sealed piece from the store, or nil.
	Load func(Vouch) []byte
}

// Effects is what a member wants done, in the order of the fields.
type Effects struct {
	Cancel  bool     // the job
	Edition *Edition // all that is kept is of another, and must go
	Keep    []Vouch  // each that is whole in the store is to be answered with Gained
	Want    []Vouch  // to be asked of neighbors; answered with Gained
	Joined  []Joined // each to be stored, and answered with Gained or Lost
	Start   *Job
	Check   []Vouch // all of the file; to be answered with Checked
	// Takers, unless nil, is how many neighbors lack each piece that any does.
	Takers map[messages.ContentTag]int
	Say    [][]byte
	Wake   time.Time
	// Over says that the member has left, and Err why, if the file is not whole.
	Over bool
	Err  error
}

// A Member is one node's state in one download.
type Member struct {
	options Options
	rng     *rand.Rand
	self    record
	plan    *plan // nil until there is one; never changed in place
	vetted  bool  // the plan is known to be for this member's URL

	table
	view
	gossip
	work
	outcome
	rota rota

	stale   bool // a review is due
	thinkAt time.Time
	remark  string
	out     Effects
}

// New returns a member that has heard nobody.
func New(now time.Time, o Options, rng *rand.Rand) *Member {
	m := &Member{options: o, rng: rng, stale: true}
	m.self = record{id: max(ID(rng.Uint32()), 1), peers: o.Peers, budget: -1, paid: o.Paid, rate: -1}
	m.peers, m.heard = map[ID]*peer{}, map[ID]*contact{}
	m.startedAt, m.grewAt, m.progressAt = now, now, now
	m.settleBudget()
	return m
}

// Resume takes up what an earlier run has kept. It is used only if the origin still has that edition.
func (m *Member) Resume(e Edition, kept []Vouch) {
	m.setEdition(e)
	for _, v := range kept {
		m.learn(v)
	}
}

// Heard takes in a message that the group's key has opened.
func (m *Member) Heard(now time.Time, message []byte) {
	from, items, ok := unpack(message)
	if !ok || from == m.self.id || m.self.left || !m.admit(now, from, items) {
		return
	}
	for _, it := range items {
		switch it := it.(type) {
		case *record:
			m.hearRecord(now, from, it)
		case *plan:
			if m.plan == nil || it.after(m.plan.version) {
				m.adopt(now, it)
			}
			if it.version == m.self.plan {
				m.planSaid.add(now, from)
			}
		case *vouches:
			m.hearVouches(now, from, it)
		case *packet:
			m.hearPacket(now, from, it)
		case *gaps:
			m.hearGaps(from, it)
		case *done:
			m.hearDone(now, from, it)
		}
	}
}

// adopt makes p the plan.
func (m *Member) adopt(now time.Time, p *plan) {
	old, other := m.plan, p.edition.tag() != m.self.edition
	if other && m.self.whole { // it has nothing that the others need any more
		m.Leave(now, nil)
		return
	}
	if other {
		m.setEdition(p.edition)
		m.out.Edition, m.out.Keep, m.out.Want, m.out.Joined = &p.edition, nil, nil, nil
	}
	if old == nil || other || old.epoch != p.epoch {
		m.vetted = p.query == m.options.Query || m.vetted && !other
		m.self.doubt, m.self.audit, m.inquiry, m.checked = noDoubt, noAudit, inquiry{}, -1
		m.progressAt = now
	}
	m.plan, m.self.plan, m.planSaid, m.gathered, m.stale = p, p.version, said{}, true, true
	if old == nil || other || old.distribution != p.distribution || old.packetSize != p.packetSize {
		m.rota = rota{spreads: map[int]*spread{}, theyHave: map[ID]*set{}}
		for i := range m.self.known.Difference(&m.self.have).EachSet() {
			m.want(m.vouches[int(i)])
		}
	}
	m.hurry(now)
}

// Step returns what is to be done now.
func (m *Member) Step(now time.Time) Effects {
	due := !now.Before(m.sayAt)
	if late := now.Sub(m.sayAt); late > m.interval() && !m.sayAt.IsZero() {
		m.overslept(now, late)
	}
	if !m.self.left && (due || m.stale && !now.Before(m.thinkAt)) {
		m.think(now)
	}
	if due {
		m.speak(now)
	}
	if m.wake(m.sayAt); !m.self.left {
		m.runRota(now)
		if m.stale {
			m.wake(m.thinkAt)
		}
	}
	out := m.out
	m.out = Effects{}
	return out
}

func (m *Member) think(now time.Time) {
	m.stale, m.thinkAt = false, now.Add(thinkRest)
	m.survey(now)
	m.coordinate(now)
	m.toil(now)
	m.conclude(now)
	m.remark = m.describe()
}

// review has the next Step think at once, since something has happened here.
func (m *Member) review() { m.stale, m.thinkAt = true, time.Time{} }

func (m *Member) wake(at time.Time) { m.out.Wake = pace.Sooner(m.out.Wake, at) }

func (m *Member) say(items ...item) {
	m.out.Say = append(m.out.Say, pack(m.self.id, m.options.Room, items...)...)
}

func (p *plan) portionOf(id ID) *set {
	if i := p.placeOf(id); i >= 0 {
		return &p.portions[i].pieces
	}
	return new(set)
}

func (p *plan) placeOf(id ID) int {
	return slices.IndexFunc(p.portions, func(p portion) bool { return p.id == id })
}
