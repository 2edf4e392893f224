package group

import (
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
)

const (
	// maxEpochs bounds how often a group starts again.
	maxEpochs = 12
	// A member that cannot go on waits for help: briefly after a failure, and
	// longer if it has only spent its budget.
	failAfter, spentAfter = 5, 50
	// A member that has the file leaves after abandonAfter intervals in which nobody gains anything.
	abandonAfter = 300
)

// ErrApart means that the group's file cannot be shown to be the one at this member's URL.
var ErrApart = errors.New("the group's URL has another query")

// outcome is how a member comes to its end.
type outcome struct {
	checking  int // table.changes of the check that is running, or 0
	checked   int // and of the last one
	checkedAt time.Time
	mismatch  error
	unsplit   int // editions from one request that failed their hash
	inquiry   inquiry
	stuckAt   time.Time
	err       error
}

// Leave has the member say goodbye. err is nil if it has the file.
func (m *Member) Leave(now time.Time, err error) {
	if m.self.left {
		return
	}
	if m.self.whole {
		err = nil
	}
	m.cancel()
	m.self.left, m.err, m.sayAt = true, err, now
	if len(m.heard) == 0 {
		m.goodbyes = farewells
	}
}

// Checked answers Effects.Check. With no error, the file is in place.
func (m *Member) Checked(now time.Time, err error) {
	m.review()
	m.hurry(now)
	checked := m.checking
	m.checking, m.checkedAt = 0, now
	switch {
	case err == nil:
		m.self.whole, m.self.audit, m.self.doubt, m.err, m.progressAt = true, noAudit, noDoubt, nil, now
	case checked != m.changes: // pieces have changed meanwhile
	case errors.Is(err, ErrSeam):
		m.checked, m.self.doubt, m.trouble = checked, unsplittable, err
	case !errors.Is(err, ErrHash):
		m.Leave(now, fmt.Errorf("cannot write the file: %w; make room or give another, and run it again", err))
	case m.edition.Source == 0:
		m.checked, m.mismatch, m.self.audit = checked, err, max(m.self.audit, auditWanted)
	case m.unsplit == 0:
		m.checked, m.self.doubt, m.trouble, m.unsplit = checked, unsplittable, err, 1
	default:
		m.Leave(now, err)
	}
}

// conclude checks the file once it is all here, and leaves when nothing more can be done.
func (m *Member) conclude(now time.Time) {
	switch {
	case m.self.whole:
		if m.needy() == 0 && !m.meeting(now) || !m.lately(now, m.progressAt, abandonAfter) {
			m.Leave(now, nil)
		}
	case m.self.plan.epoch > maxEpochs:
		m.Leave(now, fmt.Errorf("the download has had to start again %d times; try later", maxEpochs))
	case m.plan != nil && !m.vetted:
		if m.edition.Source != 0 || m.self.uplink != ready || m.self.budget == 0 { // it cannot compare
			if m.vetted = m.options.Checks; !m.vetted && m.self.uplink != resting {
				m.Leave(now, ErrApart)
			}
		}
	case m.checking != 0:
	case m.plan != nil && m.covers(&m.self.have) && m.checked != m.changes && m.self.doubt != unsplittable:
		if !m.lately(now, m.checkedAt, 2) && !m.mending() {
			for i := range m.pieces {
				m.out.Check = append(m.out.Check, m.vouches[i])
			}
			m.checking = m.changes
		}
	case m.stuck():
		m.despair(now)
	default:
		m.stuckAt = time.Time{}
		m.inquire(now)
	}
}

// meeting reports whether a newcomer has been heard, and is not yet a member.
func (m *Member) meeting(now time.Time) bool {
	for id, c := range m.heard {
		if m.peers[id] == nil && m.lately(now, c.firstAt, failAfter) {
			return true
		}
	}
	return false
}

// stuck reports whether something is needed from the origin that no member can fetch.
func (m *Member) stuck() bool {
	if !m.gathered || m.anyMember(func(r *record) bool { return r.busy || r.plan.after(m.self.plan) }) {
		return false
	}
	if m.unsettled() {
		return !m.anyMember(func(r *record) bool { return r.uplink != broken && r.budget != 0 && !r.whole })
	}
	first, open := m.open().NextSet(0)
	return open && m.edition.Source == 0 &&
		!m.anyMember(func(r *record) bool { return r.uplink != broken && m.affords(r, int(first), 1) })
}

func (m *Member) remedy() string {
	if errors.Is(m.trouble, ErrBudget) {
		return advice.RaiseBudget
	}
	return "check the URL and the connection, and run it again"
}

func (m *Member) despair(now time.Time) {
	if m.stuckAt.IsZero() {
		m.stuckAt = now
	}
	alone, failed := len(m.members) == 1, m.self.uplink == broken
	// What has been fetched is still passed around, since a later run resumes from it.
	waited := func(intervals time.Duration) bool {
		return !m.lately(now, m.stuckAt, intervals) && !m.lately(now, m.progressAt, intervals)
	}
	switch {
	case failed && alone && m.self.have.None():
		m.Leave(now, fmt.Errorf("%w; %s", m.trouble, m.remedy()))
	case failed && waited(failAfter):
		m.Leave(now, fmt.Errorf("%w, and no other member can fetch it; %s", m.trouble, m.remedy()))
	case !waited(spentAfter):
	case m.trouble != nil:
		m.Leave(now, fmt.Errorf("%w, and the members' budgets do not cover fetching it again; "+advice.RaiseBudget, m.trouble))
	case alone:
		m.Leave(now, errors.New("the budget does not cover the file, and no other member is in range; "+advice.RaiseBudget+", "+advice.AwaitPeers))
	default:
		m.Leave(now, errors.New("no member has both a working uplink and the budget for the rest of the file; "+advice.RaiseBudget+", or bring more members, and run it again"))
	}
}
