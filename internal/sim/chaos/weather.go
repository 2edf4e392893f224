package chaos

import (
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/radio/fault"
)

// weather is a seed's fault rates. Each is zero for half of the seeds, since
// faults that are always there hide those that need calm.
type weather struct {
	loss  float64
	radio fault.Spec
	rogue bool
	// The chance at each message, and at each access to a store.
	panics, diskErrors float64
	// The chance at each step of the storm.
	partitions, oneWay, restarts, powerCuts, clockJumps, rot, fullDisks, drives, backups float64
	// The chance of a power cut just after a new version has gone on the air.
	cutsAfterSigning float64
}

func pickWeather(rng *rand.Rand, p plan) weather {
	// A large file needs seconds of calm to meet its update, and only a publisher
	// without faults can be held to a log's pace. So half of those seeds have no faults.
	share := 0.5
	if p.large > 0 {
		share = oneOf(rng, 0, 0.3)
	}
	rate := func(least, most float64) float64 {
		if !chance(rng, share) {
			return 0
		}
		return logUniform(rng, least, most)
	}
	return weather{
		loss: rate(0.02, 0.6), rogue: chance(rng, share) && p.appendEvery == 0, // a rogue could hide a log's surplus blocks
		radio: fault.Spec{
			Duplicate: rate(0.01, 0.3), Reorder: rate(0.01, 0.5), Corrupt: rate(0.005, 0.1), Jitter: time.Duration(rate(1e6, 5e7)),
		},
		panics: rate(0.0005, 0.05), diskErrors: rate(0.001, 0.1),
		partitions: rate(0.05, 0.3), oneWay: rate(0.05, 0.3), restarts: rate(0.03, 0.3), powerCuts: rate(0.03, 0.3),
		clockJumps: rate(0.03, 0.3), rot: rate(0.03, 0.3), fullDisks: rate(0.03, 0.2), drives: rate(0.1, 0.4), backups: rate(0.05, 0.3),
		cutsAfterSigning: rate(0.02, 0.2),
	}
}
