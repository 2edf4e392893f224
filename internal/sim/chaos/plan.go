package chaos

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/messages"
)

// slowAir takes seconds for a file that the other models send at once, so that files change in mid-transfer.
var slowAir = air.Model{UnicastMbit: 1, BroadcastMbit: 1, Tries: 1}

// A plan is the shape of one seed's run. What costs much CPU is rare.
type plan struct {
	nodes    int
	length   time.Duration // of the storm
	model    air.Model
	drawn    bool // the model is from pickWiFi
	mtu      int
	settings config.Config

	large       int           // the size of the first file, or 0 if it is like the others
	appendEvery time.Duration // to the first file, which is then a log; or 0
	folders     bool          // some channels are published from folders
	watchers    bool          // and some of those folders are watched
	overlap     bool          // and export folders lie within them
	pebble      bool          // some stores are on pebble
	concurrent  bool          // commands overlap
	spoiler     bool          // a neighbor lies about updates
}

func pickPlan(rng *rand.Rand) plan {
	p := plan{
		nodes: 2 + rng.IntN(5), length: time.Duration(4+rng.IntN(9)) * time.Second,
		model: oneOf(rng, air.Flat, air.WiFi), mtu: oneOf(rng, air.UDPPayload, air.UDPPayload, 250), settings: pickSettings(rng),
		folders: chance(rng, 0.5), pebble: chance(rng, 0.1), concurrent: chance(rng, 0.4), spoiler: chance(rng, 0.15),
	}
	p.watchers = p.folders && chance(rng, 0.7)
	p.overlap = p.folders && chance(rng, 0.4)
	switch kind := rng.IntN(100); {
	case kind < 14:
		p.pickLargeFile(rng)
	case kind < 22:
		p.pickLog(rng)
	}
	return p
}

func pickSettings(rng *rand.Rand) config.Config {
	settings := config.Default()
	settings.Radios, settings.Repair = nil, chance(rng, 0.85)
	settings.ChunkSize = oneOf(rng, 256, 2048, 8192, 0)
	settings.Strategy = oneOf(rng, config.PACS, config.PACS, config.Sequential, config.Random)
	settings.Pairwise = oneOf(rng, 0, 0, 0, 0, time.Second)
	settings.ReclaimAfter = oneOf(rng, settings.ReclaimAfter, 2*time.Second)
	return settings
}

// pickLargeFile has a few nodes trade one file of a size that the usual runs cannot afford.
func (p *plan) pickLargeFile(rng *rand.Rand) {
	p.nodes, p.mtu, p.spoiler, p.pebble = 2+rng.IntN(2), air.UDPPayload, chance(rng, 0.85), chance(rng, 0.25)
	p.settings.ChunkSize, p.length = oneOf(rng, 8192, 32<<10, 0), max(p.length, 8*time.Second)
	switch kind := rng.IntN(100); {
	case kind < 4:
		p.nodes, p.large = 2, memtableSize
	case kind < 12:
		p.large = writebackStep
	case kind < 22: // a third level of hashes
		p.settings.ChunkSize = oneOf(rng, messages.MinChunkSize, 256)
		p.large = messages.Fanout * messages.Fanout * p.settings.ChunkSize
	case kind < 30: // a second stripe
		p.settings.ChunkSize, p.large = 256<<10, messages.MaxStripeBlocks*p.blockSize()
	case kind < 40:
		p.large = oneOf(rng, 1, fewChunks, min(messages.Fanout, draftSize/p.chunkSize())) * p.chunkSize()
	default:
		p.large = draftSize
	}
	p.large += oneOf(rng, -1, 0, 1)
}

// pickLog has a watched log grow faster than the air can carry the whole of it.
func (p *plan) pickLog(rng *rand.Rand) {
	p.nodes, p.length = 2+rng.IntN(2), time.Duration(15+rng.IntN(15))*time.Second
	p.model, p.mtu, p.settings.ChunkSize = slowAir, air.UDPPayload, oneOf(rng, 8192, 32<<10, 0)
	p.folders, p.watchers, p.spoiler = true, true, false // a liar would excuse surplus blocks
	p.large, p.appendEvery = oneOf(rng, 1000, 300_000, 800_000, 800_000), oneOf(rng, meanStep, 3*time.Second)
}

func (p plan) blockSize() int { return min(p.mtu-messages.BlockOverhead, messages.MaxBlockSize) }

func (p plan) chunkSize() int { return cmp.Or(p.settings.ChunkSize, defaultChunkSize) }

func (p plan) String() string {
	return fmt.Sprintf("%d nodes for %s on %+v, MTU %d, chunks of %d; first file %d bytes, appended to every %s; folders %t, watchers %t, overlap %t, pebble %t",
		p.nodes, p.length, p.model, p.mtu, p.chunkSize(), p.large, p.appendEvery, p.folders, p.watchers, p.overlap, p.pebble)
}
