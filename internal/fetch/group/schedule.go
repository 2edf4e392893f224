package group

import (
	"math/rand/v2"
	"time"
)

// reviewGap is the least time between two reviews of what others have said.
const reviewGap = 10 * time.Millisecond

// A schedule says when a member next speaks, and when it next reviews its decisions.
type schedule struct {
	roster *roster
	rng    *rand.Rand

	speakAt  time.Time
	stale    bool // there is news that no review has seen
	reviewAt time.Time
}

func (s *schedule) speechDue(now time.Time) bool { return !now.Before(s.speakAt) }

// spoke sets the next speech about an interval away, with jitter to keep members apart.
func (s *schedule) spoke(now time.Time) {
	interval := s.roster.interval()
	s.speakAt = now.Add(interval*7/8 + time.Duration(s.rng.Int64N(int64(interval/4))))
}

// hurry has the member speak soon.
func (s *schedule) hurry(now time.Time) {
	soon := s.roster.interval() / 20
	if at := now.Add(soon + time.Duration(s.rng.Int64N(int64(soon)))); at.Before(s.speakAt) {
		s.speakAt = at
	}
}

// overslept returns how late the member is, if it has missed a whole interval, or else 0.
func (s *schedule) overslept(now time.Time) time.Duration {
	if late := now.Sub(s.speakAt); late > s.roster.interval() && !s.speakAt.IsZero() {
		return late
	}
	return 0
}

// reviewSoon is for news from other members, which may come with every frame.
func (s *schedule) reviewSoon() { s.stale = true }

// reviewNow is for what has happened at this member.
func (s *schedule) reviewNow() { s.stale, s.reviewAt = true, time.Time{} }

func (s *schedule) reviewDue(now time.Time) bool { return s.stale && !now.Before(s.reviewAt) }

func (s *schedule) reviewed(now time.Time) { s.stale, s.reviewAt = false, now.Add(reviewGap) }
