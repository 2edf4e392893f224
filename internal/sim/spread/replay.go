package spread

import (
	"math"
	"slices"
	"strconv"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// maxReplayed bounds the nodes in a replay. They are in random order, so the first are a fair sample.
const maxReplayed = 1000

// A Replay shows a run at even times.
type Replay struct {
	// Placed is false for a trace of contacts, whose snapshots have no X and Y.
	Placed bool `json:"placed"`
	// Names has the nodes shown, as the trace or the scenario's source key names them.
	Names []string `json:"names"`
	// Sources is how many of them, from the first, began with chunks.
	Sources   int        `json:"sources"`
	Snapshots []Snapshot `json:"snapshots"`
}

// A Snapshot has a value for each node of the replay.
type Snapshot struct {
	T float64   `json:"t"`
	X []float32 `json:"x,omitempty"` // metres
	Y []float32 `json:"y,omitempty"`
	// Percent is how much of the file each holds, 100 only if all; or -1 if it is absent or off.
	Percent []int8 `json:"percent"`
}

// A replayRecorder takes the snapshots of a replay.
// It cannot know how long a run will last, so whenever it has too many
// snapshots it drops every other one, and slows down.
type replayRecorder struct {
	Replay
	most         int
	every, steps int
}

func newReplayRecorder(s scenario.Scenario, roles roles) *replayRecorder {
	shown := roles.ids[:min(len(roles.ids), maxReplayed)]
	c := &replayRecorder{Replay: Replay{Placed: s.Placed(), Sources: min(int(roles.holders), len(shown))}, most: s.Replay, every: 1}
	for _, id := range shown {
		name := strconv.Itoa(id)
		if s.Loaded != nil {
			name = s.Loaded.Names[id]
		}
		c.Names = append(c.Names, name)
	}
	return c
}

func (r *run) snapshot(t float64, last bool) {
	c := r.replayRecorder
	if c == nil {
		return
	}
	c.steps++
	if (c.steps-1)%c.every != 0 && !last {
		return
	}
	s := Snapshot{T: t}
	for i := range c.Names {
		percent := int8(100 * int(r.nodes[i].held) / r.chunks)
		p, present := r.crowd.Place(i, t)
		if c.Placed && !present || r.gate.off[i] {
			percent = -1
		}
		s.Percent = append(s.Percent, percent)
		if c.Placed {
			s.X, s.Y = append(s.X, float32(math.Round(p.X*10)/10)), append(s.Y, float32(math.Round(p.Y*10)/10))
		}
	}
	c.Snapshots = append(c.Snapshots, s)
	if len(c.Snapshots) > c.most*4/3+1 && !last {
		i := -1
		c.Snapshots, c.every = slices.DeleteFunc(c.Snapshots, func(Snapshot) bool { i++; return i%2 == 1 }), 2*c.every
	}
}
