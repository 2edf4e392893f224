// Package config holds a node's settings and limits. A setting comes from its
// default, config.yaml in the home, a PASSBY_* variable or a flag, the last of
// these winning. The package opens no radio and no store, and writes nothing.
//
// An application starts from [Default], or from [Load] to read a home's settings, and
// sets fields of [Config] with the constants of their types. [DefaultHome] finds
// the usual home. [AddFlags], [Setting] and the limits are plumbing for the passby
// command and the node, which stays exported for compatibility.
package config

import (
	"fmt"
	"log/slog"
	"time"
)

// NeedsForm is how a node writes down what it lacks.
type NeedsForm string

// The forms of needs.
const (
	NeedsAuto  NeedsForm = "auto"  // whichever says more in the room there is
	NeedsRange NeedsForm = "range" // always a range vector
	NeedsBits  NeedsForm = "bits"  // always a bit vector
)

// Strategy is the order in which chunks are sent.
type Strategy string

// The strategies.
const (
	PACS       Strategy = "pacs"       // the least prevalent first
	Random     Strategy = "random"     // any
	Sequential Strategy = "sequential" // from the start of the file
)

// Way is how blocks are addressed.
type Way string

// The ways.
const (
	WayAuto      Way = "auto"      // whichever delivers more
	WayBroadcast Way = "broadcast" // always to everyone in range
	WayUnicast   Way = "unicast"   // to one neighbor at a time
)

// Distribution is how the members of a cooperative download pass their portions on.
type Distribution string

// The distributions.
const (
	Coded     Distribution = "coded"      // as any other file: on request, with repair blocks
	PerPeer   Distribution = "per-peer"   // in turns, a burst each
	PerPacket Distribution = "per-packet" // in turns, a packet each, which is rebroadcast to all
)

// Config is a node's settings. Start from Default: the zero value is not valid.
type Config struct {
	Radios         []string      // radio specs; their syntax is checked when they are opened
	Fault          string        // a fault spec, likewise; empty for none
	NetworkKey     string        // makes the network private; see ReadNetworkKey
	NetworkKeyFile string        // holds that key instead
	BeaconInterval time.Duration // between beacons, when alone or when something changed
	BeaconGaps     int           // gaps in a beacon: RLTP's K
	BlockGaps      int           // gaps that ride on a block: RLTP's M; 0 for none
	NeedsForm      NeedsForm     // how needs are written
	Strategy       Strategy      // which chunk goes next
	Repair         bool          // whether Reed-Solomon repair blocks are sent
	Way            Way           // broadcast or unicast
	MaxNeighbors   int           // for each radio
	MaxChannels    int           // published or followed
	MaxFiles       int           // in one channel, deleted ones too
	ChunkSize      int           // of files published here; 0 picks one from the file's size
	ReclaimAfter   time.Duration // how long superseded data is kept
	Carry          int64         // bytes of room for channels that neighbors ask for; 0 for none
	Quota          int64         // the most bytes of file data that the store holds; 0 for no limit
	Pairwise       time.Duration // serve one neighbor at a time, each for at most this long; 0 serves all at once
	Distribution   Distribution  // of a cooperative download that this node begins
	Resync         time.Duration // with Pairwise, a neighbor learns of new chunks only this often; 0 is at once
	LockStep       bool          // answer each frame heard with one frame, as RLTP does
	HTTP           string        // where the page, API and feeds are served; a bare port or :PORT means loopback, empty nowhere
	HTTPNames      []string      // further host names that it answers to
	MaxUpload      int64         // the most bytes of one upload
	Pprof          bool          // whether it serves Go's profiles
	Hook           string        // the command that `passby run` starts for each whole file; empty for none
	HookTimeout    time.Duration // how long that may take
	FeedInterval   time.Duration // between refreshes of mirrored feeds
	LogLevel       slog.Level    // the least that is logged
	LogJSON        bool          // whether the log is JSON, not text
}

// Default returns the settings of a node that was told nothing.
func Default() Config {
	return Config{
		Radios:         []string{"udp"},
		BeaconInterval: 100 * time.Millisecond,
		BeaconGaps:     10,
		BlockGaps:      5,
		NeedsForm:      NeedsAuto,
		Strategy:       PACS,
		Repair:         true,
		Way:            WayAuto,
		Distribution:   Coded,
		MaxNeighbors:   1024,
		MaxChannels:    20_000,
		MaxFiles:       2_000_000,
		ReclaimAfter:   10 * time.Minute,
		MaxUpload:      1 << 30,
		HookTimeout:    10 * time.Minute,
		FeedInterval:   time.Hour,
		LogLevel:       slog.LevelInfo,
	}
}

// Validate names the first setting that is out of bounds. Radios may be empty,
// for a program that hands the node radios of its own.
func (c Config) Validate() error {
	if c.NetworkKey != "" && c.NetworkKeyFile != "" {
		return errTwoKeys
	}
	for _, k := range table {
		var read Config
		if err := k.set(&read, k.get(&c)); err != nil {
			return fmt.Errorf("%s: %w", k.name, err)
		}
		// Text may say PACS for pacs, but a Config is compared with the constants.
		if got, want := k.get(&c), k.get(&read); got != want {
			return fmt.Errorf("%s: write %q as %q", k.name, got, want)
		}
	}
	return nil
}
