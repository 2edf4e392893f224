package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/internal/engine/way"
	"github.com/passby-net/passby/messages"
)

const (
	// A content of more than longContent chunks gets extra blocks in its last top-ups, to save a round of
	// feedback.
	longContent = 8
	lastMargin  = 2.6 // standard deviations: enough 199 times in 200
	// maxTopUp bounds the blocks of top-ups that are queued for one neighbor while others ask too, so that
	// a neighbor that asks for everything does not crowd them out. It asks again for the rest.
	maxTopUp = 256
)

// topUps makes the jobs that finish what a receiver has begun.
type topUps struct {
	*common
	neighbors *neighbors
	schedule  *schedule
	jobs      *jobMaker
}

// stripe queues the blocks that a begun stripe still lacks, beyond those on their way. It reports false
// if the chunk must instead wait to be picked like any other.
func (t *topUps) stripe(now time.Time, o *offer, r request, s *messages.Begun) bool {
	layout := t.jobs.layout(o, s.Chunk)
	if layout.BlockSize != s.BlockSize {
		return false // its blocks came over a radio with another MTU
	}
	if s.Stripe >= layout.Stripes() {
		return true
	}
	_, count := layout.Stripe(s.Stripe)
	short, next, missing := shortfall(o, r, s, count)
	if !t.jobs.repair { // without repair blocks, only the data blocks that the asker misses can help
		short = min(s.Lack, len(missing))
	}
	if short <= 0 || t.overdrawn(r.from) {
		return true
	}
	n, key := r.from, jobKey{s.Chunk, s.Stripe, nil}
	if own := o.jobAt[jobKey{s.Chunk, s.Stripe, n}]; own != nil && own.unicast && own.pass != nil {
		t.pacer.Lost(now)
	}
	unicast := t.byUnicast(now, o, n, key)
	// A receiver that joined late has caught a few blocks of many chunks. As top-ups, all those chunks
	// would go ahead of the new chunks that the other receivers wait for.
	if len(o.wanters) > 1 && short > max(count*2/3, longContent) && layout.Stripes() == 1 && (!unicast || t.chooser.Sharers() < float64(len(o.wanters))) {
		return false
	}
	if !unicast && t.chooser.Cheap() && !n.Works(now) && t.schedule.unicasting() {
		return true // it waits for its route, or for the others to be done
	}
	list, loss := &t.schedule.topUps, n.Link.BroadcastLoss.Rate()
	if unicast {
		key.asker, loss = n, n.Link.UnicastLoss.Rate()
	}
	if shared := o.jobAt[jobKey{s.Chunk, s.Stripe, nil}]; shared != nil && !shared.abandoned && t.chooser.Weak(&n.Route, unicast) {
		key.asker, list = n, &t.schedule.weak
	} else if unicast && short >= params.TurnFrames && len(t.neighbors.askers) > 1 {
		list = &n.jobs
	}
	j := t.jobs.job(o, key)
	j.next, j.unicast = max(j.next, next), unicast
	if j.owed == 0 {
		j.pass = nil
	}
	if !slices.Contains(n.topUps, j) {
		n.topUps = append(n.topUps, j)
	}
	margin := way.LoneMargin
	if len(r.needs.Chunks.Gaps) == 0 && o.content.DataChunks() > longContent {
		margin = lastMargin
	}
	t.jobs.owe(j, short, amount(short, loss, margin), missing)
	t.schedule.add(list, j)
	return true
}

// shortfall returns how many more blocks a stripe needs once those on their way have come, the first index
// that is new to the asker, and the data blocks that it will then still miss.
func shortfall(o *offer, r request, s *messages.Begun, count int) (short, next int, missing []messages.BlockIndex) {
	short, next = s.Lack, s.Next
	var coming [messages.BlockIndexes]bool
	for _, asker := range [...]*neighbor{nil, r.from} {
		if j := o.jobAt[jobKey{s.Chunk, s.Stripe, asker}]; j != nil {
			j.unseen(r, func(i messages.BlockIndex) {
				short, next, coming[i] = short-1, max(next, int(i)+1), true
			})
			short -= j.owed
			if j.owed > 0 {
				next = max(next, j.next)
			}
			for _, i := range j.resend {
				coming[i] = true
			}
		}
	}
	for _, g := range s.Missing.Gaps {
		for i := g.Start; i < min(g.End(), count); i++ {
			if !coming[i] {
				missing = append(missing, messages.BlockIndex(i))
			}
		}
	}
	return short, next, missing
}

// byUnicast decides the way of a top-up for n. A loss that a whole crowd shares is cheaper to make up by
// broadcast, so once many have asked for more of one stripe, the rest get it that way.
func (t *topUps) byUnicast(now time.Time, o *offer, n *neighbor, everyone jobKey) bool {
	shared, own := o.jobAt[everyone], o.jobAt[jobKey{everyone.chunk, everyone.stripe, n}]
	switch {
	case own != nil && own.pass != nil && own.pass.unicast && shared == nil:
		return true
	case shared != nil && shared.owed > 0:
		return false
	case o.receivers() <= 1 && t.takers[o.tag] <= 1:
		return t.chooser.Unicast(now, []*way.Route{&n.Route}, 1)
	case !t.chooser.CheapTo(now, &n.Route):
		return false
	case shared == nil || own != nil:
		return true
	}
	shared.singles++
	return float64(shared.singles) <= 2*t.chooser.Sharers()
}

// hashChunk sends again a hash chunk that w has missed, and reports whether there was one. Until it comes,
// the chunks that did arrive cannot be proved or passed on. The next feedback names any other.
func (t *topUps) hashChunk(now time.Time, o *offer, w *wanter) bool {
	n := w.neighbor
	i := slices.IndexFunc(o.jobs, func(j *job) bool {
		return j.chunk >= o.content.DataChunks() && j.reaches(n) && w.Lacks(j.chunk) && o.tally.Has(j.chunk)
	})
	if i < 0 {
		return false
	}
	key, loss := jobKey{chunk: o.jobs[i].chunk}, n.Link.BroadcastLoss.Rate()
	if t.byUnicast(now, o, n, key) {
		key.asker, loss = n, n.Link.UnicastLoss.Rate()
	}
	o.tally.Served(w.Wanter, key.chunk)
	for _, j := range t.jobs.whole(o, key, loss, way.LoneMargin) {
		j.unicast = key.asker != nil
		t.schedule.add(&t.schedule.topUps, j)
	}
	return true
}

// overdrawn reports whether n has had its share of the top-ups that wait.
func (t *topUps) overdrawn(n *neighbor) bool {
	n.topUps = slices.DeleteFunc(n.topUps, func(j *job) bool { return j.owed == 0 })
	return owed(n.topUps) >= maxTopUp && (len(t.neighbors.askers) > 1 || len(n.topUps) >= maxTopUp)
}

func owed(jobs []*job) (blocks int) {
	for _, j := range jobs {
		blocks += j.owed
	}
	return blocks
}
