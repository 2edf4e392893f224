package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// maxPending bounds the requests that wait for the store to open one content.
const maxPending = 64

// demand takes in what neighbors ask for, and what they stop asking for.
type demand struct {
	*common
	neighbors *neighbors
	offers    *offers
	picker    *picker
	topUps    *topUps
	rivals    *rivals
	control   *control
	mode      mode
}

func (d *demand) ask(now time.Time, r request) {
	if isCancel(r.needs) {
		d.cancel(r.from, r.needs.Content)
		return
	}
	ours := r.asked == d.self || r.asked == messages.Anyone
	o := d.offers.byTag[r.needs.Content]
	if o == nil && ours {
		o = d.offers.open(now, r.needs.Content)
	}
	if o == nil {
		return
	}
	if o.tally == nil {
		if len(o.pending) < maxPending {
			o.pending = append(o.pending, r)
		}
		return
	}
	w := d.offers.wanter(o, r.from)
	if w == nil {
		return
	}
	o.tally.Observe(w.Wanter, r.needs)
	w.wary, w.unnamed = r.needs.Wary, 0
	switch {
	case !ours && r.needs.Open:
	case !ours: // another holder has the turn
		d.cancel(r.from, o.tag)
	case r.asked != d.self && now.Sub(w.addressedAt) < d.pacer.Patience()/2:
		// A beacon's needs may be older than the feedback that has just come.
	case d.rivals.defers(now, o, w):
		o.withdraw(r.from)
		if r.asked == d.self && now.Sub(o.gainedAt) < d.rivals.sendingTime(now) { // the rival is our source too, and has more
			d.control.decline(r.from.ID, o.tag)
		}
	case d.mode.admits(now, r):
		d.enlist(now, o, w, r)
		if !d.serve(now, o, w, r) && w.addressed {
			d.control.decline(r.from.ID, o.tag)
		}
	}
}

// enlist makes w one of o's wanters. Needs that ask anyone are answered after a random wait, so that
// other holders overhear the first answer, and stay quiet.
func (d *demand) enlist(now time.Time, o *offer, w *wanter, r request) {
	d.neighbors.enlist(w.neighbor)
	w.neighbor.heardAt, w.addressed, o.usedAt = now, r.asked == d.self, now
	if w.addressed {
		o.notBefore, w.addressedAt = time.Time{}, now
	} else if len(o.wanters) == 0 {
		others := time.Duration(max(d.crowd-1, 0))
		most := min(others*params.AnswerSpread, params.MaxAnswerSpread) + min(others, params.LoneReportFrames)*d.pacer.Lanes.Timer(now)
		o.notBefore = now.Add(time.Duration(d.rng.Float64() * float64(most)))
	}
	if !w.asking {
		w.asking, o.wanters = true, append(o.wanters, w)
	}
	if len(o.wanters) == 1 || r.needs.Rank.Compare(o.rank) < 0 {
		o.rank = r.needs.Rank
	}
}

// serve queues top-ups for the begun stripes in a request, and counts its missing chunks in the tally.
// It reports whether any of the needs can be met.
func (d *demand) serve(now time.Time, o *offer, w *wanter, r request) bool {
	served := false
	var afresh, underway []messages.ChunkIndex
	for i := range r.needs.Begun {
		if s := &r.needs.Begun[i]; o.tally.Has(s.Chunk) {
			served = true
			if !d.topUps.stripe(now, o, r, s) {
				afresh = append(afresh, s.Chunk)
			}
		}
	}
	for _, j := range o.jobs {
		if j.reaches(r.from) && (j.owed > 0 || !j.abandoned && j.underway(r) > 0) {
			underway, served = append(underway, j.chunk), true
		}
	}
	o.tally.Update(w.Wanter, r.needs, afresh, underway)
	served = d.topUps.hashChunk(now, o, w) || served
	if o.tally.CanServe(w.Wanter) {
		d.picker.activate(o)
		if d.crowd <= params.FewNeighbors || d.chooser.Cheap() {
			d.chooser.Check(now, &r.from.Route)
		}
		return true
	}
	return served
}

// withdraw forgets all that n has asked for.
func (d *demand) withdraw(n *neighbor) {
	if n.asking {
		d.neighbors.dismiss(n)
		for _, o := range d.offers.all {
			o.withdraw(n)
		}
	}
}

// turnedTo records that n is asking another holder, with the messages in said. If that holder has a lower
// id, receivers prefer it, so assume that n now also asks it for the contents that this node has not
// begun to send.
func (d *demand) turnedTo(now time.Time, n *neighbor, holder messages.SenderID, said []messages.Message) {
	if !n.asking || holder > d.self || slices.ContainsFunc(said, isWary) {
		return
	}
	for _, o := range d.picker.active {
		if w := o.byID[n.ID]; w != nil && len(o.jobs) == 0 && now.Sub(w.addressedAt) > d.rivals.sendingTime(now)/8 {
			o.withdraw(n)
		}
	}
}

func isWary(m messages.Message) bool {
	needs, ok := m.(*messages.Needs)
	return ok && needs.Wary
}
