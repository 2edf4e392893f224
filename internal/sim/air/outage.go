package air

import (
	"math"
	"time"
)

// An outage is the state of one link in a Gilbert-Elliott process in continuous
// time. It is drawn only when a frame looks at it.
type outage struct {
	seenAt     time.Duration
	seen, down bool
}

// isDown moves the link on to now. The link is down for the share loss of the
// time, in spells whose mean length is burst. draw is uniform from 0 to 1.
func (o *outage) isDown(now, burst time.Duration, loss, draw float64) bool {
	chance := loss
	if o.seen && loss > 0 {
		memory := outageMemory((now - o.seenAt).Abs(), burst, loss)
		chance *= 1 - memory
		if o.down {
			chance += memory
		}
	}
	*o = outage{seenAt: now, seen: true, down: draw < chance}
	return o.down
}

// outageMemory is the correlation between a link's states at two times.
func outageMemory(apart, burst time.Duration, loss float64) float64 {
	return math.Exp(-float64(apart) / (float64(burst) * (1 - loss)))
}
