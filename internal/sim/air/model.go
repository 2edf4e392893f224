package air

import "time"

const (
	// UDPHeaders is what Ethernet, IPv4 and UDP add to a payload.
	UDPHeaders = 42
	// UDPPayload is the most that fits Ethernet's usual MTU.
	UDPPayload = 1472
	// overhead is the preamble and contention that every try pays.
	overhead = 100 * time.Microsecond
)

// A Model says what a transmission costs.
type Model struct {
	UnicastMbit, BroadcastMbit float64
	Tries                      int // of a unicast frame; a broadcast gets one
}

var (
	// Flat has one rate and no retries: a packet radio, or WiFi injection.
	Flat = Model{UnicastMbit: 24, BroadcastMbit: 24, Tries: 1}
	// WiFi is 802.11a/g as drivers ship it: fast, retried unicast and slow broadcast.
	WiFi = Model{UnicastMbit: 54, BroadcastMbit: 6, Tries: 7}
)

func (Model) airtime(size int, mbit float64) time.Duration {
	return overhead + time.Duration(float64(size)*8e3/mbit)
}

// Limit returns the bytes a second that each receiver gets if every frame is a
// full UDP payload, and new to all who hear it.
func (m Model) Limit(loss float64, receivers int) float64 {
	rate := func(mbit float64) float64 {
		return UDPPayload * (1 - loss) / m.airtime(UDPPayload+UDPHeaders, mbit).Seconds()
	}
	return max(rate(m.UnicastMbit)/float64(receivers), rate(m.BroadcastMbit))
}

// LineKbit is the rate of full broadcast packets that just fits the air, for
// programs that have to be told one.
func (m Model) LineKbit() int {
	const fullPacket = 1500
	return int(0.97 * fullPacket * 8 / 1000 / m.airtime(UDPPayload+UDPHeaders, m.BroadcastMbit).Seconds())
}
