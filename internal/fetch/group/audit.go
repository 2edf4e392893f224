package group

import (
	"slices"
	"time"
)

// An inquiry looks for the pieces that spoil a file's SHA-256. Nothing says which
// they are, so one member fetches them again: a sample of each portion, then all
// of any portion that differed, then the rest, until the hash is right.
type inquiry struct {
	seen     set
	sampled  []ID
	suspects []ID
}

// inquire takes a member whose file has failed its check a step on.
func (m *Member) inquire(now time.Time) {
	if m.self.audit == noAudit || m.checked != m.changes {
		return
	}
	able := func(r *record) bool { return r.uplink != broken && m.affords(r, 0, 1) }
	if m.self.audit == auditing && m.job == nil {
		if _, more := m.nextToAudit(); !more && m.inquiry.suspects == nil {
			m.self.audit = auditAgreed
		} else if !more || !able(&m.self) {
			m.self.audit = auditFailed
		}
	}
	failed, agreed := 0, m.self.audit == auditAgreed
	for _, p := range m.peers { // those that have left count too
		if m.current(p.record) && p.audit >= auditFailed {
			failed, agreed = failed+1, agreed || p.audit == auditAgreed
		}
	}
	if m.self.audit == auditFailed {
		failed++
	}
	first := func(state audit) int {
		return slices.IndexFunc(m.members, func(r *record) bool { return m.current(r) && r.audit == state && able(r) })
	}
	auditor, next := first(auditing), first(auditWanted)
	switch {
	case auditor >= 0:
		if m.self.audit == auditing && m.members[auditor] != &m.self {
			m.self.audit = auditWanted
		}
	case agreed || failed >= 2: // a second auditor mends what a bad first one has spoiled
		m.Leave(now, m.mismatch)
	case next < 0:
		if len(m.members) == 1 || !m.lately(now, m.progressAt, stuckFor) {
			m.Leave(now, m.mismatch)
		}
	case m.members[next] == &m.self && !m.lately(now, m.checkedAt, 2):
		m.self.audit, m.stale = auditing, true
		m.hurry(now)
	}
}

// nextToAudit returns no piece while the last mending has yet to be checked.
func (m *Member) nextToAudit() (piece int, ok bool) {
	best := 0
	for i := range m.pieces {
		by, urgency := m.vouches[i].By, 2
		switch {
		case m.inquiry.seen.Test(uint(i)) || !m.affords(&m.self, i, 1):
			continue
		case slices.Contains(m.inquiry.suspects, by):
			return i, true
		case by == m.self.id:
			urgency = 1
		case !slices.Contains(m.inquiry.sampled, by):
			urgency = 3
		}
		if urgency > best {
			piece, best = i, urgency
		}
	}
	return piece, best > 0 && m.checked == m.changes
}

// mending reports whether this member is going through a portion that has differed.
func (m *Member) mending() bool {
	if m.self.audit != auditing || m.self.uplink == broken {
		return false
	}
	piece, ok := m.nextToAudit()
	return ok && slices.Contains(m.inquiry.suspects, m.vouches[piece].By)
}

func (m *Member) audited(old Vouch, differs bool) {
	q := &m.inquiry
	q.seen.Set(uint(old.Piece))
	if !slices.Contains(q.sampled, old.By) {
		q.sampled = append(q.sampled, old.By)
	}
	if differs && !slices.Contains(q.suspects, old.By) {
		q.suspects = append(q.suspects, old.By)
	}
}
