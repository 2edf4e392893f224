package group

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
)

const (
	// A file that has changed twice is no longer split.
	splitEpochs          = 2
	minPacket, maxPacket = 64, 16000
	// reorderAfter is the intervals after which the order of turns is fitted to the topology again.
	reorderAfter = 5
)

// A planner holds the group's plan. It decides who asks the origin what the file
// is, and at the coordinator it revises the plan.
type planner struct {
	roster *roster
	pieces *pieceTable

	plan   *plan // nil until there is one; never changed in place
	vetted bool  // the plan is known to be for this member's URL

	able      []ID // the members that could fetch at the last assignment
	orderedAt time.Time
}

// unvetted reports whether there is a plan that may be for another file than this member's.
func (p *planner) unvetted() bool { return p.plan != nil && !p.vetted }

// needsProbe reports whether the origin must be asked what the file is.
func (p *planner) needsProbe() bool {
	if p.plan == nil || p.doubted(unsplittable) {
		return true
	}
	if p.pieces.covers(&p.roster.held) {
		return false
	}
	source := p.pieces.edition.Source
	sourceGone := source != 0 && !p.roster.anyMember(func(r *record) bool { return r.id == source && (r.busy || !p.roster.current(r)) })
	return sourceGone || p.doubted(changed)
}

func (p *planner) doubted(d doubt) bool {
	return p.roster.anyMember(func(r *record) bool { return r.doubt == d && p.roster.current(r) })
}

// elected reports whether it falls to this member to ask the origin, and so to
// coordinate. That is the member whose uplink has failed least, and may spend most.
func (p *planner) elected() bool {
	self, source := p.roster.self, p.pieces.edition.Source
	if !p.roster.gathered || p.roster.anyMember(func(r *record) bool { return r.plan.after(self.plan) || r.busy && r.id != source }) {
		return false
	}
	candidates := slices.DeleteFunc(slices.Clone(p.roster.members), func(r *record) bool { return !r.canFetch() })
	failures := func(r *record) int {
		if r.id == source { // the last source gives way, since another member may get other bytes
			return r.failures + 1
		}
		return r.failures
	}
	return len(candidates) > 0 && self == slices.MinFunc(candidates, func(a, b *record) int {
		// As an unsigned number, the -1 of no budget is the largest.
		return cmp.Or(cmp.Compare(failures(a), failures(b)), cmp.Compare(uint64(b.budget), uint64(a.budget)))
	})
}

// probe returns how the elected member asks the origin.
func (p *planner) probe() Ask {
	self := p.roster.self
	switch {
	case p.plan != nil && (p.pieces.edition.Source != 0 || p.plan.epoch >= splitEpochs || p.doubted(unsplittable)):
		return AskUnsplit
	case len(p.roster.members) == 1 && self.budget < 0 && self.known.None():
		return AskAll
	}
	return AskEdition
}

// first returns the first plan for an edition that this member has found.
func (p *planner) first(e Edition, o Options) *plan {
	self := p.roster.self
	return &plan{
		version: version{self.plan.epoch + 1, 0, self.id}, edition: e, query: o.Query, distribution: o.Distribution,
		packetSize: min(max(cmp.Or(o.Packet, o.Room-packetOverhead), minPacket), maxPacket),
	}
}

// coordinates reports whether this member made the newest plan, or succeeds the member that did.
func (p *planner) coordinates(now time.Time) bool {
	r := p.roster
	if p.plan == nil || r.anyMember(func(member *record) bool { return member.plan.after(p.plan.version) }) {
		return false
	}
	if p.plan.by == r.self.id {
		return true
	}
	// To a member that has just joined, the coordinator may only seem absent.
	maker := r.peers[p.plan.by]
	mayYetAppear := (maker == nil || !maker.left) && r.within(now, r.grewAt, gatherQuiet)
	return !r.isMember(p.plan.by) && r.members[0] == r.self && !mayYetAppear
}

// revise returns the next plan, or nil if the plan stands or is not this member's to change.
func (p *planner) revise(now time.Time) *plan {
	if !p.coordinates(now) {
		return nil
	}
	old, r := p.plan, p.roster
	order := make([]ID, len(old.portions))
	for i, portion := range old.portions {
		order[i] = portion.id
	}
	sameMembers := len(order) == len(r.members) && !slices.ContainsFunc(order, func(id ID) bool { return !r.isMember(id) })
	if !sameMembers || old.distribution != config.Coded && !r.within(now, p.orderedAt, reorderAfter) {
		order, p.orderedAt = r.topology.order(), now
	}
	next := *old
	next.version = version{old.epoch, old.revision + 1, r.self.id}
	next.portions = make([]portion, len(order))
	revised := old.by != r.self.id || !sameMembers
	for i, id := range order {
		next.portions[i] = portion{id, *old.portionOf(id).Difference(&r.held)}
		revised = revised || old.portions[i].id != id
	}
	moved := old.edition.Source == 0 && p.assign(next.portions)
	if moved || revised {
		return &next
	}
	return nil
}

// assign shares out the pieces that nobody holds, and reports whether any has moved.
func (p *planner) assign(portions []portion) bool {
	var payers []*payer
	var able []ID
	for i := range portions {
		r := p.roster.self
		if id := portions[i].id; id != r.id {
			r = p.roster.peers[id].record
		}
		if r.canFetch() {
			able = append(able, r.id)
		}
		payers = append(payers, &payer{record: r, pieces: &portions[i].pieces})
	}
	newcomer := slices.ContainsFunc(able, func(id ID) bool { return !slices.Contains(p.able, id) })
	p.able = able
	return share(payers, p.roster.unheld(p.pieces.count), p.pieces.edition, newcomer)
}

// remaining returns the pieces of this member's portion that no member holds yet.
func (p *planner) remaining() *set {
	return p.plan.portionOf(p.roster.self.id).Difference(&p.roster.held)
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

func (r *record) canFetch() bool { return r.uplink == ready && r.budget != 0 }
