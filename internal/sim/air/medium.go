// Package air models a radio channel, which a Model describes. A Medium is one
// collision domain, and is cheap enough for the rig of real processes. A Space has
// many, with hidden terminals, and can add distance, fading and rate adaptation.
// The two share their queues, access point, back-off and outages, and differ in how
// they decide who sends when. The package reads no wall clock and does no I/O.
package air

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

const never = time.Duration(math.MaxInt64)

// A Medium is the channel and its stations, which are numbered from 0.
type Medium struct {
	// Loss returns the chance that one station misses one try of another's: 1 if
	// it is out of range. The way down from an access point has the same loss,
	// and the way up has the least that the sender has to any station.
	Loss    func(from, to int) float64
	Ledgers []Ledger

	model   Model
	random  *rand.Rand
	epoch   time.Time    // the first time that it was told; other times count from it
	radios  []*contender // the stations', then the access point's
	relay   relay
	outages outages

	turn    int
	onAir   []*contender // more than one collide
	hearers []int
	freeAt  time.Duration
	done    []entry
	delayed []landing
}

type contender struct {
	queue
	backoff
	number int
}

// A landing is a frame that has left the air, and waits out the model's Delay.
type landing struct {
	Frame
	hearers []int
	at      time.Duration
}

// New returns a medium without stations.
func New(model Model, seed uint64, loss func(from, to int) float64) *Medium {
	m := &Medium{Loss: loss, model: model, random: rand.New(rand.NewPCG(seed, 0)), outages: outages{}}
	m.radios = []*contender{{queue: queue{model: &m.model, ledgers: &m.Ledgers, relays: true}, number: AccessPoint}}
	m.relay.queue = &m.radios[0].queue
	return m
}

// SetModel changes the model, from the next transmission on.
func (m *Medium) SetModel(model Model) { m.model = model }

// Join adds a station, and returns its number.
func (m *Medium) Join() int {
	number := len(m.Ledgers)
	m.radios = slices.Insert(m.radios, number, &contender{queue: queue{model: &m.model, ledgers: &m.Ledgers}, number: number})
	m.Ledgers = append(m.Ledgers, Ledger{})
	return number
}

func (m *Medium) elapsed(now time.Time) time.Duration {
	if m.epoch.IsZero() {
		m.epoch = now
	}
	return now.Sub(m.epoch)
}

// Send queues a frame.
func (m *Medium) Send(f Frame, now time.Time) { m.radios[f.From].push(f, m.elapsed(now)) }

// IsBusy reports whether a frame is on the air. If none is, Advance has to follow Send.
func (m *Medium) IsBusy() bool { return len(m.onAir) > 0 }

// Advance hands over every frame that has landed by now, with the stations that
// heard it. It returns when to call it again, or false if no frame is under way.
func (m *Medium) Advance(now time.Time, landed func(f Frame, hearers []int)) (time.Time, bool) {
	elapsed := m.elapsed(now)
	for {
		if !m.IsBusy() {
			m.start()
		}
		ends, wakes, lands := never, never, never
		if m.IsBusy() {
			ends = m.freeAt
		}
		if len(m.relay.held) > 0 {
			wakes = m.relay.wakeAt
		}
		if len(m.delayed) > 0 {
			lands = m.delayed[0].at
		}
		switch next := min(ends, wakes, lands); {
		case next == never:
			return time.Time{}, false
		case next > elapsed:
			return m.epoch.Add(next), true
		case next == lands:
			first := m.delayed[0]
			m.delayed[0], m.delayed = landing{}, m.delayed[1:]
			landed(first.Frame, first.hearers)
		case next == wakes:
			m.relay.wake(next)
		default:
			m.end(landed)
		}
	}
}

// start begins the next transmission, if any frame waits, and draws its outcome.
func (m *Medium) start() {
	if m.model.contends() {
		m.contend()
	} else {
		m.takeTurn()
	}
	m.hearers = m.hearers[:0]
	begin := m.freeAt
	for _, c := range m.onAir {
		end, repeat := m.try(c, begin)
		for repeat && m.model.retriesAtOnce() {
			end, repeat = m.try(c, end)
		}
		c.sent(repeat)
		m.freeAt = max(m.freeAt, end)
	}
}

func (m *Medium) isReady(c *contender) bool {
	if c.isEmpty() {
		return false
	}
	c.expire(m.freeAt)
	return !c.isEmpty()
}

func (m *Medium) takeTurn() {
	radios := m.radios
	if !m.model.AccessPoint && m.relay.isEmpty() {
		radios = radios[:len(radios)-1]
	}
	for range radios {
		m.turn++
		if m.turn >= len(radios) {
			m.turn = 0
		}
		if c := radios[m.turn]; m.isReady(c) {
			m.onAir, m.freeAt = append(m.onAir, c), max(m.freeAt, c.frames()[0].since)
			return
		}
	}
}

// contend gives the air to all the radios whose back-off ends first.
func (m *Medium) contend() {
	least := math.MaxInt
	for _, c := range m.radios {
		if m.isReady(c) {
			least = min(least, c.left(m.random))
		}
	}
	if least == math.MaxInt {
		return
	}
	for _, c := range m.radios {
		if c.isEmpty() {
			continue
		}
		c.slots -= least
		if c.slots == 0 {
			m.onAir, m.freeAt = append(m.onAir, c), max(m.freeAt, c.frames()[0].since)
		}
	}
	m.freeAt += time.Duration(least) * m.model.slot()
}

// try makes one transmission. It returns when that ends, and whether it has to be repeated whole.
func (m *Medium) try(c *contender, begin time.Duration) (end time.Duration, repeat bool) {
	hop := c.hop()
	r := m.model.fixedRate(hop)
	end = begin + c.pick(begin, m.model.Aggregate, r, 0)
	upLoss := 1.0
	if hop == AccessPoint {
		upLoss = m.leastLoss(c.number)
	}
	c.hear(func(f *Frame) bool {
		begin += bitsTime(f.Size, r.mbit)
		switch {
		case len(m.onAir) > 1:
			return false
		case hop == AccessPoint:
			return m.survives(c.number, AccessPoint, upLoss, begin)
		case hop != Everyone:
			return hop >= 0 && hop < len(m.Ledgers) && hop != f.From && m.survives(c.number, hop, m.Loss(f.From, hop), begin)
		}
		for to := range m.Ledgers {
			if to != f.From && m.survives(c.number, to, m.Loss(f.From, to), begin) {
				m.hearers = append(m.hearers, to)
			}
		}
		return len(m.hearers) > 0
	})
	return end, c.settle(true)
}

func (m *Medium) leastLoss(from int) float64 {
	least := 1.0
	for to := range m.Ledgers {
		if to != from {
			least = min(least, m.Loss(from, to))
		}
	}
	return least
}

func (m *Medium) survives(from, to int, loss float64, now time.Duration) bool {
	return !m.outages.loses(link{int32(from), int32(to)}, loss, m.model.Burst, now, m.random)
}

// end passes on the frames of the transmissions that have just ended.
func (m *Medium) end(landed func(f Frame, hearers []int)) {
	m.done = m.done[:0]
	for _, c := range m.onAir {
		m.done = c.release(m.freeAt, m.done)
	}
	for i := range m.done {
		e := &m.done[i]
		switch {
		case !e.arrived:
			m.hearers = m.hearers[:0]
		case e.hop == AccessPoint:
			m.relay.take(e.Frame, m.freeAt)
			continue
		case e.hop != Everyone:
			m.hearers = append(m.hearers[:0], e.hop)
		}
		if m.model.Delay > 0 || len(m.delayed) > 0 {
			m.delayed = append(m.delayed, landing{e.Frame, slices.Clone(m.hearers), m.freeAt + m.model.Delay})
		} else {
			landed(e.Frame, m.hearers)
		}
	}
	m.onAir = m.onAir[:0]
}
