package main

import (
	_ "embed" // for yardsticks.json
	"encoding/json"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
)

// A yardstick is what a race on ns-3 is scored against, since no formula gives the limit
// of that air. It is a sample of a few seconds, not a bound.
type yardstick struct {
	Unicast   blast `json:"unicast"`
	Broadcast blast `json:"broadcast,omitzero"` // no broadcast crosses a chain
}

// A blast is what evenly paced UDP achieved, by one way of sending.
type blast struct {
	MBPerSec  float64 `json:"mb_per_s"` // at the slowest receiver
	Pace      float64 `json:"pace"`     // frames a second that each source got out
	LagMillis float64 `json:"lag_ms"`
}

// yardsticksJSON holds one run of the tool blast for each race. Renew an entry when its race changes.
//
//go:embed yardsticks.json
var yardsticksJSON []byte

func recordedYardsticks() (byRace map[string]yardstick, err error) {
	err = json.Unmarshal(yardsticksJSON, &byRace)
	return byRace, err
}

func (y yardstick) bestMBPerSec() float64 { return max(y.Unicast.MBPerSec, y.Broadcast.MBPerSec) }

// broadcastLoss is the share of the broadcasts that the slowest receiver missed, in a race with one source.
func (y yardstick) broadcastLoss() float64 {
	return max(0, 1-y.Broadcast.MBPerSec*mb/air.UDPPayload/y.Broadcast.Pace)
}

// scoreBlast reads the ledgers of a time in which this many sources sent full datagrams.
func scoreBlast(r race, isBroadcast bool, sources int, ledgers []ns3Ledger, elapsed time.Duration) blast {
	var slowest, sent float64 // frames
	for i, host := range r.receivers() {
		heard := float64(ledgers[host].HeardBytes) / (air.UDPPayload + air.UDPHeaders)
		if i == 0 || heard < slowest {
			slowest = heard
		}
		sent += heard
	}
	if isBroadcast { // many hear one frame, so count it where it is sent
		sent = 0
		for _, l := range ledgers {
			sent += float64(l.Broadcasts)
		}
	}
	return blast{
		MBPerSec:  round(slowest*air.UDPPayload/mb/elapsed.Seconds(), 3),
		Pace:      round(sent/float64(sources)/elapsed.Seconds(), 0),
		LagMillis: round(ledgers[0].LagMillis, 1),
	}
}
