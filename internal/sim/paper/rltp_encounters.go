package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A passing is two nodes on opposite courses, with the thesis's results for it.
type passing struct {
	name                        string
	speed, reach, apart         float64 // m/s of each, and metres
	seconds, blocks, efficiency float64
}

func (p passing) contact() time.Duration {
	return time.Duration(math.Sqrt(p.reach*p.reach-p.apart*p.apart) / p.speed * float64(time.Second))
}

var passings = []passing{
	{"vehicles at 15 m/s", 15, 50, 4, 1.7, 6.7, 84.0},
	{"vehicles at 30 m/s", 30, 50, 4, 0.8, 2.9, 70.8},
	{"pedestrians", 1, 15, 3, 12.3, 40.6, 69.7},
}

// thesisMote takes 0.21 s for a frame: the thesis's pedestrians exchange 58.4 in 12.3 s.
var thesisMote = mote{wake: 207 * time.Millisecond}

func lockStep(c *config.Config) {
	c.LockStep, c.NeedsForm, c.BeaconInterval = true, config.NeedsRange, 1500*time.Millisecond
}

// An encounter is what two passing nodes heard of each other.
type encounter struct{ seconds, blocks, efficiency float64 }

// rltpEncounters is Table 5.
func rltpEncounters(l *lab) ([]Table, error) {
	type column struct {
		setting
		mote
	}
	columns := []column{
		{setting{"lock-step", lockStep}, thesisMote}, {setting{"passby", asShipped}, thesisMote},
		{setting{"lock-step, awake", lockStep}, mote{}}, {setting{"passby, awake", asShipped}, mote{}},
	}
	n := l.runs(3, 20, 20)
	results, err := grid(l, passings, columns, n, func(p passing, c column, seed uint64) (encounter, error) {
		return play(l, seed, moteAir, func(s *scene) (encounter, error) {
			c.equip(s)
			return pass(s, c.apply, p)
		})
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Table 5: three encounters",
		Method: fmt.Sprintf("Two real nodes with 61 and 30 of 100 chunks pass each other, with a range of 50 m, or 15 m on foot; %s. "+
			"A frame takes 0.21 s, as in the thesis's tables, or with an awake 802.15.4 radio 4 ms. Lock-step beacons every 1.5 s. "+
			"An encounter lasts from the first frame heard to the last new block, and efficiency is the share of its frames that bring one.", n),
		Differs: "The vehicles are in range for 3.3 s and 1.7 s, but the thesis's encounters use half of that, since most of its logs show the first beacon heard a whole interval late. Here the beacons have random phases. " +
			"At 0.21 s a frame, passby's default loses to lock-step: it beacons every 2.1 s, and opens with greetings and reports in frames of their own, which here cost as much as a block.",
	}
	for _, c := range columns {
		t.Columns = append(t.Columns, c.name)
	}
	for i, p := range passings {
		t.Rows = append(t.Rows,
			Row{p.name + ": time", "s", exactly(p.seconds), across(results[i], func(e encounter) float64 { return e.seconds })},
			Row{p.name + ": blocks", "", exactly(p.blocks), across(results[i], func(e encounter) float64 { return e.blocks })},
			Row{p.name + ": efficiency", "%", exactly(p.efficiency), across(results[i], func(e encounter) float64 { return e.efficiency })},
		)
	}
	return []Table{t}, nil
}

func pass(s *scene, apply func(*config.Config), p passing) (encounter, error) {
	pair, err := s.partialPair(apply, 100, 61, 30)
	if err != nil {
		return encounter{}, err
	}
	s.Run(10 * time.Second)
	var firstAt time.Time
	e, frames, seen := encounter{seconds: math.NaN(), efficiency: math.NaN()}, 0.0, map[messages.ChunkIndex]bool{}
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if tx.Heard == 0 {
			return
		}
		frames++
		if firstAt.IsZero() {
			firstAt = tx.At
		}
		if b, ok := f.Messages[0].(*messages.Block); ok && !seen[b.Chunk] {
			seen[b.Chunk] = true
			e.seconds, e.efficiency = tx.At.Sub(firstAt).Seconds(), 100*float64(len(seen))/frames
		}
	})
	// The channel decides who hears a frame as it begins, but it must also end in range.
	s.air.Everyone(0)
	s.Run(p.contact() - s.air.Info.FrameTime())
	s.air.Loss = nil
	s.Run(time.Second)
	e.blocks = float64(pair.gained(0) + pair.gained(1))
	return e, nil
}
