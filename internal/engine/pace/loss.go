package pace

import (
	"math"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
)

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

// Bursts estimates how many broadcasts are lost together, from how far the losses of runs scatter.
type Bursts struct {
	scatter, chance float64 // the runs' squared errors, and what independent losses would give
}

// add takes in a run of a neighbor whose own loss, and that of all neighbors, is as given.
func (b *Bursts) add(own, all Loss, sent, heard int) {
	const memory = 64                   // runs
	if own.sent < 4*params.CostFrames { // too few to go by, so all neighbors stand in
		own = all
	}
	rate := own.Rate()
	miss := float64(sent-min(heard, sent)) - rate*float64(sent)
	b.scatter += miss*miss - b.scatter/memory
	b.chance += float64(sent)*rate*(1-rate) - b.chance/memory
}

// Length returns about how many frames are lost together. It is near 1 for independent losses.
func (b *Bursts) Length() float64 {
	const prior = 8 // as if a few independent losses had been seen
	return (b.scatter + prior) / (b.chance + prior)
}

// usualLoss is what the air itself loses on one way: the least loss seen lately. It rises only slowly,
// unless an empty queue shows that the losses are not a queue's.
type usualLoss struct {
	Loss
	least float64
}

func (u *usualLoss) count(now time.Time, sent, heard int, emptyQueue bool) {
	const risePerSecond = 0.02
	most := u.least + risePerSecond*min(now.Sub(u.countedAt).Seconds(), 1)
	early := u.sent < 4*params.CostFrames
	u.add(now, sent, heard)
	u.least = u.Rate()
	if !early && !emptyQueue {
		u.least = min(u.least, most)
	}
}
