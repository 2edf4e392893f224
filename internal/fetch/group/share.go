package group

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

// A member's portion may take twice as long as the quickest plan would, plus slack.
// Within that limit, all members pay the same.
const slack = 2 * time.Second

// A payer is a member, as the coordinator weighs it.
type payer struct {
	*record
	pieces *set // its portion, which share changes
	rate   float64
	most   int // pieces that it can afford, in bytes and in time
	count  int // pieces that it is to have
}

// share gives each open piece to a payer, and reports whether any has moved.
// Pieces stay where they are unless their payer cannot fetch them in good time,
// or afresh is set; and even then, those that it is fetching stay.
func share(payers []*payer, open *set, e Edition, afresh bool) (moved bool) {
	_, cost := e.Span(0, 1)
	cost = max(cost, 1)
	limit(payers, int(open.Count()), cost)
	left := int(open.Count())
	for _, p := range payers {
		p.count = int(p.pieces.Count())
		if afresh {
			p.count = int(p.pieces.IntersectionCardinality(p.claimedSet()))
		}
		p.count = min(p.count, p.most)
		left -= p.count
	}
	for ; left > 0; left-- {
		var least *payer
		for _, p := range payers {
			if p.count < p.most && (least == nil || p.paid+int64(p.count)*cost < least.paid+int64(least.count)*cost) {
				least = p
			}
		}
		if least == nil {
			break
		}
		least.count++
	}
	before, free := make([]*set, len(payers)), open.Clone()
	for i, p := range payers {
		before[i] = p.pieces.Clone()
		p.trim()
		free.InPlaceDifference(p.pieces)
	}
	last := uint(e.Pieces() - 1)
	_, lastCost := e.Span(int(last), 1)
	for i, p := range payers {
		for n, next := int(p.pieces.Count()), uint(0); n < p.count; n++ {
			next, _ = free.NextSet(next)
			free.Clear(next)
			p.pieces.Set(next)
		}
		// What is left of a budget may still pay for the last piece, which is short.
		if left > 0 && free.Test(last) && p.uplink == ready && p.budget > 0 && p.budget >= int64(p.count)*cost+lastCost {
			free.Clear(last)
			p.pieces.Set(last)
		}
		moved = moved || before[i].SymmetricDifferenceCardinality(p.pieces) > 0
	}
	return moved
}

// limit sets the most that each payer can take of n pieces.
func limit(payers []*payer, n int, cost int64) {
	var rates []float64
	for _, p := range payers {
		if p.record.rate >= 0 && p.uplink == ready {
			rates = append(rates, float64(p.record.rate))
		}
	}
	guess, affordable := 1.0, 0
	if len(rates) > 0 { // a member that has not fetched yet is given a chance
		guess = max(slices.Max(rates), float64(cost))
	}
	for _, p := range payers {
		p.rate = max(float64(p.record.rate), 1)
		if p.record.rate < 0 {
			p.rate = guess
		}
		switch {
		case p.uplink != ready:
			p.most = 0
		case p.budget < 0:
			p.most = n
		default:
			p.most = int(min(p.budget/cost, int64(n)))
		}
		affordable += p.most
	}
	within := func(p *payer, ms int) int { return int(min(p.rate*float64(ms)/1000/float64(cost), float64(p.most))) }
	quickest := sort.Search(1<<52, func(ms int) bool {
		total := 0
		for _, p := range payers {
			total += within(p, ms)
		}
		return total >= min(n, affordable)
	})
	for _, p := range payers {
		p.most = within(p, 2*quickest+int(slack/time.Millisecond))
	}
}

func (p *payer) claimedSet() *set {
	return new(set).FlipRange(uint(p.claim), uint(p.claim+p.claimed))
}

// trim drops the pieces that the payer would come to last, until it has no more than its count.
func (p *payer) trim() {
	if int(p.pieces.Count()) <= p.count {
		return
	}
	claimed := p.claimedSet()
	order := slices.SortedStableFunc(p.pieces.EachSet(), func(a, b uint) int {
		return cmp.Compare(rankOf(!claimed.Test(a)), rankOf(!claimed.Test(b)))
	})
	for _, i := range order[p.count:] {
		p.pieces.Clear(i)
	}
}

func rankOf(later bool) int {
	if later {
		return 1
	}
	return 0
}
