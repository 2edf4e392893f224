package air

import (
	"math"
	"math/rand/v2"
	"time"
)

// outages holds each link's state in a Gilbert-Elliott process in continuous
// time. A state is drawn only when a frame looks at it.
type outages map[link]outage

type link struct{ from, to int32 }

type outage struct {
	seenAt time.Duration
	down   bool
}

// loses draws whether a link loses a try. With a burst, the link is down for the
// share loss of the time, in spells of that mean length.
func (o outages) loses(l link, loss float64, burst, now time.Duration, random *rand.Rand) bool {
	if loss >= 1 {
		return true
	}
	if burst == 0 || loss == 0 {
		return random.Float64() < loss
	}
	chance := loss
	if last, seen := o[l]; seen {
		memory := outageMemory((now - last.seenAt).Abs(), burst, loss)
		chance *= 1 - memory
		if last.down {
			chance += memory
		}
	}
	down := random.Float64() < chance
	o[l] = outage{now, down}
	return down
}

// outageMemory is the correlation between a link's states at two times.
func outageMemory(apart, burst time.Duration, loss float64) float64 {
	return math.Exp(-float64(apart) / (float64(burst) * (1 - loss)))
}
