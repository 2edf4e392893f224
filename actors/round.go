package actors

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// roundTime is how long needs are waited for. A transfer that is late is left out.
const roundTime = 25 * time.Millisecond

// A round gathers needs for one feedback or beacon. It belongs to the intake:
// transfers only hand the pointer back.
type round struct {
	slots      []slot
	waiting    int
	deadline   time.Time
	finish     func([]slot)
	wary, open bool
}

type slot struct {
	from         *running // nil once filled
	rank         messages.Rank
	needs, rider *messages.Needs
}

func (r *round) fill(d described) {
	if r.slots[d.slot].from != nil {
		r.slots[d.slot], r.waiting = slot{rank: r.slots[d.slot].rank, needs: d.needs, rider: d.rider}, r.waiting-1
	}
}

func (r *round) excuse(t *running) {
	if i := slices.IndexFunc(r.slots, func(s slot) bool { return s.from == t }); i >= 0 {
		r.fill(described{slot: i})
	}
}

// gather collects the needs of wants. ask.budget.Bytes is shared among those that are begun.
func (a *intake) gather(c *stage.Context, wants []*holders.Want, ask describe, finish func([]slot)) {
	r := &round{slots: make([]slot, len(wants)), deadline: c.Now().Add(roundTime), finish: finish, wary: a.wants.InDoubt(c.Now()), open: ask.open}
	a.rounds = append(a.rounds, r)
	begun := 0
	for _, w := range wants {
		if w.Begun {
			begun++
		}
	}
	const leastShare = 96 // a few begun stripes
	ask.round, ask.budget.Bytes = r, min(ask.budget.Bytes, max(ask.budget.Bytes/max(begun, 1), leastShare))
	for i, w := range wants {
		s := &r.slots[i]
		s.rank = w.Rank()
		if !w.Begun {
			all := messages.Vector{Gaps: []messages.Gap{{Len: int(w.Content.Chunks())}}}
			s.needs = &messages.Needs{Content: w.Tag, Scope: messages.ScopeAll, Chunks: all}
			s.rider = s.needs
		} else if kept := a.kept[w.Tag]; kept != nil && messages.Len(kept)+s.rank.Len() <= ask.budget.Bytes {
			s.needs = kept
		} else if s.from = a.transfer(c, w); s.from != nil {
			own := ask
			own.slot, own.budget.Bytes, r.waiting = i, ask.budget.Bytes-s.rank.Len(), r.waiting+1
			s.from.ref.Send(own)
		}
	}
}

// closeRounds finishes rounds in order, so that no report overtakes an older one.
func (a *intake) closeRounds(c *stage.Context) {
	for len(a.rounds) > 0 {
		r := a.rounds[0]
		if r.waiting > 0 && c.Now().Before(r.deadline) {
			c.Wake(r.deadline)
			return
		}
		a.rounds = slices.Delete(a.rounds, 0, 1)
		for i, s := range r.slots {
			if s.needs != nil && (s.rank != (messages.Rank{}) || r.wary) {
				ranked := *s.needs // the push queue may still hold the last copy
				ranked.Rank, ranked.Wary, ranked.Open, r.slots[i].needs = s.rank, r.wary, r.open, &ranked
			}
		}
		r.finish(r.slots)
	}
}
