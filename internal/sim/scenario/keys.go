package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/spelling"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/trace"
	"github.com/passby-net/passby/messages"
)

// A Key is one setting. The file, flags and sweeps all read it as text, so a
// value means the same in each.
type Key struct {
	Name string // as in the file; a dot stands for a level of indentation
	Help string
	field
	// applies says whether the key has any effect on a scenario; nil means always.
	applies func(*Scenario) bool
}

func engine(e Engine) func(*Scenario) bool { return func(s *Scenario) bool { return s.Engine == e } }

func moving(models ...Mobility) func(*Scenario) bool {
	return func(s *Scenario) bool { return !s.traced() && slices.Contains(models, s.Mobility) }
}

func (s *Scenario) traced() bool   { return s.Trace != "" || s.Loaded != nil }
func (s *Scenario) modelled() bool { return !s.traced() }

// Placed is false for a trace of contacts, whose nodes have no places.
func (s *Scenario) Placed() bool { return s.Loaded == nil || s.Loaded.Tracks != nil }

// keys is the one list: reading, writing, help and validation follow from it.
func (s *Scenario) keys() []Key {
	contact, frame, traced, f := engine(Contact), engine(Frame), (*Scenario).traced, &s.Faults
	fixedFrame := func(s *Scenario) bool { return s.framed() && s.hasFixedRate() }
	return []Key{
		{"engine", "contact, the slot model, or frame, the real actors", choice(&s.Engine, Contact, Frame), nil},
		{"seed", "the first run's seed", seed(&s.Seed), nil},
		{"runs", "runs, each with the next seed", number(&s.Runs, 1, maxRuns), nil},
		{"duration", "the longest that a run lasts; 0 suits the mobility", duration(&s.Duration, 0, maxDuration), nil},
		{"run_on", "go on to the end when everyone has the file", boolean(&s.RunOn), nil},
		{"replay", "snapshots in the report's replay; 0 for the usual number", number(&s.Replay, 0, maxReplay), nil},

		{"mobility", "random-trip, community, street-grid, drive-by or still", choice(&s.Mobility, RandomTrip, Community, StreetGrid, DriveBy, Still), (*Scenario).modelled},
		{"nodes", "the number of nodes", number(&s.Nodes, 2, maxNodes), (*Scenario).modelled},
		{"area", "the side in metres, or both sides, as in 3000x7000", area(&s.Width, &s.Height), (*Scenario).modelled},
		{"speed", "metres a second, as in 0.5-1.5; 0 suits the mobility", speeds(&s.Speed), moving(RandomTrip, Community, StreetGrid, DriveBy)},
		{"pause", "the time between two random trips, as in 0s-2m", times(&s.Pause), moving(RandomTrip)},
		{"groups", "the number of communities", number(&s.Groups, 1, maxNodes), moving(Community)},
		{"cells", "meeting places along each side of the area", number(&s.Cells, 1, 100), moving(Community)},
		{"rewire", "the share of friendships that lead out of a community", share(&s.Rewire), moving(Community)},
		{"block", "metres between streets", metres(&s.Block, 1), moving(StreetGrid)},
		{"stay", "a vehicle's mean time on the streets; 0 for the whole run", duration(&s.Stay, 0, maxDuration), moving(StreetGrid)},
		{"offset", "metres from the source to the road", metres(&s.Offset, 0), moving(DriveBy)},
		{"headway", "the time between two vehicles", duration(&s.Headway, 0, maxDuration), moving(DriveBy)},
		{"penetration", "the share of the nodes, sources apart, that have a radio", share(&s.Penetration), nil},
		{"step", "movement is taken as straight for this long", duration(&s.Step, 10*time.Millisecond, time.Minute), nil},

		{"trace", "a file of contacts or tracks, in place of a mobility model", s.ofTrace(text(&s.Trace, "file")), nil},
		{"trace_options.format", "the trace's format, if its content does not tell: " + trace.Formats(), s.ofTrace(text(&s.TraceOptions.Format, "name")), traced},
		{"trace_options.columns", "a table's columns, such as a,b,start,duration:ms or time,id,lat,lon; - skips one", s.ofTrace(text(&s.TraceOptions.Columns, "names")), traced},
		{"trace_options.time_unit", "the unit of the trace's times: s, ms, us, ns, min or h", s.ofTrace(text(&s.TraceOptions.TimeUnit, "unit")), traced},
		{"trace_options.coordinates", "the unit of its places: m, km, ft, or degrees with x as the longitude", s.ofTrace(text(&s.TraceOptions.Coordinates, "unit")), traced},
		{"trace_options.padding", "how long a contact of no length lasts (default: the commonest length of the others)", s.ofTrace(text(&s.TraceOptions.Padding, "time")), traced},
		{"trace_options.resolution", `the time that one "t i j" row stands for (default: the commonest step)`, s.ofTrace(text(&s.TraceOptions.Resolution, "time")), traced},
		{"trace_options.encoding", "the character set of a trace that is not Unicode, such as windows-1252", s.ofTrace(text(&s.TraceOptions.Encoding, "name")), traced},
		{"trace_options.observers_only", "leave out passers-by: nodes that are seen, but never in the first column", s.ofTrace(boolean(&s.TraceOptions.ObserversOnly)), traced},
		{"trace_options.max_size", "the largest trace to read, after gunzip (default 1GiB)", s.ofTrace(text(&s.TraceOptions.MaxSize, "size")), traced},

		{"range", "metres within which nodes hear each other", metres(&s.Range, 0.01), (*Scenario).Placed},
		{"rate", "the radio's rate; in the frame engine, that of unicast", rate(&s.Rate, false), (*Scenario).hasFixedRate},
		{"fade", "the outer share of the range, over which loss rises to all", share(&s.Fade), func(s *Scenario) bool { return s.Placed() && !s.relayed() }},
		{"size", "the file's size", size(&s.Size, 1, maxSize), nil},
		{"chunk_size", "the size of its chunks", size(&s.ChunkSize, messages.MinChunkSize, maxChunkSize), nil},
		{"strategy", "which chunk is sent next: sequential, random, pacs or oracle", choice(&s.Strategy, Sequential, Random, PACS, Oracle), nil},
		{"sources", "nodes that begin with the file", number(&s.Sources, 1, maxNodes), nil},
		{"source", "the first source's name in the trace, or its number; by default any", text(&s.Source, "name"), nil},
		{"dispersion", "nodes over which each source's chunks are dealt out", number(&s.Dispersion, 1, maxNodes), nil},

		{"header", "bytes sent with each chunk", size(&s.Header, 0, maxChunkSize), contact},
		{"setup", "the time from the start of a contact to its first slot", duration(&s.Setup, 0, time.Hour), contact},
		{"all_links", "a node uses all its links at once, not one at a time", boolean(&s.AllLinks), contact},
		{"relay_whole", "a node passes on nothing until it has the whole file", boolean(&s.RelayWhole), contact},

		{"broadcast_rate", "the rate of broadcasts; 0 for the same as rate, or 6Mbit/s with a standard", rate(&s.BroadcastRate, true), frame},
		{"tries", "the most tries of a unicast frame; 0 for 1, or 7 with a standard", number(&s.Tries, 0, 16), frame},
		{"mtu", "the largest frame, in bytes", number(&s.MTU, messages.MinMTU, 65_000), frame},
		{"state_rate", "the nodes are told the rate, which slow radios need", boolean(&s.StateRate), frame},
		{"collisions", "frames that overlap at a receiver are lost", boolean(&s.Collisions), fixedFrame},
		{"overhead", "the airtime of each try, beside that of its bytes", duration(&s.Overhead, time.Microsecond, 10*time.Second), fixedFrame},
		{"backoff", "nodes wait a random number of slots, and may collide, in place of taking turns", boolean(&s.Backoff), frame},
		{"slot", "the unit of back-off", duration(&s.Slot, 5*time.Microsecond, time.Second), func(s *Scenario) bool { return s.adapts() || s.framed() && s.Backoff }},
		{"aggregate", "the most unicast frames in one transmission; 0 for 1, or 64 with 802.11n", number(&s.Aggregate, 0, 256), frame},
		{"queue", "frames that may wait at each radio", number(&s.Queue, 1, 100_000), frame},
		{"lifetime", "a frame that has waited this long is dropped; 0 for never", duration(&s.Lifetime, 0, time.Hour), frame},
		{"back_pressure", "frames wait for room in a node's full queue, and are not dropped", boolean(&s.BackPressure), frame},
		{"latency", "a one-way delay that takes no airtime", duration(&s.Latency, 0, time.Minute), frame},
		{"access_point", "every frame goes up to one access point, and down again", boolean(&s.AccessPoint), frame},
		{"dtim", "the access point holds broadcasts for beacons this far apart; 0 for not at all", duration(&s.DTIM, 0, time.Minute), (*Scenario).relayed},
		{"standard", "802.11g or 802.11n, whose rates adapt to distance, in place of rate; or none", choice(&s.Standard, none, air.G, air.N), frame},
		{"fading", "how a standard's signals vary: nakagami, rayleigh or none", choice(&s.Fading, air.Nakagami, air.Rayleigh, none), (*Scenario).adapts},
		{"node.beacon_interval", "time between beacons when alone or when something changed", duration(&s.Node.BeaconInterval, time.Millisecond, time.Hour), frame},
		{"node.beacon_gaps", "gaps that a beacon lists", number(&s.Node.BeaconGaps, 1, 1024), frame},
		{"node.block_gaps", "gaps that ride on a block", number(&s.Node.BlockGaps, 0, 1024), frame},
		{"node.needs_form", "how needs are written: auto, range or bits", choice(&s.Node.NeedsForm, config.NeedsAuto, config.NeedsRange, config.NeedsBits), frame},
		{"node.repair", "send repair blocks", boolean(&s.Node.Repair), frame},
		{"node.way", "how blocks are addressed: auto, broadcast or unicast", choice(&s.Node.Way, config.WayAuto, config.WayBroadcast, config.WayUnicast), frame},
		{"node.pairwise", "serve one neighbor at a time, each for at most this long", duration(&s.Node.Pairwise, 0, time.Hour), frame},

		{"faults.loss", "the share of frames that are lost", share(&f.Loss), nil},
		{"faults.burst", "the mean length of a run of lost frames; 0 loses each by itself", decimal(&f.Burst, 0, 1e6), frame},
		{"faults.outage", "the mean time for which a link loses every frame; 0 loses each by itself", duration(&f.Outage, 0, time.Hour), func(s *Scenario) bool { return s.framed() && s.Faults.Loss > 0 }},
		{"faults.one_way", "the share of pairs in which only one hears the other", share(&f.OneWay), nil},
		{"faults.partitions", "times at which the nodes are split, as in 1m-5m;10m-12m", windows(&f.Partitions), nil},
		{"faults.parts", "the number of parts that they are split into", number(&f.Parts, 2, maxNodes), func(s *Scenario) bool { return len(s.Faults.Partitions) > 0 }},
		{"faults.crash_every", "a node's mean time between crashes; 0 for never", duration(&f.CrashEvery, 0, maxDuration), nil},
		{"faults.down_for", "its mean time until it restarts", duration(&f.DownFor, time.Millisecond, maxDuration), func(s *Scenario) bool { return s.Faults.CrashEvery > 0 }},
		{"faults.actor_kills", "the chance that an actor dies at a message", share(&f.ActorKills), frame},
		{"faults.source_leaves", "when the sources go for good; 0 for never", duration(&f.SourceLeaves, 0, maxDuration), nil},
		{"faults.corrupters", "nodes whose blocks are all wrong", number(&f.Corrupters, 0, maxNodes), nil},
	}
}

// ofTrace makes a change of f forget the trace that was loaded.
func (s *Scenario) ofTrace(f field) field {
	set := f.set
	f.set = func(text string) error {
		before := f.get()
		err := set(text)
		if f.get() != before {
			s.Loaded = nil
		}
		return err
	}
	return f
}

// Keys returns every key, in the order of the manual.
func Keys() []Key { return new(Scenario).keys() }

// KeyNamed returns the key that Set would change.
func KeyNamed(name string) (Key, error) { return new(Scenario).key(name) }

// key takes a flag's dashes, and the last part of a name, which no two keys share.
func (s *Scenario) key(name string) (Key, error) {
	plain := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "_")
	nearest, fewest := "", math.MaxInt
	keys := s.keys()
	for _, k := range keys {
		if plain == k.Name || plain == k.Short() {
			return k, nil
		}
	}
	for _, k := range keys {
		if _, edits := spelling.Nearest(plain[:min(len(plain), 64)], []string{k.Name, k.Short()}); edits < fewest {
			nearest, fewest = k.Name, edits
		}
	}
	return Key{}, fmt.Errorf("unknown key %.64q; the nearest is %s", name, nearest)
}

// Short returns the part of the name after any dot. Set takes that too.
func (k Key) Short() string { return k.Name[strings.LastIndex(k.Name, ".")+1:] }

// Set gives a key the value that people would type. Validate checks keys against each other.
func (s *Scenario) Set(key, value string) error {
	k, err := s.key(key)
	if err != nil {
		return err
	}
	if err := k.set(strings.TrimSpace(value)); err != nil {
		return fmt.Errorf("%s: %w", k.Name, err)
	}
	return nil
}

// Get returns a key's value as Set reads it. Equal values have equal text.
func (s Scenario) Get(key string) (string, error) {
	k, err := s.key(key)
	if err != nil {
		return "", err
	}
	return k.get(), nil
}

// Unused names the keys that were changed but have no effect on this scenario,
// such as those of the other engine.
func (s Scenario) Unused() (names []string) {
	usual := Default()
	defaults := usual.keys()
	for i, k := range s.keys() {
		if k.applies != nil && !k.applies(&s) && k.get() != defaults[i].get() {
			names = append(names, k.Name)
		}
	}
	return names
}
