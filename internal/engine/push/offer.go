package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

const (
	// maxOffers bounds the contents being asked for. Needs for more are
	// ignored, and asked again.
	maxOffers = 8192
	// A holder waits a random time, of up to holdBack for each other neighbor, before it answers needs
	// that ask anyone. The other holders then overhear the first answer, and stay quiet.
	holdBack    = 2 * time.Millisecond
	maxHoldBack = 100 * time.Millisecond
	maxPending  = 64
)

// An offer is one content that neighbors have asked for.
type offer struct {
	tag        messages.ContentTag
	content    messages.Content
	tally      *pick.Tally // nil until the store has answered
	prevalence *pick.Prevalence
	pending    []request             // requests that wait for the store's answer
	gained     []messages.ChunkIndex // chunks gained while waiting for that answer

	wanters   []*wanter
	byID      map[messages.SenderID]*wanter // also the neighbors that were only overheard asking other holders
	jobs      []*job                        // oldest first
	jobAt     map[jobKey]*job
	chunks    map[messages.ChunkIndex]*loaded
	rank      messages.Rank // the best that any wanter gives it
	picks     int           // chunks picked, not counting fair turns
	pickedAt  int           // Queue.picks at this content's last pick, fair turns included
	isActive  bool
	closed    bool
	unicast   bool
	wayAt     time.Time
	askedAt   time.Time
	usedAt    time.Time
	sentAt    time.Time
	gainedAt  time.Time
	notBefore time.Time
}

// A wanter is one neighbor's needs for one offer.
type wanter struct {
	*pick.Wanter
	neighbor  *neighbor
	asking    bool // it is in offer.wanters
	addressed bool // it asked us, rather than anyone
	wary      bool // it does not count on other holders

	unnamed    int // reports in a row that acknowledged the content's blocks, and did not name it
	unnamedSeq messages.Seq

	since       time.Time // when it began to ask
	addressedAt time.Time
	deferredAt  time.Time // since when it has been left to another holder
}

// A request is one Needs with its context.
type request struct {
	from   *neighbor
	needs  *messages.Needs
	asked  messages.SenderID
	unseen pace.FrameNo // the first of our frames that the needs do not reflect
}

func (q *Queue) ask(now time.Time, r request) {
	if isCancel(r.needs) {
		q.cancel(r.from, r.needs.Content)
		return
	}
	ours := r.asked == q.self || r.asked == messages.Anyone
	o := q.offers[r.needs.Content]
	if o == nil {
		if !ours || len(q.all) >= maxOffers {
			return
		}
		o = &offer{tag: r.needs.Content, askedAt: now, usedAt: now}
		q.offers[o.tag], q.all = o, append(q.all, o)
		q.out.Opens = append(q.out.Opens, o.tag)
		q.opening++
	}
	if o.tally == nil {
		if len(o.pending) < maxPending {
			o.pending = append(o.pending, r)
		}
		return
	}
	w := q.wanter(o, r.from)
	if w == nil {
		return
	}
	o.tally.Observe(w.Wanter, r.needs)
	w.wary, w.unnamed = r.needs.Wary, 0
	if !ours {
		if !r.needs.Open { // another holder has the turn
			o.withdraw(r.from)
		}
		return
	}
	if r.asked != q.self && now.Sub(w.addressedAt) < q.pacer.Patience()/2 {
		return // a beacon's needs may be older than the feedback that has just come
	}
	if q.defers(now, o, w) {
		o.withdraw(r.from)
		return
	}
	if !q.admits(now, r) {
		return
	}
	q.enlist(now, o, w, r.asked == q.self)
	if len(o.wanters) == 1 || r.needs.Rank.Compare(o.rank) < 0 {
		o.rank = r.needs.Rank
	}
	if !q.serve(now, o, w, r) && w.addressed {
		q.decline(r.from.id, o.tag)
	}
}

func (q *Queue) enlist(now time.Time, o *offer, w *wanter, addressed bool) {
	n := w.neighbor
	if !n.asking {
		n.asking, q.askers = true, append(q.askers, n)
	}
	if addressed {
		o.notBefore, w.addressedAt = time.Time{}, now
	} else if len(o.wanters) == 0 {
		most := min(time.Duration(max(q.crowd-1, 0))*holdBack, maxHoldBack) + time.Duration(min(max(q.crowd-1, 0), 8))*q.frameTime()
		o.notBefore = now.Add(time.Duration(q.rng.Float64() * float64(most)))
	}
	if !w.asking {
		w.asking, w.since, o.wanters, o.wayAt = true, now, append(o.wanters, w), time.Time{}
	}
	w.neighbor.heardAt, w.addressed, o.usedAt = now, addressed, now
}

// serve queues top-ups for the begun stripes in a request, and counts its missing chunks in the tally.
// It reports whether any of the needs can be met.
func (q *Queue) serve(now time.Time, o *offer, w *wanter, r request) bool {
	q.chooseWay(now, o)
	served := false
	var afresh, underway []messages.ChunkIndex
	for i := range r.needs.Begun {
		s := &r.needs.Begun[i]
		if !o.tally.Has(s.Chunk) {
			continue
		}
		served = true
		if layout := q.layout(o, s.Chunk); layout.BlockSize != s.BlockSize {
			afresh = append(afresh, s.Chunk) // its blocks came over a radio with another MTU
		} else if s.Stripe < layout.Stripes() && !q.topUp(now, o, r, s) {
			afresh = append(afresh, s.Chunk)
		}
	}
	for _, j := range o.jobs {
		if j.reaches(r.from) && (j.owed > 0 || j.underway(r) > 0) {
			underway, served = append(underway, j.chunk), true
		}
	}
	o.tally.Update(w.Wanter, r.needs, afresh, underway)
	// A hash chunk that was lost keeps chunks that did arrive from being proved or passed on.
	for i := range o.jobs {
		if j := o.jobs[i]; j.chunk >= o.content.DataChunks() && j.reaches(r.from) && w.Lacks(j.chunk) && o.tally.Has(j.chunk) {
			o.tally.Served(w.Wanter, j.chunk)
			asker, loss := audience(o, r.from)
			q.begin(o, jobKey{chunk: j.chunk, asker: asker}, &q.urgent, loss, 0)
			served = true
			break // begin may have changed o.jobs; the next feedback names any other lost hash chunk
		}
	}
	if o.tally.CanServe(w.Wanter) {
		q.activate(o)
		return true
	}
	return served
}

func (q *Queue) layout(o *offer, chunk messages.ChunkIndex) repair.Layout {
	return repair.Cut(o.content.Len(chunk), q.blockSize)
}

func (q *Queue) activate(o *offer) {
	if !o.isActive {
		o.isActive, q.active = true, append(q.active, o)
	}
}

func (o *offer) withdraw(n *neighbor) {
	o.pending = slices.DeleteFunc(o.pending, func(r request) bool { return r.from == n })
	w := o.byID[n.id]
	if w == nil || !w.asking {
		return
	}
	o.tally.Withdraw(w.Wanter)
	w.asking, o.wayAt = false, time.Time{}
	o.wanters = slices.DeleteFunc(o.wanters, func(other *wanter) bool { return other == w })
	for _, j := range o.jobs {
		if j.asker == n || len(o.wanters) == 0 {
			j.cancel()
		}
	}
}
