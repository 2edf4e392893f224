// Package fetchtrial runs cooperative downloads in virtual time: real nodes on the
// simulator's channel, each with a modelled uplink. It opens no socket.
package fetchtrial

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

// A Setup is one experiment.
type Setup struct {
	Members      int
	Size         int64
	Distribution config.Distribution
	Seed         uint64

	Air air.Model
	// Loss returns the chance that one member, by number, misses a frame of
	// another's: 1 if it is out of range. Nil puts all in range, without loss.
	Loss func(from, to int) float64
	// Prepare, if set, may change the channel before any member is on it.
	Prepare func(*world.Channel)

	Rate    int64         // of each uplink, in bytes a second; 0 is at once
	Latency time.Duration // of each request
	// Packet is the bytes in a packet, and Burst the packets in a turn, of the
	// paper's two distributions. Packet 0 fills a frame, and Burst 0 is the paper's 90.
	Packet, Burst int
	Limit         time.Duration // 0 is ten minutes
}

// A Result is what an experiment cost.
type Result struct {
	// Time is from the first request to the origin until all have the file.
	Time time.Duration
	// OriginBytes and RadioBytes are each member's, as fetch prints them.
	OriginBytes, RadioBytes []int64
	// Air is all that was sent in that time.
	Air air.Ledger
}

// Run has a group wait for all its members and fetch a file, and checks every copy.
func Run(s Setup) (result Result, err error) {
	g := newTrial(s)
	defer func() { err = errors.Join(err, g.Close()) }()
	for range s.Members {
		if err := g.Add().Fetch(); err != nil {
			return Result{}, err
		}
	}
	const step = time.Millisecond
	limit := cmp.Or(s.Limit, 10*time.Minute)
	g.RunUntil(limit, step, func() bool { return g.asked })
	before := g.Channel.Ledger()
	result.Time, _ = g.RunUntil(limit, step, g.Settled)
	result.Air = g.Channel.Ledger()
	result.Air.Unicasts, result.Air.Broadcasts = result.Air.Unicasts-before.Unicasts, result.Air.Broadcasts-before.Broadcasts
	result.Air.Bytes, result.Air.Airtime = result.Air.Bytes-before.Bytes, result.Air.Airtime-before.Airtime
	for i, m := range g.Members {
		state, err := m.Progress()
		if err != nil || !m.Right {
			return result, fmt.Errorf("member %d has %d of %d bytes after %s: %w", i, state.HaveBytes, s.Size, result.Time, cmp.Or(err, errUnfinished))
		}
		result.OriginBytes, result.RadioBytes = append(result.OriginBytes, state.OriginBytes), append(result.RadioBytes, state.RadioBytes)
	}
	return result, nil
}

var errUnfinished = errors.New("unfinished, or wrong")
