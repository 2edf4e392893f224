// Package air models a radio channel on which stations take turns, a frame each.
// A Medium is one collision domain, which the tests and the rig of real processes
// share; a Space has many, with hidden terminals. Neither adapts its rate. The
// package reads no wall clock and does no I/O.
package air

import (
	"math/rand/v2"
	"time"
)

// queueFrames may wait at each station. More are dropped with no back-pressure, as
// by an access point, so a sender that does not pace itself loses frames.
const queueFrames = 256

// Everyone is the destination of a broadcast.
const Everyone = -1

// A Ledger counts what was put on the air.
type Ledger struct {
	Unicasts   int     `json:"unicasts"`
	Broadcasts int     `json:"broadcasts"`
	Bytes      int64   `json:"bytes"`
	Airtime    float64 `json:"airtime_s"`
	QueueDrops int     `json:"queue_drops"`
}

// enter counts a frame that has been sent.
func (l *Ledger) enter(f Frame) {
	if f.To == Everyone {
		l.Broadcasts++
	} else {
		l.Unicasts++
	}
	l.Bytes += int64(f.Size)
	l.Airtime += f.Airtime.Seconds()
}

// Total adds ledgers up.
func Total(ledgers []Ledger) (sum Ledger) {
	for _, l := range ledgers {
		sum.Unicasts += l.Unicasts
		sum.Broadcasts += l.Broadcasts
		sum.Bytes += l.Bytes
		sum.Airtime += l.Airtime
		sum.QueueDrops += l.QueueDrops
	}
	return sum
}

// A Frame is one transmission.
type Frame struct {
	From, To int
	Data     []byte
	Size     int // on the air, with all headers
	// Airtime is set once it has been sent.
	Airtime time.Duration
}

// A Medium is the channel and its stations, which are numbered from 0.
type Medium struct {
	// Loss returns the chance that one station misses one try of another's: 1 if it is out of range.
	Loss    func(from, to int) float64
	Ledgers []Ledger

	model   Model
	random  *rand.Rand
	queues  [][]waiting
	turn    int
	onAir   *Frame
	hearers []int
	freeAt  time.Time
}

type waiting struct {
	Frame
	since time.Time
}

// New returns a medium without stations.
func New(model Model, seed uint64, loss func(from, to int) float64) *Medium {
	return &Medium{Loss: loss, model: model, random: rand.New(rand.NewPCG(seed, 0))}
}

// Join adds a station, and returns its number.
func (m *Medium) Join() int {
	m.queues, m.Ledgers = append(m.queues, nil), append(m.Ledgers, Ledger{})
	return len(m.queues) - 1
}

// Send queues a frame.
func (m *Medium) Send(f Frame, now time.Time) {
	if len(m.queues[f.From]) >= queueFrames {
		m.Ledgers[f.From].QueueDrops++
		return
	}
	m.queues[f.From] = append(m.queues[f.From], waiting{f, now})
}

// Advance hands over every frame that has landed by now, with the stations that
// heard it. It returns when the next one lands, or false if the air is silent.
func (m *Medium) Advance(now time.Time, landed func(f Frame, hearers []int)) (time.Time, bool) {
	for m.onAir != nil || m.startNext() {
		if m.freeAt.After(now) {
			return m.freeAt, true
		}
		landed(*m.onAir, m.hearers)
		m.onAir = nil
	}
	return time.Time{}, false
}

func (m *Medium) startNext() bool {
	for range m.queues {
		m.turn = (m.turn + 1) % len(m.queues)
		if queue := m.queues[m.turn]; len(queue) > 0 {
			m.queues[m.turn] = queue[1:]
			m.transmit(queue[0])
			return true
		}
	}
	return false
}

func (m *Medium) transmit(w waiting) {
	m.onAir, m.hearers = &w.Frame, m.hearers[:0]
	var took time.Duration
	if w.To == Everyone {
		took = m.model.airtime(w.Size, m.model.BroadcastMbit)
		for to := range m.queues {
			if m.hears(w.From, to) {
				m.hearers = append(m.hearers, to)
			}
		}
	} else {
		for range m.model.Tries {
			took += m.model.airtime(w.Size, m.model.UnicastMbit)
			if w.To >= 0 && w.To < len(m.queues) && m.hears(w.From, w.To) {
				m.hearers = append(m.hearers, w.To)
				break
			}
		}
	}
	w.Airtime = took
	m.Ledgers[w.From].enter(w.Frame)
	if w.since.After(m.freeAt) {
		m.freeAt = w.since
	}
	m.freeAt = m.freeAt.Add(took)
}

func (m *Medium) hears(from, to int) bool {
	if from == to {
		return false
	}
	loss := m.Loss(from, to)
	return loss < 1 && m.random.Float64() >= loss
}
