package air

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// A Space is a channel whose stations hear only those that they are linked to. A
// station that hears another sending waits, and those out of each other's hearing
// send at once. Where all hear all, it behaves as a Medium does. The work for a
// frame grows with its hearers, not with the stations.
//
// The access point is linked to every station. It passes a frame on to those
// that are linked to the frame's origin.
//
// This file has the stations and their frames, access.go says who sends when,
// and transmission.go who hears what.
type Space struct {
	// Loss, if set, returns the chance that a station misses one try of another's,
	// or of the AccessPoint's. At 1 the two are as if they were not linked.
	Loss func(from, to int) float64
	// Lost, if set, says whether a try is missed for any other reason.
	Lost func(from, to int) bool
	// Distance returns the metres between two stations, or to the AccessPoint. A model with a Standard needs it.
	Distance func(a, b int) float64
	// Landed gets every frame of a station that has links, with its hearers.
	Landed func(f Frame, hearers []int)
	// Collisions loses the frames that overlap at a station, as those of hidden
	// terminals do. With a Standard, their powers decide instead.
	Collisions bool
	Ledgers    []Ledger

	model       Model
	clock       Clock
	seed        uint64
	random      *rand.Rand
	stations    []*station
	accessPoint *station // nil if there is none
	relay       relay
	outages     outages
	turns       uint64
	marks       uint64

	hearers []int
	ready   []*station
	done    []entry
}

// A Clock is virtual time, from any start.
type Clock interface {
	Elapsed() time.Duration
	AfterFunc(d time.Duration, f func()) (stop func())
}

type station struct {
	queue
	access
	number    int
	listeners []*station
	mark      uint64 // equals Space.marks if it is linked to the origin of a relayed frame
	clashes   int    // how often one frame has begun over another here
	antenna   antenna
	minstrels map[int]*minstrel // by receiver
	tx        transmission

	// These are made once, for its timers.
	onWake, onEnd func()
}

// NewSpace returns a space without stations.
func NewSpace(model Model, seed uint64, clock Clock) *Space {
	s := &Space{model: model, clock: clock, seed: seed, random: rand.New(rand.NewPCG(seed, 0)), outages: outages{}}
	if model.AccessPoint {
		s.accessPoint = s.newStation(AccessPoint)
		s.accessPoint.relays, s.relay.queue = true, &s.accessPoint.queue
	}
	return s
}

// SetModel changes the model from the next transmission on, except for its AccessPoint and Standard.
func (s *Space) SetModel(model Model) {
	model.AccessPoint, model.Standard = s.model.AccessPoint, s.model.Standard
	s.model = model
}

func (s *Space) newStation(number int) *station {
	st := &station{number: number, queue: queue{model: &s.model, ledgers: &s.Ledgers}}
	st.onWake, st.onEnd = func() { s.wake(st) }, func() { s.end(st) }
	return st
}

// Join adds a station that hears no other, and returns its number.
func (s *Space) Join() int {
	st := s.newStation(len(s.stations))
	s.stations, s.Ledgers = append(s.stations, st), append(s.Ledgers, Ledger{})
	if ap := s.accessPoint; ap != nil {
		st.listeners, ap.listeners = append(st.listeners, ap), append(ap.listeners, st)
	}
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
	delete(s.outages, link{int32(from), int32(to)})
	for i := range st.tx.reached {
		if r := &st.tx.reached[i]; r.at == listener {
			r.cut = true
		}
	}
}

// Silence drops the frames that wait at a station.
func (s *Space) Silence(number int) { s.stations[number].dropWaiting() }

// Send queues a copy of a frame.
func (s *Space) Send(f Frame) {
	st, now := s.stations[f.From], s.clock.Elapsed()
	if st.isEmpty() && len(st.listeners) == 0 && st.quietAt <= now && f.To == Everyone {
		// Most frames of a sparse crowd are beacons that nobody hears, and need neither copy nor timer.
		took := s.model.airtime(f.Size, s.model.BroadcastMbit)
		s.occupy(st, now, now+took)
		st.ownAt = now + took
		s.Ledgers[f.From].count(&f)
		s.Ledgers[f.From].Airtime += took.Seconds()
		return
	}
	if st.push(f, now) {
		st.entries[len(st.entries)-1].Data = slices.Clone(f.Data)
		s.request(st, now)
	}
}

// pass hands on the frames that a station has finished with.
func (s *Space) pass(st *station, now time.Duration) {
	s.done = st.release(now, s.done[:0])
	for i := range s.done {
		e := &s.done[i]
		switch {
		case !e.arrived:
			s.hearers = s.hearers[:0]
		case e.hop == AccessPoint:
			s.passUp(e.Frame, now)
			continue
		case e.hop != Everyone:
			s.hearers = append(s.hearers[:0], e.hop)
		}
		if s.model.Delay > 0 {
			f, hearers := e.Frame, slices.Clone(s.hearers)
			s.clock.AfterFunc(s.model.Delay, func() { s.Landed(f, hearers) })
		} else {
			s.Landed(e.Frame, s.hearers)
		}
	}
	if len(s.done) > 0 {
		s.turns++
		st.turn = s.turns
	}
}

func (s *Space) passUp(f Frame, now time.Duration) {
	wasHolding := len(s.relay.held) > 0
	s.relay.take(f, now)
	if !wasHolding && len(s.relay.held) > 0 {
		at := s.relay.wakeAt
		s.clock.AfterFunc(at-now, func() {
			s.relay.wake(at)
			s.request(s.accessPoint, at)
		})
	}
}

// offerAir lets the stations that a transmission kept waiting ask for the air, the one
// that has gone longest without a turn first.
func (s *Space) offerAir(sender *station, reached []reception, now time.Duration) {
	s.ready = s.ready[:0]
	for _, r := range append(reached, reception{at: sender}) {
		if r.at.wantsAir() {
			s.ready = append(s.ready, r.at)
		}
	}
	if ap := s.accessPoint; ap != nil && ap.wantsAir() && !slices.Contains(s.ready, ap) {
		s.ready = append(s.ready, ap)
	}
	slices.SortStableFunc(s.ready, func(a, b *station) int { return cmp.Compare(a.turn, b.turn) })
	for _, next := range s.ready {
		s.request(next, now)
	}
}
