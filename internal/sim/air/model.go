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

	// DefaultOverhead stands for a Model's Overhead of zero.
	DefaultOverhead = 100 * time.Microsecond
	// DefaultQueue stands for a Queue of zero.
	DefaultQueue = 256
	// DefaultSlot stands for a Slot of zero. It is 802.11's short slot.
	DefaultSlot = 9 * time.Microsecond

	fullFrame = UDPPayload + UDPHeaders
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
	// Slot is the unit of back-off. Zero means 9 µs.
	Slot time.Duration
	// Aggregate is the most unicast frames for one receiver that share a
	// transmission of up to 4 ms, and its Overhead. Each is lost and retried on
	// its own, and the receiver gets them in order.
	Aggregate int

	// Delay is a one-way latency that takes no airtime.
	Delay time.Duration
	// Burst is the mean length of a link's outages. They replace independent
	// losses, and take the same share of the time.
	Burst time.Duration

	// Standard gives the stations places, which only a Space has. A signal weakens
	// with distance, and its power over noise and interference decides who senses
	// and who decodes it. Minstrel picks each unicast's rate, up to UnicastMbit, and
	// acknowledgements can be lost. It implies Backoff, and replaces Overhead by the
	// standard's timing. Limit knows nothing of distance.
	Standard Standard
	// Reach is the metres at which the mean signal can just be detected. Zero means 51.4.
	Reach  float64
	Fading Fading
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

	// AdHocG is 802.11g with rate adaptation and fading, and with ns-3's default queue and slot.
	AdHocG = Model{
		Standard: G, UnicastMbit: 54, BroadcastMbit: 6, Tries: 7, Fading: Nakagami,
		Queue: 500, Lifetime: 500 * time.Millisecond, Slot: 20 * time.Microsecond,
	}
	// AdHocN is the same for 802.11n, with aggregation.
	AdHocN = Model{
		Standard: N, UnicastMbit: 65, BroadcastMbit: 6, Tries: 7, Fading: Nakagami, Aggregate: 64,
		Queue: 500, Lifetime: 500 * time.Millisecond, Slot: 20 * time.Microsecond,
	}
)

func (m *Model) overhead() time.Duration { return cmp.Or(m.Overhead, DefaultOverhead) }

func (m *Model) queue() int { return cmp.Or(m.Queue, DefaultQueue) }

func (m *Model) slot() time.Duration { return cmp.Or(m.Slot, DefaultSlot) }

func (m *Model) contends() bool { return m.Backoff || m.Standard != "" }

// gap is the silence before a back-off counts down: DIFS, unless Overhead covers it.
func (m *Model) gap() time.Duration {
	if m.Standard == "" {
		return 0
	}
	return sifs + 2*m.slot()
}

// fixedRate is the rate of a hop where there is no Standard.
func (m *Model) fixedRate(hop int) rate {
	if hop == Everyone {
		return rate{mbit: m.BroadcastMbit, preamble: m.overhead()}
	}
	return rate{mbit: m.UnicastMbit, preamble: m.overhead()}
}

// retriesAtOnce reports whether one turn lasts for all of a frame's tries.
func (m *Model) retriesAtOnce() bool { return !m.contends() && m.Aggregate <= 1 }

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
