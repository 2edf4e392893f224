package group

import (
	"errors"
	"fmt"
	"time"
)

const (
	// maxEpochs bounds how often a group starts again.
	maxEpochs = 12
	// A member that has the file leaves after abandonAfter intervals in which nobody gains anything.
	abandonAfter = 300
)

// ErrApart means that the group's file cannot be shown to be the one at this member's URL.
var ErrApart = errors.New("the group's URL has another query")

// Leave has the member say goodbye. err is nil if it has the file.
func (m *Member) Leave(now time.Time, err error) {
	if m.self.left {
		return
	}
	if m.self.whole {
		err = nil
	}
	m.downloader.cancel()
	m.self.left, m.err, m.schedule.speakAt = true, err, now
	if len(m.roster.senders) == 0 {
		m.goodbyes = farewells
	}
}

// Checked answers Effects.Check. With no error, the file is in place.
func (m *Member) Checked(now time.Time, err error) {
	m.schedule.reviewNow()
	m.schedule.hurry(now)
	failed := m.check.end(now, err)
	switch {
	case err == nil:
		m.self.whole, m.self.audit, m.self.doubt = true, noAudit, noDoubt
		m.err, m.roster.progressAt = nil, now
	case !failed: // pieces have changed meanwhile, and will be checked again
	case errors.Is(err, ErrSeam):
		m.self.doubt, m.downloader.trouble = unsplittable, err
	case !errors.Is(err, ErrHash):
		m.Leave(now, fmt.Errorf("cannot write the file: %w; make room or give another, and run it again", err))
	case m.pieces.edition.Source == 0:
		m.check.mismatch, m.self.audit = err, max(m.self.audit, auditWanted)
	case !m.check.unsplitFailed: // one more request may bring the right bytes
		m.self.doubt, m.downloader.trouble, m.check.unsplitFailed = unsplittable, err, true
	default:
		m.Leave(now, err)
	}
}

// conclude checks the file once all its pieces are here, and leaves when nothing more can be done.
func (m *Member) conclude(now time.Time) {
	r := m.roster
	switch {
	case m.self.whole:
		if !r.needed() && !r.meeting(now) || !r.within(now, r.progressAt, abandonAfter) {
			m.Leave(now, nil)
		}
	case m.self.plan.epoch > maxEpochs:
		m.Leave(now, fmt.Errorf("the download has had to start again %d times; try later", maxEpochs))
	case m.planner.unvetted():
		if m.pieces.edition.Source == 0 && m.self.canFetch() {
			return // the downloader compares the plan with this member's own URL
		}
		m.planner.vetted = m.options.HasSHA256
		if !m.planner.vetted && m.self.uplink != resting {
			m.Leave(now, ErrApart)
		}
	case m.check.running != 0:
	case m.planner.plan != nil && m.pieces.covers(&m.self.have) && !m.check.upToDate() && m.self.doubt != unsplittable:
		if !r.within(now, m.check.endedAt, checkGap) && !m.auditor.mending() {
			m.out.Check = m.check.begin()
		}
	case m.stall.stalled():
		if err := m.stall.wait(now, m.downloader.trouble); err != nil {
			m.Leave(now, err)
		}
	default:
		m.stall.since = time.Time{}
		switch m.auditor.step(now, m.downloader.job == nil) {
		case auditBegin:
			m.schedule.reviewSoon()
			m.schedule.hurry(now)
		case auditGiveUp:
			m.Leave(now, m.check.mismatch)
		}
	}
}
