package pace

import (
	"cmp"
	"math"
	"time"
)

// A Lane is one way to send: broadcast, or unicast to one neighbor.
type Lane struct {
	cost       float64       // nanoseconds of airtime for each byte
	evidence   time.Duration // the airtime that cost rests on
	MeasuredAt time.Time
}

// laneMemory is the airtime over which a cost is averaged. Reported runs overlap, so the average
// really spans less time.
const laneMemory = 400 * time.Millisecond

// guessedCost stands in until a lane is measured: about 24 Mbit/s.
const guessedCost = 340.0

// Known reports whether the lane has been measured.
func (l *Lane) Known() bool { return l.cost > 0 }

// Cost returns the airtime of a byte on l in nanoseconds, or the best guess at it.
func (p *Pacer) Cost(l *Lane) float64 {
	if l.cost > 0 {
		return l.cost
	}
	guess := guessedCost
	if p.cap > 0 {
		guess = max(guess, 1e9/float64(p.cap))
	}
	if l == &p.Broadcast {
		return max(guess, p.Unicast.cost)
	}
	return cmp.Or(p.Unicast.cost, p.Broadcast.cost, guess)
}

func (p *Pacer) airtime(s sent) time.Duration {
	return time.Duration(float64(s.weight) * p.Cost(s.lane))
}

// Loss is a running estimate of the share of frames that one neighbor misses.
type Loss struct {
	sent, heard float64
	countedAt   time.Time
}

// Known reports whether enough frames have been counted to go by.
func (l Loss) Known() bool { return l.sent >= 24 }

// Rate returns the share lost. It stays below 1, so that it can be divided by.
func (l Loss) Rate() float64 {
	const prior = 8 // heard frames, so that a few early losses count for little
	return min(max(1-(l.heard+prior)/(l.sent+prior), 0), 0.9)
}

// add counts a run of frames. Old runs fade as more are counted, and also with
// time, since a receiver in a crowd reports only a few of the frames that it hears.
func (l *Loss) add(now time.Time, sent, heard int) {
	const (
		memory     = 1000 // frames; runs overlap, so each is counted about three times
		memoryTime = 10 * time.Second
		usualPause = 250 * time.Millisecond // between the reports of a receiver that is counted often enough
	)
	keep := math.Exp(-max(float64(sent)/memory, float64(now.Sub(l.countedAt)-usualPause)/float64(memoryTime)))
	l.sent, l.heard, l.countedAt = l.sent*keep+float64(sent), l.heard*keep+float64(min(heard, sent)), now
}

// A Link is what reports have shown of the cost and loss of sending to one neighbor.
type Link struct {
	Lane                       Lane
	BroadcastLoss, UnicastLoss Loss
}
