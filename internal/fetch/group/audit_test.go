package group

import (
	"slices"
	"testing"
)

// auditorOf returns the auditor of a member whose file has just failed its
// SHA-256. A fetched the pieces 0 to 3, B 4 to 6, and C the rest.
func auditorOf(self ID) *auditor {
	r := rosterOf(self, clique('A', 'B', 'C'))
	pieces := piecesOf(r, tenPieces)
	for i, by := range "AAAABBBCCC" {
		h := hashOf(i, 1)
		h.By = ID(by)
		pieces.learn(h)
	}
	check := &fileCheck{pieces: pieces}
	check.begin()
	check.end(start, ErrHash)
	for _, member := range r.members {
		member.audit = auditWanted
	}
	return &auditor{roster: r, pieces: pieces, check: check}
}

func TestAnAuditSamplesThenMendsThenGoesThroughTheRest(t *testing.T) {
	a := auditorOf('A')
	var order []int
	for piece, more := a.next(); more; piece, more = a.next() {
		order = append(order, piece)
		a.compared(a.pieces.hashes[piece], piece == 7)
	}
	if want := []int{4, 7, 8, 9, 5, 6, 0, 1, 2, 3}; !slices.Equal(order, want) {
		t.Errorf("fetches %v, want %v", order, want)
	}
}

func TestOneMemberAuditsUntilItIsHopeless(t *testing.T) {
	for name, c := range map[string]struct {
		a, c audit // the states of A and C
		want auditStep
	}{
		"A goes first":          {auditWanted, auditWanted, auditWait},
		"A is at it":            {auditing, auditWanted, auditWait},
		"B goes second":         {auditFailed, auditWanted, auditBegin},
		"two have failed":       {auditFailed, auditFailed, auditGiveUp},
		"the origin has agreed": {auditAgreed, auditWanted, auditGiveUp},
	} {
		a := auditorOf('B')
		a.roster.peers['A'].audit, a.roster.peers['C'].audit = c.a, c.c
		if got := a.step(after(checkGap*interval), true); got != c.want {
			t.Errorf("%s: B's step is %d, want %d", name, got, c.want)
		}
	}
}
