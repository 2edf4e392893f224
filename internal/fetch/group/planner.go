package group

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
)

const (
	// A file that has changed twice is no longer split.
	splitEpochs = 2
	minPacket   = 64
)

// unsettled reports whether the origin must be asked what the file is.
func (m *Member) unsettled() bool {
	if m.plan == nil {
		return true
	}
	if m.doubted(unsplittable) {
		return true
	}
	if m.covers(&m.held) {
		return false
	}
	source := m.edition.Source
	return m.doubted(changed) || source != 0 && !m.anyMember(func(r *record) bool { return r.id == source && (r.busy || !m.current(r)) })
}

func (m *Member) doubted(d doubt) bool {
	return m.anyMember(func(r *record) bool { return r.doubt == d && m.current(r) })
}

// elected reports whether it falls to this member to ask the origin, and so to
// coordinate. That is the one whose uplink has failed least, and may spend most.
func (m *Member) elected() bool {
	if !m.gathered || m.anyMember(func(r *record) bool { return r.plan.after(m.self.plan) || r.busy && r.id != m.edition.Source }) {
		return false
	}
	candidates := slices.DeleteFunc(slices.Clone(m.members), func(r *record) bool { return r.uplink != ready || r.budget == 0 })
	tried := func(r *record) int { // another may get other bytes
		if r.id == m.edition.Source {
			return r.failures + 1
		}
		return r.failures
	}
	return len(candidates) > 0 && &m.self == slices.MinFunc(candidates, func(a, b *record) int {
		return cmp.Or(cmp.Compare(tried(a), tried(b)), cmp.Compare(uint64(b.budget), uint64(a.budget)))
	})
}

// begin makes the first plan for an edition that this member has found.
func (m *Member) begin(now time.Time, e Edition) {
	p := &plan{
		version: version{m.self.plan.epoch + 1, 0, m.self.id}, edition: e, query: m.options.Query,
		distribution: m.options.Distribution, packetSize: min(max(cmp.Or(m.options.Packet, m.options.Room-packetOverhead), minPacket), 16000),
	}
	m.adopt(now, p)
}

// coordinate revises the plan, if this member made it or succeeds the one who did.
func (m *Member) coordinate(now time.Time) {
	p := m.plan
	if p == nil || m.anyMember(func(r *record) bool { return r.plan.after(p.version) }) {
		return
	}
	if p.by != m.self.id && (m.topology[p.by] != nil || m.members[0] != &m.self || m.awaitsRecord(now, p.by)) {
		return
	}
	order := make([]ID, len(p.portions))
	for i, portion := range p.portions {
		order[i] = portion.id
	}
	sameMembers := len(order) == len(m.members) && !slices.ContainsFunc(order, func(id ID) bool { return m.topology[id] == nil })
	if !sameMembers || p.distribution != config.Coded && !m.lately(now, m.orderedAt, 5) {
		order, m.orderedAt = m.topology.order(), now
	}
	next := *p
	next.portions = make([]portion, len(order))
	revised := p.by != m.self.id || !sameMembers
	for i, id := range order {
		next.portions[i] = portion{id, *p.portionOf(id).Difference(&m.held)}
		revised = revised || p.portions[i].id != id
	}
	if p.edition.Source == 0 && m.assign(next.portions) || revised {
		next.version = version{p.epoch, p.revision + 1, m.self.id}
		m.adopt(now, &next)
	}
}

// awaitsRecord reports whether a member may only seem absent because this one is new.
func (m *Member) awaitsRecord(now time.Time, id ID) bool {
	p := m.peers[id]
	return (p == nil || !p.left) && m.lately(now, m.grewAt, gatherQuiet)
}

// assign shares out the pieces that nobody holds, and reports whether any has moved.
func (m *Member) assign(portions []portion) bool {
	var payers []*payer
	var able []ID
	for i := range portions {
		r := &m.self
		if id := portions[i].id; id != r.id {
			r = m.peers[id].record
		}
		if r.uplink == ready && r.budget != 0 {
			able = append(able, r.id)
		}
		payers = append(payers, &payer{record: r, pieces: &portions[i].pieces})
	}
	newcomer := slices.ContainsFunc(able, func(id ID) bool { return !slices.Contains(m.able, id) })
	m.able = able
	return share(payers, m.open(), m.edition, newcomer)
}
