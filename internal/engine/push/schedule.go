package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

const (
	// lookAhead is how many jobs or plans may be passed over, while their chunks are read or their
	// receivers are busy.
	lookAhead = 4
	// After maxTopUpRun blocks of top-ups in a row, new chunks get every other block.
	maxTopUpRun = 256
)

// A jobList is jobs in the order of sending.
type jobList struct {
	jobs   []*job
	owner  *neighbor // nil unless it is one receiver's own
	inTurn bool      // it is in schedule.turns
}

func (l *jobList) idle() bool {
	return !slices.ContainsFunc(l.jobs, func(j *job) bool { return j.owed > 0 })
}

// lagging reports whether more than a stripe waits.
func (l *jobList) lagging() bool { return owed(l.jobs) > messages.MaxStripeBlocks }

// schedule says which job sends the next block. Top-ups come first, since the contact may end at any
// moment. Then the broadcast and each receiver of unicasts take turns of equal airtime. Weak receivers
// get a small share until the others are done.
type schedule struct {
	*common
	cache *cache

	topUps, weak, everyone jobList
	turns                  []*jobList // the first has the turn
	left                   int        // frames of that turn; 0 before it has begun
	topUpRun               int
	weakCredit             time.Duration
	last                   *jobList // that gave the last job; nil if a weak job had no other to wait for
}

func (s *schedule) add(list *jobList, j *job) {
	if j.queued {
		return
	}
	j.queued, list.jobs = true, append(list.jobs, j)
	if !list.inTurn && (list.owner != nil || list == &s.everyone) {
		list.inTurn, s.turns = true, append(s.turns, list)
	}
}

// promote gives the receivers whose routes have begun to work their chunks in turn, like any other.
func (s *schedule) promote(now time.Time) {
	s.weak.jobs = slices.DeleteFunc(s.weak.jobs, func(j *job) bool {
		works := j.pass != nil && j.pass.unicast && j.asker.Works(now)
		if works {
			j.queued = false
			s.add(&j.asker.jobs, j)
		}
		return works
	})
}

// A supply makes more jobs, as planner.commit does.
type supply func(now time.Time, othersWait bool) bool

// next returns the job whose block goes next, and its chunk.
func (s *schedule) next(now time.Time, more supply) (*job, []byte) {
	if s.weakCredit > 0 {
		if j, data := s.ready(now, &s.weak); j != nil {
			return j, data
		}
	}
	if s.topUpRun < maxTopUpRun || s.topUpRun%2 == 1 {
		if j, data := s.ready(now, &s.topUps); j != nil {
			return j, data
		}
	}
	if j, data := s.inTurn(now, more); j != nil {
		return j, data
	}
	if j, data := s.ready(now, &s.topUps); j != nil {
		return j, data
	}
	j, data := s.ready(now, &s.weak)
	s.last = nil
	return j, data
}

func (s *schedule) inTurn(now time.Time, more supply) (*job, []byte) {
	for stalled := 0; ; {
		if len(s.turns) == 0 {
			if !more(now, false) {
				return nil, nil
			}
			continue
		}
		list := s.turns[0]
		if s.left == 0 {
			s.left = s.turnFrames(now, list)
			if s.everyone.idle() { // a receiver that has run out need not wait for a slower one
				more(now, true)
			}
		}
		for list == &s.everyone && s.interleaves() {
			if !more(now, false) || len(s.turns) > 1 {
				break
			}
		}
		j, data := s.ready(now, list)
		switch {
		case j != nil:
			return j, data
		case len(list.jobs) > 0: // its chunks are being read
			stalled++
			if stalled > len(s.turns) {
				return nil, nil
			}
			s.pass()
		case list.owner != nil && len(s.turns) > 1 && s.everyone.idle() && more(now, true):
		default:
			list.inTurn, s.turns, s.left = false, slices.Delete(s.turns, 0, 1), 0
		}
	}
}

// interleaves reports whether another chunk should join those that are being broadcast.
func (s *schedule) interleaves() bool {
	jobs := s.everyone.jobs
	if len(jobs) == 0 || jobs[0].pass == nil || jobs[0].pass.count < 2 || len(jobs) >= s.interleave() {
		return false
	}
	return time.Duration(owed(jobs)+jobs[0].blocks())*s.pacer.Lanes.Frame(&s.pacer.Lanes.Broadcast) < params.InterleaveTime
}

// interleave returns how many chunks should share the losses of a burst.
func (s *schedule) interleave() int {
	return min(int(2*s.pacer.Bursts.Length())-3, params.MaxInterleave)
}

// pass gives the turn to the next list.
func (s *schedule) pass() {
	list := s.turns[0]
	s.turns, s.left = append(slices.Delete(s.turns, 0, 1), list), 0
}

// turnTime returns the airtime of a turn.
func (s *schedule) turnTime() time.Duration {
	lanes := s.pacer.Lanes
	return max(params.ReportInterval, params.TurnFrames*lanes.Frame(&lanes.Unicast))
}

func (s *schedule) turnFrames(now time.Time, list *jobList) int {
	lane := &s.pacer.Lanes.Broadcast
	if list.owner != nil && list.owner.Works(now) {
		lane = &list.owner.Link.Lane
	}
	if lanes := s.pacer.Lanes; list.owner != nil && float64(lanes.Frame(lane)) > params.WeakCost*float64(lanes.Frame(&lanes.Unicast)) {
		return max(int(s.turnTime()/lanes.Frame(lane))/params.MinQueue, 1) // a weak receiver mostly waits until the others are done
	}
	shares := 1
	if len(list.jobs) > 0 && list.owner == nil && list.jobs[0].pass != nil { // a broadcast has the turns of all its receivers
		shares = min(list.jobs[0].pass.count, len(s.turns))
	}
	return max(int(time.Duration(shares)*s.turnTime()/max(s.pacer.Lanes.Frame(lane), 1)), 1)
}

// ready returns the first job near the head of list whose chunk is in memory, with that chunk. It
// removes the finished jobs that it meets.
func (s *schedule) ready(now time.Time, list *jobList) (*job, []byte) {
	for i := 0; i < min(len(list.jobs), lookAhead); {
		j := list.jobs[i]
		if j.owed == 0 {
			j.queued, list.jobs = false, slices.Delete(list.jobs, i, i+1)
			continue
		}
		if j.offer.ripe(now, s.common) {
			if data := s.cache.load(now, j.offer, j.chunk); data != nil {
				s.last = list
				return j, data
			}
		}
		i++
	}
	return nil, nil
}

// spend counts a frame whose first block came from list, and reports whether that ends a receiver's turn.
func (s *schedule) spend(list *jobList, airtime time.Duration) (turnEnds bool) {
	if list != &s.weak {
		s.weakCredit = min(s.weakCredit+time.Duration(params.WeakShare*float64(airtime)), 1)
	}
	switch {
	case list == &s.weak:
		s.weakCredit -= airtime
	case list == &s.topUps:
		s.topUpRun++
	case len(s.turns) > 0 && list == s.turns[0]:
		s.topUpRun++
		if s.topUps.idle() {
			s.topUpRun = 0
		}
		if list == &s.everyone && len(list.jobs) > 1 && s.interleave() > 1 {
			first := list.jobs[0]
			list.jobs = append(slices.Delete(list.jobs, 0, 1), first)
		}
		s.left = max(s.left-1, 0)
		turnEnds = s.left == 0
		if turnEnds {
			s.pass()
		}
	}
	return list != nil && list.owner != nil && (turnEnds || list.idle())
}

// busy reports whether any block waits.
func (s *schedule) busy() bool {
	return !s.topUps.idle() || slices.ContainsFunc(s.turns, func(l *jobList) bool { return !l.idle() })
}

// unicasting reports whether receivers are taking turns, with no broadcast among them.
func (s *schedule) unicasting() bool {
	return s.everyone.idle() && slices.ContainsFunc(s.turns, func(l *jobList) bool { return l.owner != nil && !l.idle() })
}

// endsWithin reports whether at most so many blocks wait, apart from weak receivers'.
func (s *schedule) endsWithin(blocks int) bool {
	blocks -= owed(s.topUps.jobs)
	for i := 0; i < len(s.turns) && blocks >= 0; i++ {
		blocks -= owed(s.turns[i].jobs)
	}
	return blocks >= 0
}
