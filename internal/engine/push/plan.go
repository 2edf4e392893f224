package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/internal/engine/way"
	"github.com/passby-net/passby/messages"
)

const (
	// maxPlanned and maxAhead bound the chunks picked and read ahead.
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

// lacking returns the wanters that the chunk would now serve.
func (p plan) lacking() (lacking []*wanter) {
	if p.offer.closed || !p.offer.tally.Has(p.chunk) {
		return nil
	}
	for _, w := range p.offer.wanters {
		if w.Lacks(p.chunk) {
			lacking = append(lacking, w)
		}
	}
	return lacking
}

// serves reports whether the chunk can go by unicast to a wanter whose own jobs are as ready says.
func (p plan) serves(now time.Time, ready func(*jobList) bool) bool {
	return !p.offer.closed && p.offer.tally.Has(p.chunk) && slices.ContainsFunc(p.offer.wanters, func(w *wanter) bool {
		return w.Lacks(p.chunk) && w.neighbor.Works(now) && ready(&w.neighbor.jobs)
	})
}

// A pass is the first sending of a chunk: one broadcast, or a copy for each receiver.
type pass struct {
	plan
	to      []*wanter
	heads   []*way.Route // of to
	count   int          // the neighbors that a broadcast would serve
	wanters int          // that the content had when the pass began
	unicast bool
	jobs    []*job
	copies  int // of the chunk
	blocks  int // that the jobs owed at first
}

// planner reads ahead, and turns chunks into jobs.
type planner struct {
	*common
	neighbors *neighbors
	cache     *cache
	schedule  *schedule
	jobs      *jobMaker
	picker    picker

	planned      []plan
	plannedBytes int
	passes       []*pass // those with blocks left to send
	reviewAt     time.Time
}

func (p *planner) plan(now time.Time) {
	for len(p.planned) < maxPlanned && p.plannedBytes < min(p.pacer.Ahead(), maxAhead) {
		o, chunks, fairTo := p.picker.pick(now)
		if o == nil {
			return
		}
		for _, chunk := range chunks {
			p.planned = append(p.planned, plan{o, chunk, fairTo})
			p.plannedBytes += o.content.Len(chunk)
			p.cache.load(now, o, chunk)
		}
	}
}

// commit turns the first planned chunk into jobs, and reports whether it could. While other jobs wait, it
// does so only for the sake of a receiver that has run out, and passes over chunks for those that lag.
func (p *planner) commit(now time.Time, othersWait bool) bool {
	p.plan(now)
	near, i := p.planned[:min(len(p.planned), lookAhead)], 0
	if othersWait {
		if !slices.ContainsFunc(near, func(next plan) bool { return next.serves(now, (*jobList).idle) }) {
			return false
		}
		i = slices.IndexFunc(near, func(next plan) bool {
			return next.serves(now, func(l *jobList) bool { return !l.lagging() }) || len(next.lacking()) == 0
		})
	}
	if len(near) == 0 {
		return false
	}
	next := near[i]
	lacking := next.lacking()
	if len(lacking) > 0 && p.cache.load(now, next.offer, next.chunk) == nil {
		return false
	}
	p.planned, p.plannedBytes = slices.Delete(p.planned, i, i+1), p.plannedBytes-next.offer.content.Len(next.chunk)
	next.offer.tally.Done(next.chunk)
	if len(lacking) > 0 {
		p.begin(now, &pass{plan: next, to: lacking, wanters: len(next.offer.wanters)})
	}
	return true
}

// choose sets the receivers that the way of a pass is chosen for, and reports whether unicast pays.
// others is how many more are known to need the chunk.
func (p *planner) choose(now time.Time, ps *pass, to []*wanter, others int) bool {
	ps.heads = ps.heads[:0]
	for _, w := range to {
		ps.heads = append(ps.heads, &w.neighbor.Route)
	}
	ps.count = max(len(to)+others, p.takers[ps.offer.tag])
	if now.Sub(ps.offer.askedAt) < p.pacer.Round(now) { // the other askers may not have had their turn to ask for this
		ps.count = max(ps.count, len(to)+len(p.neighbors.askers)-len(ps.offer.wanters))
	}
	return p.chooser.Unicast(now, ps.heads, ps.count)
}

func (p *planner) begin(now time.Time, ps *pass) {
	o := ps.offer
	ps.unicast = p.choose(now, ps, ps.to, 0)
	if ps.unicast {
		p.beginUnicast(now, ps)
	} else {
		loss := p.chooser.Loss()
		if len(ps.to) == 1 && len(p.neighbors.askers) == len(o.wanters) {
			loss = ps.to[0].neighbor.Link.BroadcastLoss.Rate()
		}
		margin := p.chooser.Margin(ps.count)
		if len(p.planned) == 0 && ps.count > 1 { // nothing follows, so a round of feedback would cost more than extra blocks
			margin = max(margin, lastMargin)
		}
		p.add(ps, &p.schedule.everyone, nil, loss, margin)
	}
	for _, w := range ps.to {
		o.tally.Served(w.Wanter, ps.chunk)
		w.neighbor.servedAt = p.picker.picks
	}
	ps.blocks, p.passes = owed(ps.jobs), append(p.passes, ps)
}

// beginUnicast gives a copy to each receiver that is ready for one. The rest still lack the chunk, and get
// it later: one that lags, once it has caught up; one whose route does not work, at its fair turns and
// when the others are done.
func (p *planner) beginUnicast(now time.Time, ps *pass) {
	ready := slices.DeleteFunc(slices.Clone(ps.to), func(w *wanter) bool {
		return w.neighbor.jobs.lagging() || !w.neighbor.Works(now)
	})
	if len(ready) == 0 {
		ready = ps.to
	}
	for _, w := range ready {
		p.add(ps, &w.neighbor.jobs, w.neighbor, w.neighbor.Link.UnicastLoss.Rate(), way.LoneMargin)
	}
	if len(ready) < len(ps.to) {
		p.picker.activate(ps.offer)
		i := slices.IndexFunc(ps.to, func(w *wanter) bool { return w.neighbor == ps.fairTo && !w.neighbor.Works(now) })
		if i >= 0 && p.schedule.weak.idle() {
			p.add(ps, &p.schedule.weak, ps.fairTo, ps.fairTo.Link.BroadcastLoss.Rate(), way.LoneMargin)
			ready = append(ready, ps.to[i])
		}
	}
	ps.to = ready
}

func (p *planner) add(ps *pass, list *jobList, asker *neighbor, loss, margin float64) {
	ps.copies++
	for _, j := range p.jobs.whole(ps.offer, jobKey{chunk: ps.chunk, asker: asker}, loss, margin) {
		j.pass, j.unicast, ps.jobs = ps, asker != nil, append(ps.jobs, j)
		p.schedule.add(list, j)
	}
}

// review abandons each pass that has turned out to go the wrong way. A chunk can take seconds, and costs
// and askers become known within milliseconds.
func (p *planner) review(now time.Time) {
	if now.Before(p.reviewAt) {
		return
	}
	p.reviewAt = now.Add(params.AnswerSpread)
	p.schedule.promote(now)
	for _, j := range p.schedule.topUps.jobs {
		if j.owed >= params.TurnFrames && p.wrongWayFor(now, j) {
			j.cancel() // its receivers ask again
			j.abandoned = true
		}
	}
	passes := p.passes
	p.passes = nil
	for _, ps := range passes {
		ps.jobs = slices.DeleteFunc(ps.jobs, func(j *job) bool { return j.pass != ps })
		ps.to = slices.DeleteFunc(ps.to, func(w *wanter) bool { return !w.asking })
		switch left := owed(ps.jobs); {
		case left == 0 || ps.offer.closed:
		case !p.wrongWay(now, ps, left):
			p.passes = append(p.passes, ps)
		default:
			p.abandon(now, ps, ps.unicast || 3*left > 2*ps.blocks)
		}
	}
}

// wrongWay reports whether the other way would be cheaper for a pass that has so many blocks left.
func (p *planner) wrongWay(now time.Time, ps *pass, left int) bool {
	if !ps.unicast {
		return len(ps.to) > 0 && p.choose(now, ps, ps.to, max(len(ps.offer.wanters)-ps.wanters, 0))
	}
	// A broadcast would have to send the whole chunk again.
	lacking, whole := ps.lacking(), ps.blocks/max(ps.copies, 1)
	if float64(left+len(lacking)*whole) <= p.chooser.Sharers()*float64(whole) {
		return false
	}
	to := slices.Concat(lacking, ps.to)
	return len(to) > 0 && !p.choose(now, ps, to, 0)
}

// wrongWayFor is wrongWay for a long top-up, such as a resumed transfer begins with.
func (p *planner) wrongWayFor(now time.Time, j *job) bool {
	receivers := j.offer.receivers()
	if j.unicast {
		return receivers > 1 && !p.chooser.CheapTo(now, &j.asker.Route)
	}
	return j.singles == 0 && p.chooser.Cheap() && float64(receivers) < p.chooser.Sharers() &&
		!slices.ContainsFunc(j.offer.wanters, func(w *wanter) bool { return !p.chooser.CheapTo(now, &w.neighbor.Route) })
}

// abandon stops a pass. With again, its chunk is sent anew; otherwise its receivers will ask for top-ups.
func (p *planner) abandon(now time.Time, ps *pass, again bool) {
	o := ps.offer
	for _, j := range ps.jobs {
		j.abandoned = j.owed > 0
		j.cancel()
		if j.asker != nil { // a broadcast goes on from the highest index that anyone has had
			shared := p.jobs.job(o, jobKey{j.chunk, j.stripe, nil})
			shared.next = max(shared.next, j.next)
		}
		for _, w := range ps.to {
			if again && j.abandoned && j.reaches(w.neighbor) {
				o.tally.Unserved(w.Wanter, ps.chunk)
			}
		}
	}
	if lacking := ps.lacking(); again && len(lacking) > 0 {
		p.begin(now, &pass{plan: ps.plan, to: lacking, wanters: len(o.wanters)})
	}
}
