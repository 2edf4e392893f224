package air

import (
	"math/rand/v2"
	"time"
)

// The parameters of Linux's Minstrel.
const (
	minstrelPeriod = 100 * time.Millisecond
	minstrelMemory = 0.75 // the weight of the old estimate
	sampleShare    = 0.1
	leastChance    = 0.1 // a rate below it counts as useless
	triesPerRate   = 3
	mostIdle       = 20 // periods, after which even a slow rate is tried out at once
)

// A minstrel picks the rates of one radio's unicasts to another. It starts at
// the middle rate, and learns of the others only from the frames that it is given.
type minstrel struct {
	stats    []rateStats // by rate
	updateAt time.Duration
	// The retry chain, before it falls back on the slowest rate.
	best, second, surest int
	sample               int // the rate that the current frame tries out, or -1
	nextSample           int
}

type rateStats struct {
	tries, successes int // in this period
	chance           float64
	known            bool
	idle             int // periods since its last try
}

func newMinstrel(rates int, now time.Duration) *minstrel {
	return &minstrel{stats: make([]rateStats, rates), updateAt: now + minstrelPeriod, best: rates / 2}
}

// pick returns the index of the rate for a transmission that has failed so often, and whether it is a sample.
func (m *minstrel) pick(rates []rate, failures int, now time.Duration, random *rand.Rand) (index int, isSample bool) {
	if failures == 0 {
		if now >= m.updateAt {
			m.update(rates, now)
		}
		m.sample = -1
		if random.Float64() < sampleShare {
			const stride = 5 // visits every rate of both tables, and mixes fast with slow
			m.nextSample = (m.nextSample + stride) % len(m.stats)
			m.sample = m.nextSample
		}
	}
	switch {
	case failures == 0 && (m.sample > m.best || m.sample >= 0 && m.stats[m.sample].isStale()):
		index, isSample = m.sample, true
	case m.sample >= 0 && m.sample < m.best && failures == triesPerRate: // a slower rate is tried out only once the best has failed
		index, isSample = m.sample, true
	case failures < triesPerRate:
		index = m.best
	case failures < 2*triesPerRate:
		index = m.second
	case failures < 3*triesPerRate:
		index = m.surest
	}
	return min(index, len(rates)-1), isSample
}

func (m *minstrel) record(index, tries, successes int) {
	m.stats[index].tries += tries
	m.stats[index].successes += successes
}

func (m *minstrel) update(rates []rate, now time.Duration) {
	m.updateAt, m.best, m.second, m.surest = now+minstrelPeriod, 0, 0, 0
	goodput := func(i int) float64 {
		if m.stats[i].chance < leastChance {
			return 0
		}
		return m.stats[i].chance / float64(rates[i].preamble+bitsTime(fullFrame, rates[i].mbit))
	}
	for i := range rates {
		m.stats[i].endPeriod()
		if goodput(i) > goodput(m.best) {
			m.best, m.second = i, m.best
		} else if goodput(i) > goodput(m.second) || m.second == m.best && goodput(i) > 0 {
			m.second = i
		}
		const sure = 0.95
		if m.stats[i].chance > min(m.stats[m.surest].chance, sure) {
			m.surest = i
		}
	}
}

func (s *rateStats) isStale() bool { return s.tries == 0 && s.idle >= mostIdle }

func (s *rateStats) endPeriod() {
	if s.tries == 0 {
		s.idle++
		return
	}
	chance := float64(s.successes) / float64(s.tries)
	if s.known {
		chance += minstrelMemory * (s.chance - chance)
	}
	*s = rateStats{chance: chance, known: true}
}
