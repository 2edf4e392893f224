package group

import (
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
)

// A member that cannot go on waits for help: failAfter intervals if its uplink
// has failed, and spentAfter if it has only spent its budget.
const failAfter, spentAfter = 5, 50

// A stall notices that no member can fetch what is missing, and says when to give up, and why.
type stall struct {
	roster  *roster
	pieces  *pieceTable
	planner *planner

	since time.Time // zero while the group can go on
}

// stalled reports whether something is needed from the origin that no member can fetch.
func (s *stall) stalled() bool {
	r := s.roster
	if !r.gathered || r.anyMember(func(m *record) bool { return m.busy || m.plan.after(r.self.plan) }) {
		return false
	}
	if s.planner.needsProbe() {
		return !r.anyMember(func(m *record) bool { return m.uplink != broken && m.budget != 0 && !m.whole })
	}
	first, missing := r.unheld(s.pieces.count).NextSet(0)
	return missing && s.pieces.edition.Source == 0 &&
		!r.anyMember(func(m *record) bool { return m.uplink != broken && s.pieces.affordable(m, int(first), 1) })
}

// wait is called during a stall, with the uplink's trouble if any. It returns
// the error to leave with, or nil while help may yet come.
func (s *stall) wait(now time.Time, trouble error) error {
	if s.since.IsZero() {
		s.since = now
	}
	r := s.roster
	alone, failed := len(r.members) == 1, r.self.uplink == broken
	// The pieces that were fetched are still passed around, since a later run resumes from them.
	waited := func(intervals time.Duration) bool {
		return !r.within(now, s.since, intervals) && !r.within(now, r.progressAt, intervals)
	}
	switch {
	case failed && alone && r.self.have.None():
		return fmt.Errorf("%w; %s", trouble, remedy(trouble))
	case failed && waited(failAfter):
		return fmt.Errorf("%w, and no other member can fetch it; %s", trouble, remedy(trouble))
	case !waited(spentAfter):
		return nil
	case trouble != nil:
		return fmt.Errorf("%w, and the members' budgets do not cover fetching it again; "+advice.RaiseBudget, trouble)
	case alone:
		return errors.New("the budget does not cover the file, and no other member is in range; " + advice.RaiseBudget + ", " + advice.AwaitPeers)
	}
	return errors.New("no member has both a working uplink and the budget for the rest of the file; " + advice.RaiseBudget + ", or bring more members, and run it again")
}

func remedy(trouble error) string {
	if errors.Is(trouble, ErrBudget) {
		return advice.RaiseBudget
	}
	return "check the URL and the connection, and run it again"
}
