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
	wary, open bool

	// What the needs go out with, once they have come.
	station  *station
	began    time.Time
	room     int // for needs, in a frame
	feedback *feedback
	beacon   *sendBeacon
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

// gather begins a round for the needs of wants. ask.budget.Bytes is shared among those that are begun.
func (ts *transfers) gather(c *stage.Context, r *round, wants []*holders.Want, ask describe) {
	r.slots, r.began, r.deadline = make([]slot, len(wants)), c.Now(), c.Now().Add(roundTime)
	ts.rounds = append(ts.rounds, r)
	begun := 0
	for _, w := range wants {
		if w.Begun {
			begun++
		}
	}
	const leastShare = 96 // bytes: enough to name a few begun stripes
	ask.round, ask.budget.Bytes = r, min(ask.budget.Bytes, max(ask.budget.Bytes/max(begun, 1), leastShare))
	for i, w := range wants {
		s := &r.slots[i]
		s.rank, w.Asked = w.Rank(), true
		if !w.Begun {
			all := messages.Vector{Gaps: []messages.Gap{{Len: int(w.Content.Chunks())}}}
			s.needs = &messages.Needs{Content: w.Tag, Scope: messages.ScopeAll, Chunks: all}
			s.rider = s.needs
		} else if kept := ts.kept[w.Tag]; kept != nil && messages.Len(kept)+s.rank.Len() <= ask.budget.Bytes {
			s.needs = kept
		} else if t := ts.start(c, w); t != nil {
			s.from = t
			own := ask
			own.slot, own.budget.Bytes, r.waiting = i, ask.budget.Bytes-s.rank.Len(), r.waiting+1
			s.from.ref.Send(own)
		}
	}
}

// closeRounds returns the rounds that are over, in order, so that no report overtakes an older one.
func (ts *transfers) closeRounds(c *stage.Context) (closed []*round) {
	for len(ts.rounds) > 0 {
		r := ts.rounds[0]
		if r.waiting > 0 && c.Now().Before(r.deadline) {
			c.Wake(r.deadline)
			break
		}
		ts.rounds = slices.Delete(ts.rounds, 0, 1)
		for i, s := range r.slots {
			if s.needs != nil && (s.rank != (messages.Rank{}) || r.wary) {
				ranked := *s.needs // the push queue may still hold the last copy
				ranked.Rank, ranked.Wary, ranked.Open, r.slots[i].needs = s.rank, r.wary, r.open, &ranked
			}
		}
		closed = append(closed, r)
	}
	return closed
}
