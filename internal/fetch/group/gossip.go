package group

import (
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// maxVouches bounds those of one message.
	maxVouches = 96
	// farewells is how often a member says that it leaves.
	farewells = 3
)

// gossip is when a member speaks.
type gossip struct {
	sayAt    time.Time
	planSaid said
	cursor   uint // where the next vouches begin
	goodbyes int
}

// said lists who was lately heard to say something.
type said struct {
	by []ID
	at time.Time
}

func (s *said) add(now time.Time, by ID) {
	if s.at.IsZero() {
		s.at = now
	}
	if !slices.Contains(s.by, by) {
		s.by = append(s.by, by)
	}
}

// reached counts how often n should have heard it. After a while none count:
// n's record would have shown it by then.
func (m *Member) reached(now time.Time, s *said, n *record) (times int) {
	if !m.lately(now, s.at, 1) {
		*s = said{}
	}
	for _, by := range s.by {
		if by == n.id || slices.Contains(n.hears, by) {
			times++
		}
	}
	return times
}

// hurry has the member speak soon.
func (m *Member) hurry(now time.Time) {
	soon := m.interval() / 20
	if at := now.Add(soon + time.Duration(m.rng.Int64N(int64(soon)))); at.Before(m.sayAt) {
		m.sayAt = at
	}
}

// passOn hurries if some neighbor cannot have heard the news that from has brought.
func (m *Member) passOn(now time.Time, from ID) {
	if slices.ContainsFunc(m.neighbors(), func(n *record) bool { return n.id != from && !slices.Contains(n.hears, from) }) {
		m.hurry(now)
	}
}

func (m *Member) hearVouches(now time.Time, from ID, heard *vouches) {
	if m.plan == nil || heard.edition != m.self.edition {
		return
	}
	for _, v := range heard.list {
		if m.learn(v) {
			m.want(v)
			m.passOn(now, from)
		}
		if m.vouches[v.Piece] == v {
			m.vouchesSaid[v.Piece].add(now, from)
		}
	}
}

// speak says this member's record, and what its neighbors lack of the rest.
func (m *Member) speak(now time.Time) {
	interval := m.interval()
	m.sayAt = now.Add(interval*7/8 + time.Duration(m.rng.Int64N(int64(interval/4))))
	if m.self.left {
		m.hurry(now)
		if m.goodbyes++; m.goodbyes > farewells {
			m.out.Over, m.out.Err = true, m.err
			return
		}
	}
	m.self.seq++
	near, items := m.neighbors(), []item{&m.self}
	if m.plan != nil && slices.ContainsFunc(near, func(n *record) bool {
		return m.plan.after(n.plan) && m.reached(now, &m.planSaid, n) == 0
	}) {
		m.planSaid.add(now, m.self.id)
		items = append(items, m.plan)
	}
	for list := range slices.Chunk(m.lacked(now, near), max(m.options.Room/vouchLen-1, 1)) {
		items = append(items, &vouches{m.self.edition, list})
	}
	for _, id := range slices.Sorted(maps.Keys(m.peers)) {
		p := m.peers[id]
		// Nothing shows that a record has arrived, so one relay is not taken for enough.
		if m.lately(now, p.freshAt, goneAfter/2) && slices.ContainsFunc(near, func(n *record) bool {
			return n.id != id && !slices.Contains(n.hears, id) && m.reached(now, &p.said, n) < 2
		}) {
			items = append(items, p.record)
		}
	}
	m.say(items...)
	m.out.Takers = m.takers(near)
}

// takers counts the neighbors that lack the pieces which are on the move.
func (m *Member) takers(near []*record) map[messages.ContentTag]int {
	const most = 256
	takers := map[messages.ContentTag]int{}
	for i := range m.self.known.EachSet() {
		lacking := 0
		for _, n := range near {
			if n.edition == m.self.edition && !n.have.Test(i) {
				lacking++
			}
		}
		if lacking > 0 && len(takers) < most && !m.self.left {
			takers[m.vouches[int(i)].Content().Tag()] = lacking
		}
	}
	return takers
}

// lacked returns vouches that a neighbor lacks, going through them in turn.
func (m *Member) lacked(now time.Time, near []*record) (list []Vouch) {
	var lacked set
	most := min(maxVouches, max(3*m.options.Room/vouchLen, 4))
	for _, n := range near {
		if m.plan == nil || n.edition != m.self.edition && n.plan == m.self.plan {
			continue
		}
		lacks := m.self.known.Clone()
		if n.edition == m.self.edition && (n.digest == m.self.digest || n.known.SymmetricDifferenceCardinality(lacks) > 0) {
			lacks.InPlaceDifference(&n.known)
		}
		for i := range m.self.known.EachSet() {
			overruled := m.vouches[int(i)].Round > 0 && n.digest != m.self.digest
			if (lacks.Test(i) || overruled) && m.reached(now, m.vouchesSaid[int(i)], n) == 0 {
				lacked.Set(i)
			}
		}
	}
	for len(list) < most && lacked.Any() {
		i, ok := lacked.NextSet(m.cursor)
		if m.cursor = i; ok {
			lacked.Clear(i)
			m.vouchesSaid[int(i)].add(now, m.self.id)
			list, m.cursor = append(list, m.vouches[int(i)]), i+1
		}
	}
	return list
}
