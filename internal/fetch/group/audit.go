package group

import (
	"slices"
	"time"
)

// An auditor looks for the pieces that spoil a file's SHA-256. Nothing says which
// they are, so one member fetches them again: a sample of each portion, then all
// of any portion that differed, then the rest, until the hash is right.
type auditor struct {
	roster *roster
	pieces *pieceTable
	check  *fileCheck

	refetched set
	sampled   []ID // the members of whose pieces one has been fetched again
	suspects  []ID // the members of whose pieces one has differed
}

func (a *auditor) reset() {
	a.roster.self.audit, a.refetched, a.sampled, a.suspects = noAudit, set{}, nil, nil
}

// An auditStep is what a member whose file has failed its check does next.
type auditStep int

const (
	auditWait auditStep = iota
	auditBegin
	auditGiveUp
)

// step settles which member audits, and when the group gives up. idle says that the uplink has no job.
func (a *auditor) step(now time.Time, idle bool) auditStep {
	r, self := a.roster, a.roster.self
	if self.audit == noAudit || !a.check.upToDate() {
		return auditWait
	}
	if self.audit == auditing && idle {
		if _, more := a.next(); !more && a.suspects == nil {
			self.audit = auditAgreed
		} else if !more || !a.able(self) {
			self.audit = auditFailed
		}
	}
	switch active, next := a.firstIn(auditing), a.firstIn(auditWanted); {
	case active != nil:
		if self.audit == auditing && active != self {
			self.audit = auditWanted
		}
	case a.hopeless():
		return auditGiveUp
	case next == nil:
		if len(r.members) == 1 || !r.within(now, r.progressAt, stuckFor) {
			return auditGiveUp
		}
	case next == self && !r.within(now, a.check.endedAt, checkGap):
		self.audit = auditing
		return auditBegin
	}
	return auditWait
}

func (a *auditor) able(r *record) bool { return r.uplink != broken && a.pieces.affordable(r, 0, 1) }

// firstIn returns the member with the lowest id that is in that state and can fetch, or nil.
func (a *auditor) firstIn(state audit) *record {
	for _, r := range a.roster.members {
		if a.roster.current(r) && r.audit == state && a.able(r) {
			return r
		}
	}
	return nil
}

// hopeless reports whether the origin has confirmed every piece, or two audits have
// failed. The second audit mends what a faulty first auditor has spoiled.
func (a *auditor) hopeless() bool {
	audits := map[audit]int{a.roster.self.audit: 1}
	for _, p := range a.roster.peers { // members that have left count too
		if a.roster.current(p.record) {
			audits[p.audit]++
		}
	}
	return audits[auditAgreed] > 0 || audits[auditFailed] >= 2
}

// next returns the piece to fetch again. Once a suspect's pieces are mended, it
// returns none until the file has been checked again.
func (a *auditor) next() (piece int, ok bool) {
	const own, sampled, unsampled = 1, 2, 3
	self, best := a.roster.self, 0
	for i := range a.pieces.count {
		by, urgency := a.pieces.hashes[i].By, sampled
		switch {
		case a.refetched.Test(uint(i)) || !a.pieces.affordable(self, i, 1):
			continue
		case slices.Contains(a.suspects, by):
			return i, true
		case by == self.id:
			urgency = own
		case !slices.Contains(a.sampled, by):
			urgency = unsampled
		}
		if urgency > best {
			piece, best = i, urgency
		}
	}
	return piece, best > 0 && a.check.upToDate()
}

// mending reports whether this member is going through a portion that has differed.
func (a *auditor) mending() bool {
	if self := a.roster.self; self.audit != auditing || self.uplink == broken {
		return false
	}
	piece, ok := a.next()
	return ok && slices.Contains(a.suspects, a.pieces.hashes[piece].By)
}

// compared records that a piece was fetched again, and whether its bytes differ from the old ones.
func (a *auditor) compared(old PieceHash, differs bool) {
	a.refetched.Set(uint(old.Piece))
	if !slices.Contains(a.sampled, old.By) {
		a.sampled = append(a.sampled, old.By)
	}
	if differs && !slices.Contains(a.suspects, old.By) {
		a.suspects = append(a.suspects, old.By)
	}
}
