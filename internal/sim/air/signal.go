package air

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// A Fading is the way in which a signal varies about its mean.
type Fading string

// The kinds of fading. The zero value is none.
const (
	// Nakagami is drawn anew for each transmission and receiver, with a shape of 1.5.
	Nakagami Fading = "nakagami"
	// Rayleigh has fades that last as they do at a walk, and are the same both ways.
	Rayleigh Fading = "rayleigh"
)

// Powers are multiples of the noise, which is -94 dBm.
const (
	// detectable is -82 dBm. A weaker frame is neither received nor sensed, but it interferes.
	detectable = 15.7
	// leastSINR is the 4 dB that a receiver needs to lock on to a preamble.
	leastSINR = 2.5
	// defaultReach is where 16 dBm has fallen to detectable, after 46.7 dB in the first metre.
	defaultReach = 51.4
	walkDoppler  = 8 // Hz
)

// meanPower falls with the cube of the distance, from the first metre on.
func (m *Model) meanPower(metres float64) float64 {
	ratio := cmp.Or(m.Reach, defaultReach) / max(metres, min(1, cmp.Or(m.Reach, defaultReach)/defaultReach))
	return detectable * ratio * ratio * ratio
}

// nakagamiGain draws from the gamma distribution of shape 1.5 and mean 1.
func nakagamiGain(random *rand.Rand) float64 {
	normal := random.NormFloat64()
	return (random.ExpFloat64() + normal*normal/2) / 1.5
}

// rayleighGain sums the echoes of one link, whose directions and phases follow from its seed.
func rayleighGain(seed, link uint64, now time.Duration) float64 {
	const echoes = 12
	var draws rand.PCG
	draws.Seed(seed, link)
	angle := func() float64 { return float64(draws.Uint64()) / (1 << 64) * 2 * math.Pi }
	var x, y float64
	for range echoes {
		sin, cos := math.Sincos(2*math.Pi*walkDoppler*now.Seconds()*math.Cos(angle()) + angle())
		x, y = x+cos, y+sin
	}
	return (x*x + y*y) / echoes
}

// An antenna sums the signals at one radio. It locks on to one transmission at a
// time, and all others interfere with that one.
type antenna struct {
	signals []signal
	sending time.Duration // until then it is deaf
	locked  signal
	since   time.Duration // the start of locked
	peak    float64       // of the interference with locked
}

type signal struct {
	from  *station
	power float64
	until time.Duration
}

// arrive adds a signal that begins now.
func (a *antenna) arrive(s signal, now time.Duration) {
	a.signals = slices.DeleteFunc(a.signals, func(old signal) bool { return old.until <= now })
	others := 0.0
	for _, old := range a.signals {
		others += old.power
	}
	a.signals = append(a.signals, s)
	isFree := a.locked.from == nil || a.locked.until < now || now-a.since <= senseTime
	if isFree && a.sending <= now && s.power >= max(detectable, leastSINR*(1+others)) {
		a.locked, a.since, a.peak = s, now, others
	} else if a.locked.until > now {
		a.peak = max(a.peak, others+s.power-a.locked.power)
	}
}

// send gives up any reception.
func (a *antenna) send(until time.Duration) { a.sending, a.locked = until, signal{} }

// finish ends a transmission. It returns its SINR in dB, or false if the antenna was not locked on to it.
func (a *antenna) finish(from *station) (sinr float64, ok bool) {
	if a.locked.from != from {
		return 0, false
	}
	a.locked.from = nil
	return 10 * math.Log10(a.locked.power/(1+a.peak)), true
}
