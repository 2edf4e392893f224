// Package group is one member's part in a cooperative download: who belongs,
// who coordinates, who fetches which pieces, whose turn it is, and when all is
// done. Events go in and Step returns the effects as data. It takes the time and
// randomness as arguments, and does no I/O.
//
// All that members share is soft state, which they repeat until their neighbors
// show that they have it: a record of each member, one plan, and the hash of
// each piece. A download goes like this, with the type that decides each step:
//
//  1. Members hear each other's records, and gather (roster).
//  2. One of them asks the origin what the file is, and makes a plan that gives
//     each member a portion of the pieces (planner).
//  3. Each member fetches its portion over its own uplink (downloader).
//  4. It announces the hash of each piece that it has fetched (gossip), which
//     tells the others what to expect (pieceTable).
//  5. The pieces spread by radio. In the coded distribution the node's engine
//     carries them, as it does any content. In the paper's two distributions
//     members take turns (turns) to send packets (packetTable). Either way a
//     piece counts only once the store has proved it against its hash.
//  6. A member that holds all pieces joins them into the file (fileCheck, Join).
//     If the file fails its SHA-256, one member fetches pieces again (auditor).
//  7. A member leaves when no other needs it, or when none can go on (stall).
//
// Member routes events to those types, and schedule says when they run.
package group

import (
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/config"
)

const (
	// MaxMembers bounds a group, since each record lists the members that it hears.
	MaxMembers = 64
	// farewells is how often a member says that it leaves.
	farewells = 3
)

// Options describe a member.
type Options struct {
	Peers        int    // how many members to wait for, this one included; 0 gathers for a while
	Budget       int64  // the most bytes to take by uplink, or -1
	Paid         int64  // the bytes of the budget that are already spent
	HasSHA256    bool   // the member knows the SHA-256 of the file
	Query        uint32 // Key.Query
	Distribution config.Distribution
	Room         int           // the longest message that fits a frame
	ByteTime     time.Duration // of the slowest radio, if it has a stated rate
	Packet       int           // bytes in a packet; 0 fills a frame
	Burst        int           // packets in a turn of per-peer; 0 is the paper's 90
	// Load returns a sealed piece from the store, or nil.
	Load func(PieceHash) []byte
}

// A Member is one node's state in one download.
type Member struct {
	options Options
	self    *record
	out     *outbox

	roster     *roster
	schedule   *schedule
	pieces     *pieceTable
	gossip     *gossip
	planner    *planner
	downloader *downloader
	check      *fileCheck
	auditor    *auditor
	stall      *stall
	turns      *turns // nil unless the plan has one of the paper's distributions

	remark   string
	goodbyes int
	err      error // why the member leaves without the file
}

// New returns a member that has heard nobody.
func New(now time.Time, o Options, rng *rand.Rand) *Member {
	self := &record{id: max(ID(rng.Uint32()), 1), peers: o.Peers, budget: -1, paid: o.Paid, rate: -1}
	m := &Member{options: o, self: self, out: &outbox{self: self, room: o.Room}}
	m.roster = newRoster(now, self, o.ByteTime)
	m.schedule = &schedule{roster: m.roster, rng: rng, stale: true}
	m.pieces = &pieceTable{self: self}
	m.gossip = newGossip(m.roster, m.pieces, o.Room)
	m.planner = &planner{roster: m.roster, pieces: m.pieces}
	m.check = &fileCheck{pieces: m.pieces}
	m.auditor = &auditor{roster: m.roster, pieces: m.pieces, check: m.check}
	m.stall = &stall{roster: m.roster, pieces: m.pieces, planner: m.planner}
	m.downloader = &downloader{
		self: self, roster: m.roster, pieces: m.pieces, planner: m.planner, auditor: m.auditor,
		schedule: m.schedule, out: m.out, budget: o.Budget,
	}
	m.downloader.settleBudget()
	return m
}

// Resume takes up what an earlier run has kept. It is used only if the origin still has that edition.
func (m *Member) Resume(e Edition, kept []PieceHash) {
	m.setEdition(e)
	for _, h := range kept {
		m.learn(h)
	}
}

// Heard takes in a message that the group's key has opened.
func (m *Member) Heard(now time.Time, message []byte) {
	from, items, ok := unpack(message)
	if !ok || from == m.self.id || m.self.left {
		return
	}
	added, proved := m.roster.hearSender(now, from, items)
	if added {
		m.schedule.reviewSoon()
		m.schedule.hurry(now)
	}
	if proved {
		m.schedule.hurry(now)
	}
	if m.roster.believes(from) {
		for _, it := range items {
			m.hear(now, from, it)
		}
	}
}

func (m *Member) hear(now time.Time, from ID, it item) {
	switch it := it.(type) {
	case *record:
		newer, urgent := m.roster.hearRecord(now, from, it)
		if newer {
			m.schedule.reviewSoon()
		}
		if urgent {
			m.schedule.hurry(now)
		}
	case *plan:
		if current := m.planner.plan; current == nil || it.after(current.version) {
			m.adopt(now, it)
		}
		if it.version == m.self.plan {
			m.gossip.plan.add(now, from)
		}
	case *hashes:
		m.hearHashes(now, from, it)
	default:
		if m.turns != nil {
			m.turns.hear(now, from, it)
		}
	}
}

func (m *Member) hearHashes(now time.Time, from ID, heard *hashes) {
	if m.planner.plan == nil || heard.edition != m.self.edition {
		return
	}
	for _, h := range heard.list {
		if m.learn(h) {
			m.want(h)
			if m.roster.hiddenFromNeighbor(from) {
				m.schedule.hurry(now)
			}
		}
		if m.pieces.hashes[h.Piece] == h {
			m.gossip.hash(h.Piece).add(now, from)
		}
	}
}

// adopt makes p the plan.
func (m *Member) adopt(now time.Time, p *plan) {
	old, newEdition := m.planner.plan, p.edition.tag() != m.self.edition
	if newEdition && m.self.whole { // this member has nothing that the others need any more
		m.Leave(now, nil)
		return
	}
	if newEdition {
		m.setEdition(p.edition)
		m.out.Edition, m.out.Keep, m.out.Want, m.out.Assembled = &p.edition, nil, nil, nil
	}
	if old == nil || newEdition || old.epoch != p.epoch {
		m.planner.vetted = p.query == m.options.Query || m.planner.vetted && !newEdition
		m.self.doubt, m.roster.progressAt = noDoubt, now
		m.auditor.reset()
		m.check.reset()
	}
	m.planner.plan, m.self.plan, m.gossip.plan, m.roster.gathered = p, p.version, overheard{}, true
	if old == nil || newEdition || old.distribution != p.distribution || old.packetSize != p.packetSize {
		m.turns = nil
		if p.distribution != config.Coded {
			packets := newPacketTable(m.roster, m.pieces, p.packetSize, m.options.Load)
			m.turns = newTurns(m.planner, packets, m.out, m.options)
		}
		for i := range m.self.known.Difference(&m.self.have).EachSet() {
			m.want(m.pieces.hashes[int(i)])
		}
	}
	m.schedule.reviewSoon()
	m.schedule.hurry(now)
}

func (m *Member) setEdition(e Edition) {
	m.pieces.setEdition(e)
	clear(m.gossip.hashes)
}

// learn reports whether h is news, and if so has the store await the piece.
func (m *Member) learn(h PieceHash) bool {
	learned, replaced := m.pieces.learn(h)
	if replaced {
		m.dropPackets(h.Piece)
	}
	if learned {
		delete(m.gossip.hashes, h.Piece)
		m.out.Keep = append(m.out.Keep, h)
		m.schedule.reviewSoon()
	}
	return learned
}

// want gets a piece by radio.
func (m *Member) want(h PieceHash) {
	if m.turns == nil {
		m.out.Want = append(m.out.Want, h)
	} else {
		m.turns.assemble(h.Piece) // its packets may have come before its hash
	}
}

// Gained records that the store holds the piece with that hash.
func (m *Member) Gained(now time.Time, h PieceHash) {
	if m.planner.plan == nil {
		m.gain(now, h, byResuming)
	} else {
		m.gain(now, h, byRadio)
	}
}

func (m *Member) gain(now time.Time, h PieceHash, how way) {
	if m.pieces.gain(h, how) {
		m.roster.progressAt = now
		m.schedule.reviewSoon()
	}
}

// Lost records that the store does not hold a piece after all.
func (m *Member) Lost(piece int) {
	m.pieces.lose(piece)
	m.dropPackets(piece)
}

// Rejected records that the packets of an assembled piece fail its hash. A copy
// that the store has from elsewhere still counts.
func (m *Member) Rejected(piece int) {
	if m.pieces.has(piece) {
		m.dropPackets(piece)
	} else {
		m.Lost(piece)
	}
}

func (m *Member) dropPackets(piece int) {
	if m.turns != nil {
		m.turns.packets.drop(piece)
	}
}

// Paid records the bytes that have crossed the uplink in all.
func (m *Member) Paid(now time.Time, total int64) { m.downloader.paid(now, total) }

// Found takes the answer to a probe.
func (m *Member) Found(now time.Time, serial int, e Edition) {
	m.schedule.reviewNow()
	switch job := m.downloader.running(serial); {
	case job == nil:
	case job.epoch != m.self.plan.epoch:
		m.downloader.cancel()
	case job.Ask == AskCompare:
		m.planner.vetted = e == m.pieces.edition
		if !m.planner.vetted {
			m.Leave(now, ErrApart)
		}
	default:
		m.adopt(now, m.planner.first(m.downloader.found(e), m.options))
	}
}

// Fetched takes a piece that a job has put in the store.
func (m *Member) Fetched(now time.Time, serial int, h PieceHash) {
	m.schedule.reviewNow()
	job := m.downloader.running(serial)
	if job == nil || job.Edition != m.pieces.edition {
		return
	}
	m.downloader.fetched(h.Piece)
	old, known := m.pieces.hashes[h.Piece]
	differs := known && old.Root != h.Root
	if job.audits {
		m.auditor.compared(old, differs)
	} else if differs && !m.options.HasSHA256 {
		m.self.doubt = unsplittable
	}
	h.By = m.self.id
	if differs {
		h.Round = old.Round + 1
	}
	if known && !differs {
		m.out.Keep = append(m.out.Keep, old)
	} else if !m.learn(h) {
		return
	}
	if !m.pieces.has(h.Piece) && m.turns != nil {
		m.turns.packets.queue(h.Piece)
	}
	m.gain(now, h, byUplink)
	m.schedule.hurry(now)
}

// Ended takes the outcome of a job.
func (m *Member) Ended(now time.Time, serial int, err error) {
	m.schedule.reviewNow()
	if m.downloader.running(serial) != nil {
		m.downloader.ended(now, err)
	}
}

// Step returns what is to be done now.
func (m *Member) Step(now time.Time) Effects {
	speaks := m.schedule.speechDue(now)
	if late := m.schedule.overslept(now); late > 0 {
		m.roster.excuse(now, late)
	}
	if !m.self.left && (speaks || m.schedule.reviewDue(now)) {
		m.review(now)
	}
	if speaks {
		m.speak(now)
	}
	m.out.wake(m.schedule.speakAt)
	if !m.self.left && m.turns != nil {
		m.turns.step(now)
	}
	if !m.self.left && m.schedule.stale {
		m.out.wake(m.schedule.reviewAt)
	}
	return m.out.take()
}

// review draws the conclusions from all that has happened since the last review.
func (m *Member) review(now time.Time) {
	m.schedule.reviewed(now)
	m.roster.survey(now)
	if revised := m.planner.revise(now); revised != nil {
		m.adopt(now, revised)
	}
	m.downloader.step(now)
	m.conclude(now)
	m.remark = m.describe()
}

func (m *Member) speak(now time.Time) {
	m.schedule.spoke(now)
	if m.self.left {
		m.schedule.hurry(now)
		m.goodbyes++
		if m.goodbyes > farewells {
			m.out.Over, m.out.Err = true, m.err
			return
		}
	}
	m.self.seq++
	m.out.send(m.gossip.compose(now, m.planner.plan)...)
	m.out.Takers = m.gossip.takers()
}
