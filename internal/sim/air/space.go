package air

import (
	"cmp"
	"slices"
	"time"
)

// A Space is a channel whose stations hear only those that they are linked to.
// A station that hears another sending waits, and the one that has gone longest without
// a turn is next; those out of each other's hearing send at once. Where all hear
// all, it behaves as a Medium does. The work for a frame grows with its hearers,
// not with the stations.
type Space struct {
	// Lost says whether a station misses one try of another's, which it is linked to. Nil loses none.
	Lost func(from, to int) bool
	// Landed gets every frame that was heard, with its hearers.
	Landed func(f Frame, hearers []int)
	// Collisions loses the frames that overlap at a station, as those of hidden terminals do.
	Collisions bool
	Ledgers    []Ledger

	model    Model
	clock    Clock
	stations []*station
	turns    uint64
	hearers  []int
	ready    []*station
}

// A Clock is virtual time, from any start.
type Clock interface {
	Elapsed() time.Duration
	AfterFunc(d time.Duration, f func()) (stop func())
}

type station struct {
	number    int
	listeners []*station
	queue     []Frame
	head      int
	turn      uint64        // when it last finished a frame
	quietAt   time.Duration // the end of all that it sends or hears
	ownAt     time.Duration // the end of its last frame that had no timer
	clashes   int           // how often one frame has begun over another here

	sending bool // the head of its queue; end is then due
	waking  bool // end is due at ownAt
	tries   int
	reached []reception
	end     func()
}

type reception struct {
	at      *station
	clashes int // there, before this frame began
	cut     bool
}

// NewSpace returns a space without stations.
func NewSpace(model Model, clock Clock) *Space { return &Space{model: model, clock: clock} }

// Join adds a station that hears nobody, and returns its number.
func (s *Space) Join() int {
	st := &station{number: len(s.stations)}
	st.end = func() { s.end(st) }
	s.stations, s.Ledgers = append(s.stations, st), append(s.Ledgers, Ledger{})
	return st.number
}

// Link makes one station hear another from its next frame on, or stop hearing it at once.
func (s *Space) Link(from, to int, up bool) {
	st, listener := s.stations[from], s.stations[to]
	if up {
		st.listeners = append(st.listeners, listener)
		return
	}
	st.listeners = slices.DeleteFunc(st.listeners, func(l *station) bool { return l == listener })
	for i := range st.reached {
		if r := &st.reached[i]; r.at == listener {
			r.cut = true
		}
	}
}

// Silence drops the frames that wait at a station.
func (s *Space) Silence(number int) {
	st := s.stations[number]
	keep := st.head
	if st.sending {
		keep++
	}
	clear(st.queue[keep:])
	st.queue = st.queue[:keep]
}

// Send queues a copy of a frame.
func (s *Space) Send(f Frame) {
	st, now := s.stations[f.From], s.clock.Elapsed()
	switch waiting := len(st.queue) - st.head; {
	case waiting == 0 && len(st.listeners) == 0 && st.quietAt <= now && f.To == Everyone:
		// Most frames of a sparse crowd are beacons that nobody hears, and need neither copy nor timer.
		f.Airtime = s.model.airtime(f.Size, s.model.BroadcastMbit)
		st.quietAt, st.ownAt = now+f.Airtime, now+f.Airtime
		s.Ledgers[f.From].count(&f)
		s.Ledgers[f.From].Airtime += f.Airtime.Seconds()
		return
	case waiting > defaultQueue || waiting == defaultQueue && !st.sending:
		s.Ledgers[f.From].QueueDrops++
		return
	case st.head > waiting:
		st.queue, st.head = slices.Delete(st.queue, 0, st.head), 0
	}
	f.Data = slices.Clone(f.Data)
	st.queue = append(st.queue, f)
	if st.sending || st.waking {
		return
	}
	if st.quietAt <= now {
		s.begin(st, now)
	} else if st.ownAt > now {
		st.waking = true
		s.clock.AfterFunc(st.ownAt-now, st.end)
	}
}

// begin starts one try of the frame at the head of a station's queue.
func (s *Space) begin(st *station, now time.Duration) {
	f, mbit := &st.queue[st.head], s.model.UnicastMbit
	if f.To == Everyone {
		mbit = s.model.BroadcastMbit
	}
	took := s.model.airtime(f.Size, mbit)
	f.Airtime += took
	st.sending, st.quietAt, st.tries = true, now+took, st.tries+1
	for _, l := range st.listeners {
		st.reached = append(st.reached, reception{at: l, clashes: l.clashes})
		if l.quietAt > now {
			l.clashes++
		}
		l.quietAt = max(l.quietAt, now+took)
	}
	s.clock.AfterFunc(took, st.end)
}

// end lands a try, and gives the air to those that waited for it.
func (s *Space) end(st *station) {
	if st.sending {
		s.land(st)
	}
	st.sending, st.waking = false, false
	now := s.clock.Elapsed()
	s.ready = s.ready[:0]
	for _, r := range append(st.reached, reception{at: st}) {
		if len(r.at.queue) > r.at.head && !r.at.sending && !r.at.waking {
			s.ready = append(s.ready, r.at)
		}
	}
	st.reached = st.reached[:0]
	slices.SortStableFunc(s.ready, func(a, b *station) int { return cmp.Compare(a.turn, b.turn) })
	for _, next := range s.ready {
		if next.quietAt <= now {
			s.begin(next, now)
		}
	}
}

func (s *Space) land(st *station) {
	f := st.queue[st.head]
	s.hearers = s.hearers[:0]
	for _, r := range st.reached {
		to := r.at.number
		spoiled := r.cut || s.Collisions && r.at.clashes != r.clashes
		if (f.To == Everyone || f.To == to) && !spoiled && (s.Lost == nil || !s.Lost(f.From, to)) {
			s.hearers = append(s.hearers, to)
		}
	}
	if f.To != Everyone && len(s.hearers) == 0 && st.tries < s.model.Tries {
		return
	}
	s.turns++
	st.queue[st.head], st.head, st.tries, st.turn = Frame{}, st.head+1, 0, s.turns
	s.Ledgers[f.From].count(&f)
	s.Ledgers[f.From].Airtime += f.Airtime.Seconds()
	if len(s.hearers) > 0 {
		s.Landed(f, s.hearers)
	}
}
