// Package scenario describes one experiment of the simulator: who moves how, on
// what radio, with what content, and what breaks. It runs nothing.
package scenario

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/trace"
)

// An Engine is a level of detail.
type Engine string

// The engines.
const (
	Contact Engine = "contact" // PACS's slots: a chunk at a time over each link
	Frame   Engine = "frame"   // the real actors, frame by frame
)

// A Mobility is a way of moving.
type Mobility string

// The models of mobility. A scenario with a trace uses none of them.
const (
	RandomTrip Mobility = "random-trip"
	Community  Mobility = "community"
	StreetGrid Mobility = "street-grid"
	DriveBy    Mobility = "drive-by"
	Still      Mobility = "still"
)

// A Strategy is the order in which chunks are sent.
type Strategy string

// The strategies.
const (
	Sequential = Strategy(config.Sequential)
	Random     = Strategy(config.Random)
	PACS       = Strategy(config.PACS)
	// Oracle knows how many nodes hold each chunk, so only the contact engine has it.
	Oracle Strategy = "oracle"
)

// A Span is a range of values, both ends included.
type Span[T float64 | time.Duration] struct{ Min, Max T }

// A Scenario is one experiment. Start from Default. A copy may be changed with
// Set without touching the original.
type Scenario struct {
	Engine Engine
	// Seed is the first run's, and Runs their number. A run is handed its own seed.
	Seed     uint64
	Runs     int
	Duration time.Duration // 0: see Limit
	RunOn    bool          // goes on to the limit when everyone has the file
	Replay   int           // about this many snapshots are kept; 0 for none

	Mobility      Mobility
	Nodes         int
	Width, Height float64             // metres
	Speed         Span[float64]       // metres a second; zero: see Speeds
	Pause         Span[time.Duration] // between random trips
	Groups, Cells int                 // communities, and the cells along a side of their area
	Rewire        float64             // the share of friendships that lead out of a community
	Block         float64             // metres between streets
	Stay          time.Duration       // a vehicle's mean time on the streets; 0 for the whole run
	Offset        float64             // metres from a drive-by's source to the road
	Headway       time.Duration       // between the vehicles of a drive-by
	Penetration   float64             // the share of the nodes, sources apart, that have a radio
	Step          time.Duration       // movement is taken as straight for this long

	Trace        string // a path; it replaces Mobility and Nodes
	TraceOptions trace.Options
	// Loaded is the trace itself. Load fills it in, and copies share it.
	Loaded *trace.Trace

	Range float64 // metres
	Rate  int64   // bytes a second; in the frame engine, of unicast
	Fade  float64 // the outer share of the range, over which loss rises to all

	Size       int64
	ChunkSize  int
	Strategy   Strategy
	Sources    int    // nodes that begin with the file
	Source     string // the first source's name in the trace, or its number; empty for any
	Dispersion int    // each source's copy is dealt out over this many nodes

	// These are for the contact engine.
	Header     int           // bytes on each chunk
	Setup      time.Duration // of each contact, before its first slot
	AllLinks   bool          // a node uses all its links at once, not one at a time
	RelayWhole bool          // a node passes on nothing until it has the whole file

	// These are for the frame engine.
	BroadcastRate int64 // 0: see AirModel
	Tries         int   // of a unicast; 0: see AirModel
	MTU           int
	StateRate     bool          // the nodes are told the rate, as a radio's rate option does
	Collisions    bool          // frames that overlap at a receiver are lost
	Node          config.Config // its Strategy and ChunkSize are the scenario's

	// So are these, which air.Model explains. Standard and Fading are "none" where it has them empty.
	Overhead, Slot, Lifetime, DTIM, Latency time.Duration
	Queue, Aggregate                        int
	BackPressure, AccessPoint, Backoff      bool
	Standard                                air.Standard
	Fading                                  air.Fading

	Faults Faults

	origins origins
}

// Faults says what goes wrong.
type Faults struct {
	Loss   float64       // the share of frames lost, at any distance
	Burst  float64       // the mean length of a run of lost frames; 0 if each is lost by itself
	Outage time.Duration // the same in time, and for each link
	OneWay float64       // the share of pairs in which only one hears the other

	Partitions []Span[time.Duration] // times at which the nodes are split into Parts
	Parts      int

	CrashEvery time.Duration // a node's mean time between crashes; 0 for never
	DownFor    time.Duration // its mean time until it restarts

	ActorKills   float64       // the chance that an actor dies at a message
	SourceLeaves time.Duration // when the sources go for good; 0 for never
	Corrupters   int           // nodes whose blocks are all wrong
}

// Default returns the setting of the PACS paper.
func Default() Scenario {
	node := config.Default()
	node.Radios, node.BeaconInterval = nil, time.Second
	return Scenario{
		Engine: Contact, Seed: 1, Runs: 1,
		Mobility: RandomTrip, Nodes: 250, Width: 1000, Height: 1000, Pause: Span[time.Duration]{0, 2 * time.Minute},
		Groups: 50, Cells: 3, Rewire: 0.1, Block: 200, Offset: 5, Headway: 10 * time.Second, Penetration: 1, Step: time.Second,
		Range: 10, Rate: 125_000,
		Size: 12_000_000, ChunkSize: 384_000, Strategy: PACS, Sources: 1, Dispersion: 1,
		MTU: 1472, Collisions: true, Node: node,
		Overhead: air.DefaultOverhead, Slot: air.DefaultSlot, Queue: air.DefaultQueue, Standard: none, Fading: air.Nakagami,
		Faults: Faults{Parts: 2, DownFor: 30 * time.Second},
	}
}

// Speeds returns Speed, or else that of people or of vehicles, as the mobility has it.
func (s Scenario) Speeds() Span[float64] {
	switch {
	case s.Speed.Max > 0:
		return s.Speed
	case s.Mobility == StreetGrid:
		return Span[float64]{10, 20}
	case s.Mobility == DriveBy:
		return Span[float64]{15, 15}
	}
	return Span[float64]{0.5, 1.5}
}

// Limit returns the seconds after which a run ends, finished or not. A trace must be loaded.
func (s Scenario) Limit() float64 {
	switch {
	case s.Duration > 0:
		return s.Duration.Seconds()
	case s.Loaded != nil:
		return min(s.Loaded.End-s.Loaded.Start, maxDuration.Seconds())
	case s.Mobility == StreetGrid:
		return (15 * time.Minute).Seconds()
	case s.Mobility == DriveBy:
		return min(s.Width/s.Speeds().Min+float64(s.Nodes-2)*s.Headway.Seconds(), maxDuration.Seconds())
	case s.Mobility == Still:
		return time.Hour.Seconds()
	}
	return 100_000
}

// Chunks returns the number of chunks in the file.
func (s Scenario) Chunks() int { return int((s.Size + int64(s.ChunkSize) - 1) / int64(s.ChunkSize)) }

// Population returns the number of nodes, with a radio or without. A trace must be loaded.
func (s Scenario) Population() int {
	if s.Loaded != nil {
		return len(s.Loaded.Names)
	}
	return s.Nodes
}

// Radios returns the number of nodes that have a radio.
func (s Scenario) Radios() int {
	holders := s.Sources * s.Dispersion
	return holders + int(s.Penetration*float64(s.Population()-holders)+0.5)
}
