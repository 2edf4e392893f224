package chaos

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

// wifiShare of the seeds draw their channel, and the others take a plain one.
const wifiShare = 0.4

// drawChannel replaces the plan's model in some seeds. It has a random stream of
// its own, so that it changes nothing in the others.
func (p *plan) drawChannel(seed uint64) {
	rng := rand.New(rand.NewPCG(seed, 2))
	p.drawn = chance(rng, wifiShare) && p.appendEvery == 0 // a log needs its slow air
	if p.drawn {
		p.model = pickWiFi(rng)
	}
}

// pickWiFi draws a channel. Each of its features is on for some seeds only.
func pickWiFi(rng *rand.Rand) air.Model {
	sometimes := func(share float64, least, most time.Duration) time.Duration {
		if !chance(rng, share) {
			return 0
		}
		return time.Duration(logUniform(rng, float64(least), float64(most)))
	}
	m := air.Model{UnicastMbit: logUniform(rng, 6, 600), Tries: 7, Backoff: chance(rng, 0.7), Aggregate: oneOf(rng, 0, 0, 8, 64)}
	if chance(rng, 0.3) {
		m = oneOf(rng, air.AdHocG, air.AdHocN)
		m.Fading = oneOf(rng, air.Nakagami, air.Rayleigh)
	}
	m.BroadcastMbit, m.AccessPoint = min(oneOf(rng, 1.0, 6, 6, 24), m.UnicastMbit), chance(rng, 0.4)
	if m.AccessPoint {
		m.DTIM = oneOf(rng, 0, 0, air.Sleepy.DTIM/2, air.Sleepy.DTIM)
	}
	m.Queue, m.BackPressure = oneOf(rng, 16, 64, 256, 1000), chance(rng, 0.4)
	m.Lifetime = sometimes(0.3, 100*time.Millisecond, time.Second)
	m.Delay = sometimes(0.3, time.Millisecond, 50*time.Millisecond)
	m.Burst = sometimes(0.4, 2*time.Millisecond, 200*time.Millisecond)
	return m
}

func logUniform(rng *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, rng.Float64())
}

// setUpWiFi spreads the nodes out within each other's reach, and may change the rates in mid-storm.
func (w *network) setUpWiFi() {
	const side = 25 // metres
	model := w.plan.model
	for _, n := range w.nodes {
		w.air.Place(n.host, world.Place{X: side * (w.rng.Float64() - 0.5), Y: side * (w.rng.Float64() - 0.5)})
	}
	for kind, has := range map[string]bool{
		"access point": model.AccessPoint, "DTIM": model.DTIM > 0, "back-off": model.Backoff, "aggregation": model.Aggregate > 1,
		"rate adaptation": model.Standard != "", "back-pressure": model.BackPressure,
	} {
		if has {
			w.events[kind]++
		}
	}
	if w.chance(0.5) {
		return
	}
	model.UnicastMbit = max(model.UnicastMbit*logUniform(w.rng, 0.1, 4), model.BroadcastMbit)
	w.AfterFunc(time.Duration(w.rng.Int64N(int64(w.plan.length))), func() {
		w.events["rate change"]++
		w.tell("unicast now goes at %.1f Mbit/s", model.UnicastMbit)
		w.air.SetModel(model)
	})
}
