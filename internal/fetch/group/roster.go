package group

import (
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
)

const (
	// A member is gone after goneAfter of its records have failed to come.
	goneAfter = 12
	// Without a number to wait for, members gather for gatherFor intervals, and
	// until none has come for gatherQuiet.
	gatherFor, gatherQuiet = 10, 3
	// maxPeers bounds the records kept, those of the departed included.
	maxPeers = 4 * MaxMembers
)

// A contact is a sender whose messages the key opens.
type contact struct {
	firstAt, lastAt time.Time
	// proven says that it has named this member's id, which is new. Until then it may be a recording.
	proven bool
}

// A peer is another member, near or far.
type peer struct {
	*record
	freshAt time.Time
	said    said
}

// A view is who is in the group.
type view struct {
	heard map[ID]*contact
	peers map[ID]*peer

	// These are as of the last survey.
	members  []*record // in the order of their ids, with this one
	topology topology
	held     set // the pieces that any member has
	spread   set // those that another has

	startedAt, grewAt time.Time
	gathered          bool
	progressAt        time.Time // when any member last gained anything
}

// interval is the time between a member's records: 200 ms, or what keeps a
// large group, or one on a slow radio, to about a tenth of the air.
func (m *Member) interval() time.Duration {
	const usual, recordLen = 200 * time.Millisecond, 200
	n := time.Duration(max(len(m.members), 2))
	return max(usual, usual*n/12, 10*n*recordLen*m.options.ByteTime)
}

func (m *Member) lately(now, at time.Time, intervals time.Duration) bool {
	return now.Sub(at) < intervals*m.interval()
}

// admit notes a sender, and reports whether it is to be believed.
func (m *Member) admit(now time.Time, from ID, items []item) bool {
	c := m.heard[from]
	if c == nil {
		if len(m.heard) == MaxMembers-1 {
			return false
		}
		c = &contact{firstAt: now}
		m.heard[from], m.stale = c, true
		m.hurry(now)
	}
	if c.lastAt = now; !c.proven && len(items) > 0 {
		r, ok := items[0].(*record)
		if c.proven = ok && r.id == from && slices.Contains(r.hears, m.self.id); c.proven {
			m.hurry(now)
		}
	}
	return c.proven
}

func (m *Member) hearRecord(now time.Time, from ID, r *record) {
	p := m.peers[r.id]
	if r.id == m.self.id || p == nil && !m.makeRoom() {
		return
	}
	if p == nil || r.seq > p.seq {
		if p == nil || r.paid > p.paid || r.have.Count() > p.have.Count() {
			m.progressAt = now
		}
		if p == nil || r.whole != p.whole || r.left != p.left || len(r.hears) > len(p.hears) {
			m.passOn(now, from)
		}
		p = &peer{record: r, freshAt: now}
		m.peers[r.id], m.stale = p, true
	}
	if r.seq == p.seq {
		p.said.add(now, from)
	}
}

// makeRoom forgets the longest departed, if need be.
func (m *Member) makeRoom() bool {
	if len(m.peers) < maxPeers {
		return true
	}
	oldest := slices.MinFunc(slices.Sorted(maps.Keys(m.peers)), func(a, b ID) int { return m.peers[a].freshAt.Compare(m.peers[b].freshAt) })
	if m.topology[oldest] == nil {
		delete(m.peers, oldest)
	}
	return len(m.peers) < maxPeers
}

// overslept keeps a member that was itself stopped from taking the others for gone.
func (m *Member) overslept(now time.Time, late time.Duration) {
	for _, c := range m.heard {
		c.lastAt = pace.Sooner(c.lastAt.Add(late), now)
	}
	for _, p := range m.peers {
		p.freshAt = pace.Sooner(p.freshAt.Add(late), now)
	}
}

// survey finds the members: those that are alive, and linked to this one.
func (m *Member) survey(now time.Time) {
	maps.DeleteFunc(m.heard, func(_ ID, c *contact) bool { return !m.lately(now, c.lastAt, goneAfter) })
	m.self.hears = slices.Sorted(maps.Keys(m.heard))
	alive := func(id ID) *record {
		if id == m.self.id {
			return &m.self
		}
		if p := m.peers[id]; p != nil && !p.left && m.lately(now, p.freshAt, goneAfter) {
			return p.record
		}
		return nil
	}
	members, links := []*record{&m.self}, topology{m.self.id: {}}
	for i := 0; i < len(members); i++ {
		r := members[i]
		for _, id := range r.hears {
			other := alive(id)
			if other == nil || other == r || !slices.Contains(other.hears, r.id) || links[id] == nil && len(members) == MaxMembers {
				continue
			}
			if links[r.id] = append(links[r.id], id); links[id] == nil {
				links[id], members = []ID{}, append(members, other)
			}
		}
	}
	slices.SortFunc(members, func(a, b *record) int { return int(a.id) - int(b.id) })
	m.spread = set{}
	for _, r := range members {
		if m.topology[r.id] == nil {
			m.grewAt = now
		}
		if r != &m.self && r.edition == m.self.edition {
			m.spread.InPlaceUnion(&r.have)
		}
	}
	m.members, m.topology, m.held = members, links, *m.spread.Union(&m.self.have)
	if wanted := m.wanted(); wanted > 0 {
		m.gathered = m.gathered || len(members) >= wanted
	} else {
		m.gathered = m.gathered || !m.lately(now, m.startedAt, gatherFor) && !m.lately(now, m.grewAt, gatherQuiet)
	}
}

// wanted returns the most members that anyone waits for.
func (m *Member) wanted() int {
	most := m.self.peers
	for _, r := range m.members {
		most = max(most, r.peers)
	}
	return most
}

func (m *Member) anyMember(is func(*record) bool) bool { return slices.ContainsFunc(m.members, is) }

// current reports whether a member speaks of the plan's epoch.
func (m *Member) current(r *record) bool {
	return r.edition == m.self.edition && r.plan.epoch == m.self.plan.epoch
}

// needy counts the other members that lack the file.
func (m *Member) needy() (n int) {
	for _, r := range m.members {
		if !r.whole && r != &m.self {
			n++
		}
	}
	return n
}

// neighbors returns the records of the members in range.
func (m *Member) neighbors() (near []*record) {
	for _, id := range m.topology[m.self.id] {
		near = append(near, m.peers[id].record)
	}
	return near
}

// open returns the pieces that no member holds.
func (m *Member) open() *set { return new(set).FlipRange(0, uint(m.pieces)).Difference(&m.held) }
