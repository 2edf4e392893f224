package group

import (
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	// A request is for about requestTime of pieces, since one that is cancelled
	// wastes what is on its way.
	requestTime = 2 * time.Second
	// A member fetches only so far ahead of the radio, since what no other holds
	// leaves with it: one part in aheadShare of the file, or aheadPieces.
	aheadShare, aheadPieces = 25, 4
	// After stuckFor intervals in which nobody gains anything, it fetches on regardless.
	stuckFor = 25

	firstRest   = 250 * time.Millisecond
	maxRest     = 10 * time.Minute
	maxFailures = 5
	// slowProbe is how long the others wait for a probe before the next one tries.
	slowProbe = 3 * time.Second
	// rateMemory is the time over which the uplink's rate is averaged.
	rateMemory = 1500 * time.Millisecond
)

// work is the state of a member's uplink, and of its coordinating.
type work struct {
	job     *running // nil while it is idle
	serial  int
	restTo  time.Time
	trouble error

	meteredAt    time.Time
	active       time.Duration
	recent, over float64 // bytes, and seconds

	able      []ID // who could fetch at the last assignment
	orderedAt time.Time
}

type running struct {
	Job
	startedAt time.Time
	epoch     int
	found     bool
	audits    bool
}

// Paid records the bytes that have crossed the uplink in all.
func (m *Member) Paid(now time.Time, total int64) {
	if m.job != nil {
		passed := now.Sub(m.meteredAt)
		kept := math.Exp(-passed.Seconds() / rateMemory.Seconds())
		m.recent, m.over = m.recent*kept+float64(total-m.self.paid), m.over*kept+passed.Seconds()
		if m.active += passed; m.active >= slack {
			m.self.rate = int64(m.recent / max(m.over, 1e-3))
		}
	}
	if total > m.self.paid {
		m.progressAt = now
	}
	m.self.paid, m.meteredAt = total, now
}

// settleBudget is called between pieces, so that the one on its way still counts as affordable.
func (m *Member) settleBudget() {
	if m.options.Budget >= 0 {
		m.self.budget = max(m.options.Budget-m.self.paid, 0)
	}
}

// toil ends a job that is of no use any more, and begins the next.
func (m *Member) toil(now time.Time) {
	if m.job != nil && !m.stillWanted(now) {
		m.cancel()
	}
	if m.job != nil || m.self.uplink == broken {
		return
	}
	if m.settleBudget(); now.Before(m.restTo) || m.self.budget == 0 {
		return
	}
	m.self.uplink = ready
	switch {
	case m.plan != nil && !m.vetted:
		if m.edition.Source == 0 {
			m.start(now, Job{Ask: AskCompare})
		}
	case m.unsettled():
		if m.elected() && !m.self.whole {
			m.start(now, Job{Ask: m.probe()})
		}
	case m.self.audit == auditing:
		if piece, ok := m.nextToAudit(); ok {
			m.start(now, Job{Edition: m.edition, First: piece, Count: 1})
			m.job.audits = true
		}
	default:
		if first, count := m.nextRun(now); count > 0 {
			last := int(m.plan.portionOf(m.self.id).DifferenceCardinality(&m.held)) == count
			m.start(now, Job{Edition: m.edition, First: first, Count: count, Last: last})
		}
	}
}

func (m *Member) probe() Ask {
	switch {
	case m.plan != nil && (m.edition.Source != 0 || m.plan.epoch >= splitEpochs || m.doubted(unsplittable)):
		return AskUnsplit
	case len(m.members) == 1 && m.self.budget < 0 && m.self.known.None():
		return AskAll
	}
	return AskEdition
}

func (m *Member) start(now time.Time, job Job) {
	m.serial++
	job.Serial, job.Budget = m.serial, m.options.Budget
	m.job, m.meteredAt = &running{Job: job, startedAt: now, epoch: m.self.plan.epoch}, now
	m.out.Start, m.self.busy = &job, job.Ask != AskPieces && job.Ask != AskCompare
	if m.claim(); m.self.busy {
		m.hurry(now)
	}
}

func (m *Member) claim() {
	m.self.claim, m.self.claimed = 0, 0
	if m.job != nil {
		m.self.claim, m.self.claimed = m.job.First, min(m.job.Count, m.requestSize())
	}
}

func (m *Member) cancel() {
	m.out.Cancel, m.out.Start = true, nil
	m.idle()
}

func (m *Member) idle() {
	m.job, m.self.busy = nil, false
	m.claim()
	m.settleBudget()
}

func (m *Member) stillWanted(now time.Time) bool {
	j := m.job
	switch {
	case j.Ask == AskCompare:
		return j.epoch == m.self.plan.epoch
	case j.Ask != AskPieces && !j.found:
		if m.self.busy && now.Sub(j.startedAt) > slowProbe {
			m.self.busy, m.self.failures = false, m.self.failures+1
		}
		return j.epoch == m.self.plan.epoch
	case j.Edition != m.edition:
		return false
	case j.Count == 0 || m.edition.Source != 0: // the end is near, or all depend on it
		return true
	case j.audits:
		return m.self.audit == auditing
	}
	return m.plan.portionOf(m.self.id).Test(uint(j.First)) && !m.held.Test(uint(j.First))
}

func (m *Member) requestSize() int {
	return max(int(float64(m.self.rate)*requestTime.Seconds())/m.edition.PieceSize(), 2)
}

// nextRun returns the pieces to ask for next.
func (m *Member) nextRun(now time.Time) (first, count int) {
	open, most := m.plan.portionOf(m.self.id).Difference(&m.held), m.pieces
	if len(m.members) > 1 {
		most = m.requestSize()
		if m.lately(now, m.progressAt, stuckFor) {
			most = min(most, max(m.pieces/aheadShare, aheadPieces)-int(m.fetched.DifferenceCardinality(&m.spread)))
		}
	}
	start, _ := open.NextSet(0)
	for first = int(start); count < most && first+count < m.pieces && open.Test(uint(first+count)) && m.affords(&m.self, first, count+1); {
		count++
	}
	return first, count
}

func (m *Member) affords(r *record, first, count int) bool {
	_, length := m.edition.Span(first, count)
	return r.budget < 0 || r.budget > 0 && r.budget >= length
}

func (m *Member) runs(serial int) bool { return m.job != nil && m.job.Serial == serial }

// Found takes the answer to a probe.
func (m *Member) Found(now time.Time, serial int, e Edition) {
	if m.review(); !m.runs(serial) {
		return
	}
	j := m.job
	if j.epoch != m.self.plan.epoch {
		m.cancel()
		return
	}
	if j.Ask == AskCompare {
		if m.vetted = e == m.edition; !m.vetted {
			m.Leave(now, ErrApart)
		}
		return
	}
	if e.Validator == "" {
		e.Source, e.Attempt = m.self.id, j.epoch+1
	} else if j.Ask == AskAll {
		j.Count = e.Pieces()
	}
	j.found, j.Edition, m.self.busy = true, e, e.Source != 0
	m.begin(now, e)
}

// Fetched takes a piece that a job has put in the store.
func (m *Member) Fetched(now time.Time, serial int, v Vouch) {
	if m.review(); !m.runs(serial) || m.job.Edition != m.edition {
		return
	}
	j := m.job
	j.First, j.Count = v.Piece+1, max(j.Count-1, 0)
	m.claim()
	m.settleBudget()
	if m.trouble = nil; m.edition.Source == 0 { // a source starts again after each failure, so all count
		m.self.failures = 0
	}
	old, known := m.vouches[v.Piece]
	differs := known && old.Root != v.Root
	if j.audits {
		m.audited(old, differs)
	} else if differs && !m.options.Checks {
		m.self.doubt = unsplittable
	}
	if v.By = m.self.id; differs {
		v.Round = old.Round + 1
	}
	if known && !differs {
		m.out.Keep = append(m.out.Keep, old)
	} else if !m.learn(v) {
		return
	}
	if !m.self.have.Test(uint(v.Piece)) {
		m.fetched.Set(uint(v.Piece))
		m.rota.fresh = append(m.rota.fresh, v.Piece)
	}
	m.gain(now, v, byUplink)
	m.hurry(now)
}

// Ended takes the outcome of a job.
func (m *Member) Ended(now time.Time, serial int, err error) {
	if m.review(); !m.runs(serial) {
		return
	}
	if m.job.Ask == AskPieces && err == nil {
		m.active = slack // its rate is known now
		m.Paid(now, m.self.paid)
	}
	if m.idle(); err == nil {
		return
	}
	f, _ := errors.AsType[Failure](err)
	m.trouble = err
	m.hurry(now)
	switch f.Kind {
	case Changed:
		m.self.doubt = max(m.self.doubt, changed)
	case Unsplittable:
		m.self.doubt = unsplittable
	case Lasting:
		m.self.uplink = broken
	case Passing:
		rest := max(f.After, firstRest<<min(m.self.failures, maxFailures))
		m.self.failures, m.restTo = m.self.failures+1, now.Add(rest)
		switch {
		case rest > maxRest:
			m.self.uplink, m.trouble = broken, fmt.Errorf("%w, and asks to be left alone for %s", err, rest.Round(time.Second))
		case m.self.failures > maxFailures:
			m.self.uplink, m.trouble = broken, fmt.Errorf("%w (tried %d times)", err, m.self.failures)
		case rest >= time.Second:
			m.self.uplink = resting
		}
	}
}
