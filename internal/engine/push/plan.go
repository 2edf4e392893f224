package push

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// One pick in fairEvery is a fair turn: it goes to the asker that has waited longest, and to that
	// asker's longest waiting content. So no asker or content starves behind something that more neighbors
	// want.
	fairEvery = 8
	// After wellBegun picks a content no longer gives way to one that was found a moment later.
	wellBegun = 8
	// maxPlanned bounds the chunks picked and read ahead.
	maxPlanned = 256
	maxAhead   = 4 << 20
)

// A plan is a chunk that is picked and being read. Who gets it, and which way,
// is settled only when its turn comes.
type plan struct {
	offer  *offer
	chunk  messages.ChunkIndex
	fairTo *neighbor // whose fair turn it is, or nil
}

func (q *Queue) plan(now time.Time) {
	for len(q.planned) < maxPlanned && q.plannedBytes < min(q.pacer.Ahead(), maxAhead) {
		o, chunks, fairTo := q.pick(now)
		if o == nil {
			return
		}
		for _, chunk := range chunks {
			q.planned = append(q.planned, plan{o, chunk, fairTo})
			q.plannedBytes += o.content.Len(chunk)
			q.load(now, o, chunk)
		}
	}
}

func (q *Queue) pick(now time.Time) (*offer, []messages.ChunkIndex, *neighbor) {
	if len(q.active) == 0 {
		return nil, nil, nil
	}
	// An asker may have been given all that it asked for, so a few are tried.
	for try := 0; q.picks%fairEvery == fairEvery-1 && try < min(len(q.askers), fewNeighbors); try++ {
		if o, chunks, n := q.pickFair(now); o != nil {
			q.picks++
			return o, chunks, n
		}
	}
	for {
		best := -1
		for i, o := range q.active {
			if (best < 0 || o.before(q.active[best])) && q.ripe(now, o) {
				best = i
			}
		}
		if best < 0 {
			return nil, nil, nil
		}
		o := q.active[best]
		if !o.closed {
			if chunks := o.tally.Pick(q.settings.Strategy, nil, q.rng); chunks != nil {
				q.picks, o.picks, o.pickedAt = q.picks+1, o.picks+1, q.picks+1
				return o, chunks, nil
			}
		}
		o.isActive, q.active = false, slices.Delete(q.active, best, best+1)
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

// ripe reports whether o's random wait (see holdBack) is over. If not, it asks to be woken then.
func (q *Queue) ripe(now time.Time, o *offer) bool {
	if now.Before(o.notBefore) {
		q.wake(o.notBefore)
		return false
	}
	return true
}

// pickFair picks for the asker that has gone longest without a chunk, from
// whichever of its contents has gone longest without one.
func (q *Queue) pickFair(now time.Time) (*offer, []messages.ChunkIndex, *neighbor) {
	n := slices.MinFunc(q.askers, func(a, b *neighbor) int { return cmp.Compare(a.servedAt, b.servedAt) })
	n.servedAt = q.picks + 1
	q.askers = append(slices.DeleteFunc(q.askers, func(other *neighbor) bool { return other == n }), n) // equals take turns
	var longest *offer
	for _, o := range q.active {
		if w := o.byID[n.id]; w != nil && w.asking && w.LacksAny() && !o.closed && (o.rank.Priority != messages.Spare || len(q.askers) > 1) && (longest == nil || o.pickedAt < longest.pickedAt) && q.ripe(now, o) {
			longest = o
		}
	}
	if longest == nil {
		return nil, nil, nil
	}
	longest.pickedAt = q.picks
	if chunks := longest.tally.Pick(q.settings.Strategy, longest.byID[n.id].Wanter, q.rng); chunks != nil {
		return longest, chunks, n
	}
	return nil, nil, nil
}

// commit turns the first planned chunk into jobs. It reports false if no chunk is planned, or the
// first has not been read yet.
func (q *Queue) commit(now time.Time) bool {
	q.plan(now)
	if len(q.planned) == 0 {
		return false
	}
	o, chunk, fairTo := q.planned[0].offer, q.planned[0].chunk, q.planned[0].fairTo
	var lacking []*wanter
	if !o.closed && o.tally.Has(chunk) {
		lacking = slices.DeleteFunc(slices.Clone(o.wanters), func(w *wanter) bool { return !w.Lacks(chunk) })
	}
	if len(lacking) > 0 && q.load(now, o, chunk) == nil {
		return false
	}
	q.planned[0], q.planned, q.plannedBytes = plan{}, q.planned[1:], q.plannedBytes-o.content.Len(chunk)
	o.tally.Done(chunk)
	if len(lacking) == 0 {
		return true
	}
	q.chooseWay(now, o)
	if !o.unicast {
		loss := q.typical(now).loss
		if len(lacking) == 1 && len(q.askers) == len(o.wanters) {
			loss = lacking[0].neighbor.link.BroadcastLoss.Rate()
		}
		q.begin(o, jobKey{chunk: chunk}, &q.current, loss, crowdMargin(max(len(lacking), q.takers[o.tag])))
	} else {
		lacking = q.inStep(now, o, lacking, fairTo)
	}
	for _, w := range lacking {
		o.tally.Served(w.Wanter, chunk)
		w.neighbor.servedAt = q.picks
		if o.unicast {
			q.begin(o, jobKey{chunk: chunk, asker: w.neighbor}, &q.current, w.neighbor.link.UnicastLoss.Rate(), 0)
		}
	}
	return true
}

// inStep returns who gets a chunk by unicast now. Weak receivers take several times the
// airtime, so they wait until the others are done, except at every second fair turn.
func (q *Queue) inStep(now time.Time, o *offer, lacking []*wanter, fairTo *neighbor) []*wanter {
	strong := slices.DeleteFunc(slices.Clone(lacking), func(w *wanter) bool {
		n := w.neighbor
		if n == fairTo {
			n.fairTurns++
		}
		return q.weak(now, n, true) && (n != fairTo || n.fairTurns%2 == 1)
	})
	if len(strong) == 0 {
		return lacking
	}
	q.activate(o)
	return strong
}

// begin makes the jobs that send all of key's chunk.
func (q *Queue) begin(o *offer, key jobKey, list *[]*job, loss, margin float64) {
	if key.chunk >= o.content.DataChunks() { // a hash chunk: up to 32 chunks cannot be proved without it
		margin += 2
	}
	layout := q.layout(o, key.chunk)
	for key.stripe = range layout.Stripes() {
		_, count := layout.Stripe(key.stripe)
		j := q.job(o, key)
		j.cancel()
		var all []messages.BlockIndex
		if !q.settings.Repair {
			for i := range count {
				all = append(all, messages.BlockIndex(i))
			}
		} else if j.next+count > messages.BlockIndexes {
			j.next = 0
		}
		q.owe(j, list, count, amount(count, loss, margin), all)
	}
}
