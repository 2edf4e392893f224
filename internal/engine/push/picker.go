package push

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// After wellBegun picks a content no longer gives way to one that was found a moment later.
const wellBegun = 8

// picker chooses the content to send from next; package pick then chooses the chunk.
type picker struct {
	*common
	neighbors *neighbors
	strategy  config.Strategy

	active []*offer // those that may have a chunk to pick
	picks  int
}

func (p *picker) activate(o *offer) {
	if !o.isActive {
		o.isActive, p.active = true, append(p.active, o)
	}
}

// pick returns the next chunks, and whose fair turn they are, if anyone's. A fair turn goes to the asker
// that has waited longest, so no asker or content starves behind something that more neighbors want.
func (p *picker) pick(now time.Time) (*offer, []messages.ChunkIndex, *neighbor) {
	if len(p.active) == 0 {
		return nil, nil, nil
	}
	// An asker may have been given all that it asked for, so a few are tried.
	for try := 0; p.picks%params.FairEvery == params.FairEvery-1 && try < min(len(p.neighbors.askers), params.FewNeighbors); try++ {
		if o, chunks, n := p.pickFair(now); o != nil {
			p.picks++
			return o, chunks, n
		}
	}
	for {
		best := -1
		for i, o := range p.active {
			if (best < 0 || o.before(p.active[best])) && o.ripe(now, p.common) {
				best = i
			}
		}
		if best < 0 {
			return nil, nil, nil
		}
		o := p.active[best]
		if !o.closed {
			if chunks := o.tally.Pick(p.strategy, nil, p.rng); chunks != nil {
				p.picks, o.picks, o.pickedAt = p.picks+1, o.picks+1, p.picks+1
				return o, chunks, nil
			}
		}
		o.isActive, p.active = false, slices.Delete(p.active, best, best+1)
	}
}

// before reports whether o goes ahead of other, which was asked for earlier. Contents that are only
// carried go last. Of the rest, the content that more neighbors want goes first, then the one of
// higher priority, then one that is well begun.
func (o *offer) before(other *offer) bool {
	if carried, otherCarried := o.rank.Priority == messages.Spare, other.rank.Priority == messages.Spare; carried != otherCarried {
		return otherCarried
	}
	if order := cmp.Or(cmp.Compare(len(other.wanters), len(o.wanters)), cmp.Compare(other.rank.Priority, o.rank.Priority)); order != 0 {
		return order < 0
	}
	if begun, otherBegun := o.picks >= wellBegun, other.picks >= wellBegun; begun != otherBegun {
		return begun
	}
	return o.rank.Place < other.rank.Place
}

// pickFair picks for the asker that has gone longest without a chunk, from
// whichever of its contents has gone longest without one.
func (p *picker) pickFair(now time.Time) (*offer, []messages.ChunkIndex, *neighbor) {
	ns := p.neighbors
	n := slices.MinFunc(ns.askers, func(a, b *neighbor) int { return cmp.Compare(a.servedAt, b.servedAt) })
	n.servedAt = p.picks + 1
	ns.askers = append(slices.DeleteFunc(ns.askers, func(other *neighbor) bool { return other == n }), n) // equals take turns
	if n.jobs.lagging() {
		return nil, nil, nil
	}
	var longest *offer
	for _, o := range p.active {
		wanted := !o.closed && o.askedBy(n.ID) && (o.rank.Priority != messages.Spare || len(ns.askers) > 1)
		if wanted && (longest == nil || o.pickedAt < longest.pickedAt) && o.ripe(now, p.common) {
			longest = o
		}
	}
	if longest == nil {
		return nil, nil, nil
	}
	longest.pickedAt = p.picks
	if chunks := longest.tally.Pick(p.strategy, longest.byID[n.ID].Wanter, p.rng); chunks != nil {
		return longest, chunks, n
	}
	return nil, nil, nil
}
