package air

import "time"

// senseTime is how long a radio takes to notice a transmission. One whose back-off ends sooner goes ahead.
const senseTime = 4 * time.Microsecond

// access is what a station of a Space knows of when it may send.
type access struct {
	backoff
	countFrom time.Duration // when its slots began, or will begin, to count down
	quietAt   time.Duration // the end of all that it sends or hears
	ownAt     time.Duration // the end of its last frame that had no timer
	turn      uint64        // when it last finished a frame

	sending bool // onEnd is due
	waking  bool // onWake is due
}

func (st *station) wantsAir() bool { return !st.isEmpty() && !st.sending && !st.waking }

func (s *Space) backoffEnd(st *station) time.Duration {
	return st.countFrom + time.Duration(st.left(s.random))*s.model.slot()
}

// request has a station send now if it may, and otherwise as soon as it may.
func (s *Space) request(st *station, now time.Duration) {
	if !st.wantsAir() {
		return
	}
	at := now
	switch {
	case s.model.contends():
		at = s.backoffEnd(st)
	case st.ownAt > now:
		at = st.ownAt
	case st.quietAt > now:
		return // the end of what it hears offers it the air
	}
	if at <= now {
		s.begin(st, now)
		return
	}
	// The timer is never moved: a back-off can only end later, so wake asks again.
	st.waking = true
	s.clock.AfterFunc(at-now, st.onWake)
}

func (s *Space) wake(st *station) {
	st.waking = false
	s.request(st, s.clock.Elapsed())
}

// occupy tells a station that the air is busy from now until then, which halts its back-off.
func (s *Space) occupy(st *station, now, until time.Duration) {
	st.quietAt = max(st.quietAt, until)
	if !s.model.contends() {
		return
	}
	if !st.sending && st.drawn && now > st.countFrom-senseTime {
		isOver := s.backoffEnd(st) <= now+senseTime
		if isOver && !st.isEmpty() {
			return
		}
		st.slots -= int(max(now-st.countFrom, 0) / s.model.slot())
		st.drawn = !isOver // a frame that finds the air busy backs off anew
	}
	st.countFrom = st.quietAt + s.model.gap()
}
