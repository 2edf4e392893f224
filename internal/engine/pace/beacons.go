package pace

import (
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

const (
	// Each neighbor stretches the interval, so that a whole crowd sends about 15
	// beacons a second while things change, and 10 once it has settled. These are
	// percentages of the quick interval, which is 100 ms on WiFi.
	busyShare    = 65
	settledShare = 100
	greetShare   = 4
	// settledTimes is how many times longer the interval grows between neighbors that have no news.
	settledTimes = 10
	// aloneAfter intervals without a frame, a node takes itself to be alone.
	aloneAfter = 3
)

// Beacons decides when to beacon on one radio.
type Beacons struct {
	setting  time.Duration // the quick interval on fast air
	stated   time.Duration // the airtime of a frame at the radio's cap
	quick    time.Duration
	again    time.Duration // before a greeting is repeated
	interval time.Duration
	sentAt   time.Time
	dueAt    time.Time
	hurried  bool // since the last beacon

	crowd   int
	heardAt time.Time
	theirs  time.Duration // the interval of the last beacon heard
}

// NewBeacons returns a schedule whose first beacon is due at once. frameTime is
// the airtime of a full frame at the radio's cap, or 0.
func NewBeacons(now time.Time, quick, frameTime time.Duration) *Beacons {
	b := &Beacons{setting: quick, stated: frameTime, dueAt: now}
	b.SetFrameTime(frameTime)
	b.interval = b.quick
	return b
}

// SetFrameTime keeps beacons to their share of the air, when a full broadcast frame takes frameTime.
func (b *Beacons) SetFrameTime(frameTime time.Duration) {
	b.quick = max(b.setting, params.BeaconFrames*frameTime)
	b.again = max(b.quick/8, params.BeaconFrames*frameTime)
}

// Due returns when the next beacon is.
func (b *Beacons) Due() time.Time { return b.dueAt }

// Heard records the number of neighbors, and that one was just heard. interval
// is from its beacon, or 0.
func (b *Beacons) Heard(now time.Time, crowd int, interval time.Duration) {
	shrunk := crowd < b.crowd/2
	b.crowd, b.heardAt = crowd, now
	if shrunk { // the next beacon was timed for a crowd that is no longer there
		b.interval, b.dueAt = min(b.interval, b.busy()), Sooner(b.dueAt, now.Add(b.busy()))
	}
	if interval > 0 {
		b.theirs = interval
	}
}

func (b *Beacons) stretch(share int) time.Duration {
	return time.Duration(max(b.crowd-1, 0)*share) * b.quick / 100
}

func (b *Beacons) busy() time.Duration { return max(b.quick, b.stretch(busyShare)) }

// Greet schedules a beacon for a new neighbor, after wait. In a crowd it adds a random time, since the
// newcomer needs only one node's beacon to begin.
func (b *Beacons) Greet(now time.Time, wait time.Duration, rng *rand.Rand) {
	at := now.Add(wait + time.Duration(rng.Float64()*float64(b.stretch(greetShare))))
	b.dueAt = Sooner(b.dueAt, later(at, b.sentAt.Add(b.stretch(busyShare))))
	// Between few neighbors the answer is repeated soon, in case it was lost.
	b.interval = min(b.interval, max(b.again, b.stretch(busyShare)))
}

// Hurry brings the next beacon forward, because something has changed. The nodes of a crowd that met
// at one moment would all be due together, so in a large crowd each draws a new random time.
func (b *Beacons) Hurry(now time.Time, rng *rand.Rand) {
	b.interval = min(b.interval, b.busy())
	at := later(now, b.sentAt.Add(b.busy()*3/4))
	if b.busy() > settledTimes*b.quick {
		if b.hurried {
			return
		}
		at = later(now, b.sentAt.Add(b.quick)).Add(time.Duration(rng.Int64N(int64(2 * b.busy()))))
	}
	b.dueAt, b.hurried = Sooner(b.dueAt, at), true
}

// Announce brings the next beacon forward whatever the crowd, for news that no other node has.
func (b *Beacons) Announce(now time.Time, rng *rand.Rand) {
	b.Hurry(now, rng)
	b.dueAt = Sooner(b.dueAt, later(now, b.sentAt.Add(5*b.quick)))
}

// Sent records a beacon, sets the next, and returns the interval to announce.
func (b *Beacons) Sent(now time.Time, rng *rand.Rand) time.Duration {
	if now.Sub(b.heardAt) > aloneAfter*max(b.interval, b.theirs, b.quick) {
		b.SetFrameTime(b.stated) // the next neighbor may be met on other air, and soon
		b.interval, b.crowd = b.quick, 0
	}
	wait := max(b.interval, b.stretch(busyShare))
	b.interval = wait
	if wait < b.quick {
		b.interval = min(2*wait, b.quick)
	} else if b.heardAt.After(b.sentAt) {
		b.interval = min(2*wait, max(settledTimes*b.quick, b.stretch(settledShare)))
	}
	b.hurried = false
	// The jitter keeps nodes that started together from colliding for good.
	b.sentAt, b.dueAt = now, now.Add(time.Duration(float64(wait)*(0.8+0.4*rng.Float64())))
	return min(max(wait, b.quick), messages.MaxInterval)
}

// BusyInterval returns the interval of a node that has news, among crowd neighbors.
func BusyInterval(quick, frameTime time.Duration, crowd int) time.Duration {
	b := NewBeacons(time.Time{}, quick, frameTime)
	b.crowd = crowd
	return b.busy()
}

// Believable bounds the beacon interval that a neighbor claims, since a silent neighbor is remembered
// for several of its intervals.
func Believable(claimed, quick, frameTime time.Duration, crowd int) time.Duration {
	return min(claimed, max(time.Minute, settledTimes*BusyInterval(quick, frameTime, 0), 2*BusyInterval(quick, frameTime, crowd)))
}
