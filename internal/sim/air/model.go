package air

import (
	"cmp"
	"time"
)

const (
	// UDPHeaders is what Ethernet, IPv4 and UDP add to a payload.
	UDPHeaders = 42
	// UDPPayload is the most that fits Ethernet's usual MTU.
	UDPPayload = 1472

	fullFrame = UDPPayload + UDPHeaders

	defaultOverhead = 100 * time.Microsecond
	defaultQueue    = 256
	// heldBroadcasts is what Linux's mac80211 keeps for sleeping clients.
	heldBroadcasts = 128
	// longestAggregate bounds one transmission, as Linux's drivers do.
	longestAggregate = 4 * time.Millisecond
)

// A Model says what a transmission costs, and how frames wait for one. Every
// field after Tries may be zero.
type Model struct {
	UnicastMbit, BroadcastMbit float64
	Tries                      int // of a unicast frame; a broadcast gets one

	// Overhead is the preamble, gaps and acknowledgement that every try pays. Zero means 100 µs.
	Overhead time.Duration
	// Queue is how many frames may wait at each station, and at the access point. Zero means 256.
	Queue int
	// Lifetime drops the frames that have waited longer in a queue.
	Lifetime time.Duration
	// BackPressure makes a station's frames wait for room in its full queue, as
	// they do behind a blocked socket, in place of being dropped. Their Lifetime
	// starts when they get in. An access point always drops.
	BackPressure bool

	// AccessPoint sends every frame up by unicast, through one queue, and down again.
	AccessPoint bool
	// DTIM makes the access point hold broadcasts for beacons this far apart.
	// It keeps the newest 128, and unicasts overtake them.
	DTIM time.Duration

	// Backoff replaces taking turns by 802.11's contention. A station waits a
	// random number of slots, on top of Overhead. Those that pick the same slot
	// collide, and each failure of a unicast doubles the window.
	Backoff bool
	// Aggregate is the most unicast frames for one receiver that share a
	// transmission of up to 4 ms, and its Overhead. Each is lost and retried on
	// its own, and the receiver gets them in order.
	Aggregate int

	// Delay is a one-way latency that takes no airtime.
	Delay time.Duration
	// Burst is the mean length of a link's outages. They replace independent
	// losses, and take the same share of the time.
	Burst time.Duration
}

var (
	// Flat has one rate and no retries: a packet radio, or WiFi injection.
	Flat = Model{UnicastMbit: 24, BroadcastMbit: 24, Tries: 1}
	// WiFi is 802.11a/g as drivers ship it: fast, retried unicast and slow broadcast.
	WiFi = Model{UnicastMbit: 54, BroadcastMbit: 6, Tries: 7}
	// Slow is WiFi on 2.4 GHz, where broadcasts go at 802.11b's basic rate.
	Slow = Model{UnicastMbit: 54, BroadcastMbit: 1, Tries: 7}
	// Hotspot is a phone's hotspot or a home router.
	Hotspot = Model{UnicastMbit: 54, BroadcastMbit: 1, Tries: 7, AccessPoint: true}
	// Sleepy is an access point with a client in power save, which wakes for every second beacon.
	Sleepy = Model{UnicastMbit: 54, BroadcastMbit: 6, Tries: 7, AccessPoint: true, DTIM: 204800 * time.Microsecond}
)

func (m *Model) overhead() time.Duration { return cmp.Or(m.Overhead, defaultOverhead) }

func (m *Model) queue() int { return cmp.Or(m.Queue, defaultQueue) }

// retriesAtOnce reports whether one turn lasts for all of a frame's tries.
func (m *Model) retriesAtOnce() bool { return !m.Backoff && m.Aggregate <= 1 }

func (m *Model) airtime(size int, mbit float64) time.Duration {
	return m.overhead() + bitsTime(size, mbit)
}

func bitsTime(size int, mbit float64) time.Duration { return time.Duration(float64(size) * 8e3 / mbit) }

// LineKbit is the rate of full broadcast packets that just fits the air, for
// programs that have to be told one.
func (m Model) LineKbit() int {
	const fullPacket = 1500
	return int(0.97 * fullPacket * 8 / 1000 / m.broadcastSeconds(0))
}
