package config

import (
	"log/slog"
	"slices"
	"strings"
	"time"
)

// table is the one list of keys: the file, variables, flags, help and
// validation all follow from it.
var table = []key{
	{"radio", "a radio, such as udp or udp:wlan0,mtu=1200; may be repeated",
		specs(func(c *Config) *[]string { return &c.Radios })},
	{"fault", "faults to put on every radio, such as loss=0.3,delay=20ms,seed=7",
		spec(func(c *Config) *string { return &c.Fault })},
	{networkKeyFile, "a file that holds the key of a private network",
		path(func(c *Config) *string { return &c.NetworkKeyFile })},
	{"beacon_interval", "time between beacons when alone or when something changed",
		duration(func(c *Config) *time.Duration { return &c.BeaconInterval }, time.Millisecond, time.Hour)},
	{"beacon_gaps", "gaps that a beacon lists (RLTP's K)",
		number(func(c *Config) *int { return &c.BeaconGaps }, 1, 1024)},
	{"block_gaps", "gaps that ride on a block (RLTP's M)",
		number(func(c *Config) *int { return &c.BlockGaps }, 0, 1024)},
	{"needs_form", "how needs are written: auto, range or bits",
		choice(func(c *Config) *NeedsForm { return &c.NeedsForm }, NeedsAuto, NeedsRange, NeedsBits)},
	{"strategy", "which chunk is sent next: pacs, random or sequential",
		choice(func(c *Config) *Strategy { return &c.Strategy }, PACS, Random, Sequential)},
	{"repair", "send Reed-Solomon repair blocks; --repair=false resends lost blocks instead",
		boolean(func(c *Config) *bool { return &c.Repair })},
	{"way", "how blocks are addressed: auto, broadcast or unicast",
		choice(func(c *Config) *Way { return &c.Way }, WayAuto, WayBroadcast, WayUnicast)},
	{"max_neighbors", "neighbors kept for each radio",
		number(func(c *Config) *int { return &c.MaxNeighbors }, 1, 65536)},
	{"max_channels", "channels that may be published or followed",
		number(func(c *Config) *int { return &c.MaxChannels }, 1, 1_000_000)},
	{"max_files", "files that one channel may have, counting deleted ones",
		number(func(c *Config) *int { return &c.MaxFiles }, 1, 1_000_000_000)},
	{"chunk_size", "chunk size of published files; 0 picks 128KiB, or more for huge files",
		chunkSize(func(c *Config) *int { return &c.ChunkSize })},
	{"reclaim_after", "how long superseded data is kept",
		duration(func(c *Config) *time.Duration { return &c.ReclaimAfter }, 0, 365*24*time.Hour)},
	{"carry", "room for channels that neighbors ask for; 0 carries none",
		size(func(c *Config) *int64 { return &c.Carry })},
	{"quota", "the most file data that the store holds; 0 for no limit",
		size(func(c *Config) *int64 { return &c.Quota })},
	{"pairwise", "serve one neighbor at a time, each for at most this long; 0 serves all at once",
		duration(func(c *Config) *time.Duration { return &c.Pairwise }, 0, time.Hour)},
	{"distribution", "how a group passes its portions on: coded, per-peer or per-packet",
		choice(func(c *Config) *Distribution { return &c.Distribution }, Coded, PerPeer, PerPacket)},
	{"resync", "with pairwise, a neighbor learns of new chunks only this often; 0 is at once",
		duration(func(c *Config) *time.Duration { return &c.Resync }, 0, 24*time.Hour)},
	{"lock_step", "answer each frame heard with one frame, as RLTP does; slow, and for comparison",
		boolean(func(c *Config) *bool { return &c.LockStep })},
	{"http", "address to serve the page, API and feeds on; a bare port or :PORT means loopback",
		address(func(c *Config) *string { return &c.HTTP })},
	{"http_names", "further host names that the server answers to, with commas between",
		hostNames(func(c *Config) *[]string { return &c.HTTPNames })},
	{"max_upload", "the largest file that may be uploaded over HTTP",
		size(func(c *Config) *int64 { return &c.MaxUpload })},
	{"pprof", "serve Go's profiles at /debug/pprof/ on the HTTP address",
		boolean(func(c *Config) *bool { return &c.Pprof })},
	{"hook", "a command to run for each file that is whole; names come in its environment",
		command(func(c *Config) *string { return &c.Hook })},
	{"hook_timeout", "how long one run of the hook may take",
		duration(func(c *Config) *time.Duration { return &c.HookTimeout }, time.Millisecond, 365*24*time.Hour)},
	{"feed_interval", "time between refreshes of mirrored feeds",
		duration(func(c *Config) *time.Duration { return &c.FeedInterval }, time.Second, 365*24*time.Hour)},
	{"log_level", "the least that is logged: debug, info, warn or error",
		level(func(c *Config) *slog.Level { return &c.LogLevel })},
	{"log_format", "how the log is written: text or json",
		logFormat(func(c *Config) *bool { return &c.LogJSON })},
}

type key struct {
	name string
	help string
	field
}

const envPrefix = "PASSBY_"

func (k key) flag() string { return strings.ReplaceAll(k.name, "_", "-") }
func (k key) env() string  { return envPrefix + strings.ToUpper(k.name) }

func findKey(name string) (key, bool) {
	i := slices.IndexFunc(table, func(k key) bool { return k.name == name })
	if i < 0 {
		return key{}, false
	}
	return table[i], true
}

func keyNames() []string {
	names := make([]string, len(table))
	for i, k := range table {
		names[i] = k.name
	}
	return names
}
