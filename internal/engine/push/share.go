package push

import (
	"slices"

	"github.com/passby-net/passby/config"
)

// These limit what one neighbor may take, so that a neighbor that asks for everything does not crowd
// out the others.
const (
	// maxTopUp bounds the blocks of top-ups that are queued for one neighbor while others ask too. The
	// neighbor asks again for the rest.
	maxTopUp = 256
	// After maxUrgentRun blocks of top-ups in a row, new chunks get every other block.
	maxUrgentRun = 256
	// Any neighbor's needs are kept for fewWants contents, even when config.MaxNeedsBytes is used up.
	fewWants = 8
	// wanterCost is the memory of a wanter beside its two bits a chunk.
	wanterCost = 320
)

func (o *offer) wanterCost() int { return wanterCost + int(o.content.Chunks())/4 }

// wanter returns what is known of n's needs for o, or nil if there is no room to keep them.
func (q *Queue) wanter(o *offer, n *neighbor) *wanter {
	w := o.byID[n.id]
	if w == nil && (q.needsBytes < config.MaxNeedsBytes || n.wants < fewWants && q.needsBytes < 2*config.MaxNeedsBytes) {
		w = &wanter{Wanter: o.tally.NewWanter(), neighbor: n}
		o.byID[n.id], n.wants, q.needsBytes = w, n.wants+1, q.needsBytes+o.wanterCost()
	}
	return w
}

func (q *Queue) dropWanter(o *offer, w *wanter) {
	delete(o.byID, w.neighbor.id)
	w.neighbor.wants, q.needsBytes = w.neighbor.wants-1, q.needsBytes-o.wanterCost()
}

// overdrawn reports whether n has had its share of the top-ups that wait.
func (q *Queue) overdrawn(n *neighbor) bool {
	n.topUps = slices.DeleteFunc(n.topUps, func(j *job) bool { return j.owed == 0 })
	owed := 0
	for _, j := range n.topUps {
		owed += j.owed
	}
	return owed >= maxTopUp && (len(q.askers) > 1 || len(n.topUps) >= maxTopUp)
}
