package air

import (
	"math"
	"time"
)

// Limit returns the bytes a second that each receiver gets if every frame is a
// full UDP payload, and new to all who hear it. It is the better of UnicastLimit
// and BroadcastLimit.
func (m Model) Limit(loss float64, receivers int) float64 {
	return max(m.UnicastLimit(loss, receivers), m.BroadcastLimit(loss))
}

// UnicastLimit is Limit for one sender that serves its receivers in turn,
// each with a long run of frames.
func (m Model) UnicastLimit(loss float64, receivers int) float64 {
	if loss >= 1 {
		return 0
	}
	seconds, _ := m.unicastSeconds(loss, 0)
	if m.AccessPoint {
		otherHop, _ := m.fullTransmission()
		hop, abandoned := m.unicastSeconds(loss, otherHop)
		seconds = hop + hop/(1-abandoned) // a frame that is abandoned on the way down has wasted its way up
	}
	return UDPPayload / seconds / float64(receivers)
}

// BroadcastLimit is Limit for one sender that broadcasts.
func (m Model) BroadcastLimit(loss float64) float64 {
	if loss >= 1 {
		return 0
	}
	return UDPPayload * (1 - loss) / m.broadcastSeconds(loss)
}

// broadcastSeconds is the least time from one full broadcast to the next.
func (m *Model) broadcastSeconds(loss float64) float64 {
	down := m.airtime(fullFrame, m.BroadcastMbit) + m.meanBackoff(0)
	if !m.AccessPoint {
		return down.Seconds()
	}
	up, _ := m.unicastSeconds(loss, down)
	return max(up+down.Seconds(), m.DTIM.Seconds()/float64(min(heldBroadcasts, m.queue())))
}

// unicastSeconds is the airtime of one hop for each full frame that arrives, and
// the share of the frames that run out of tries. After each transmission, the
// other hop has the air for a while.
func (m *Model) unicastSeconds(loss float64, otherHop time.Duration) (seconds, abandoned float64) {
	try, frames := m.fullTransmission()
	tries := max(m.Tries, 1)
	memory := func(apart time.Duration) float64 {
		if m.Burst == 0 {
			return 0
		}
		return outageMemory(apart, m.Burst, loss)
	}
	ofFrames, ofTries := memory(try+otherHop), memory(try)
	if !m.retriesAtOnce() {
		ofTries = ofFrames
	}
	// These are the chances that a try fails: a retry, and a frame's first.
	again := loss + (1-loss)*ofTries
	rest := math.Pow(again, float64(tries-1))
	first := loss * (1 - ofFrames) / (1 - ofFrames*rest)
	abandoned = first * rest
	triesEach := 1 + first*(1-rest)/(1-again)

	// Only a transmission that is lost whole doubles the window, and waiting
	// longer costs nothing while an outage lasts.
	var waited, weight float64
	for failures := range tries {
		chance := math.Pow(loss, frames*float64(failures))
		waited, weight = waited+chance*m.meanBackoff(failures).Seconds(), weight+chance
	}
	backoff := ofTries*m.meanBackoff(0).Seconds() + (1-ofTries)*waited/weight
	return (try.Seconds() + backoff) / frames * triesEach / (1 - abandoned), abandoned
}

// fullTransmission is the longest unicast transmission of full frames, and their number.
func (m *Model) fullTransmission() (took time.Duration, frames float64) {
	each := bitsTime(fullFrame, m.UnicastMbit)
	count := max(1, min(m.Aggregate, m.queue(), int(longestAggregate/max(each, 1))))
	return m.overhead() + time.Duration(count)*each, float64(count)
}

func (m *Model) meanBackoff(failures int) time.Duration {
	if !m.contends() {
		return 0
	}
	return m.slot() * time.Duration(window(failures)-1) / 2
}
