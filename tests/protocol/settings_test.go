package protocol

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A signature is what the frames of one transfer show of the nodes' settings.
type signature struct {
	repairs            int64
	unicasts, blocks   int
	blockSize          int
	order              []messages.ChunkIndex // of data chunks, by their first block
	ranges, bits, lone int                   // needs with several gaps in either form, and those with one gap
}

// inSequence returns the share of the chunks that followed the chunk before them.
func (g signature) inSequence() float64 {
	followers := 0
	for i := 1; i < len(g.order); i++ {
		if g.order[i] == g.order[i-1]+1 {
			followers++
		}
	}
	return float64(followers) / float64(len(g.order))
}

func signatureOf(t *testing.T, settings ...func(*config.Config)) (g signature) {
	s := newScene(t, 1, air.Flat)
	prepare := func(h *world.Host) {
		for _, set := range settings {
			set(&h.Config)
		}
	}
	source := s.host(prepare)
	size := min(250*source.Config.ChunkSize, 3*MB)
	receivers := s.subscribers(2, s.publish(source, "c", 1, size), prepare)
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		for _, m := range f.Messages {
			switch m := m.(type) {
			case *messages.Block:
				g.blocks, g.blockSize = g.blocks+1, max(g.blockSize, len(m.Data))
				if tx.To != nil {
					g.unicasts++
				}
				if int(m.Chunk)*source.Config.ChunkSize < size && !slices.Contains(g.order, m.Chunk) {
					g.order = append(g.order, m.Chunk)
				}
			case *messages.Needs:
				switch gaps := len(m.Chunks.Gaps); {
				case gaps == 1:
					g.lone++
				case gaps > 1 && m.Chunks.Bits:
					g.bits++
				case gaps > 1:
					g.ranges++
				}
			}
		}
	})
	s.air.Everyone(0.2)
	s.atMost("seconds for each MB", s.finish(time.Minute, receivers...).Seconds()*MB/float64(size), 1.5)
	g.repairs = source.Counters().RepairBlocksSent
	return g
}

// TestSettings shows each setting's mark on the air, and that the mark is absent without it.
func TestSettings(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	large := func(c *config.Config) { c.ChunkSize = 128 * KiB }
	small := func(c *config.Config) { c.ChunkSize = 4000 }
	scattered := func(c *config.Config) { c.ChunkSize, c.Strategy = 4000, config.Random }
	scatteredRanges := func(c *config.Config) { c.ChunkSize, c.Strategy, c.NeedsForm = 4000, config.Random, config.NeedsRange }
	for name, c := range map[string]struct {
		base, set func(*config.Config)
		heeded    func(signature) bool
	}{
		"no repair": {large, func(c *config.Config) { c.Repair = false }, func(g signature) bool { return g.repairs == 0 }},
		"sequential": {small, func(c *config.Config) { c.Strategy = config.Sequential },
			func(g signature) bool { return g.order[0] == 0 && g.inSequence() > 0.9 }},
		"random": {small, func(c *config.Config) { c.Strategy = config.Random }, func(g signature) bool { return g.inSequence() < 0.1 }},
		"ranges": {scattered, func(c *config.Config) { c.NeedsForm = config.NeedsRange },
			func(g signature) bool { return g.bits == 0 && g.ranges > 0 }},
		"bits": {scatteredRanges, func(c *config.Config) { c.NeedsForm = config.NeedsBits },
			func(g signature) bool { return g.ranges == 0 && g.bits > 0 }},
		"one gap": {scatteredRanges, func(c *config.Config) { c.BeaconGaps = 1 }, func(g signature) bool { return g.lone > g.ranges }},
		"no gaps on blocks": {large, func(c *config.Config) { c.BlockGaps = 0 },
			func(g signature) bool { return g.blockSize > air.UDPPayload-messages.BlockOverhead-20 }},
		"broadcast": {large, func(c *config.Config) { c.Way = config.WayBroadcast }, func(g signature) bool { return g.unicasts == 0 }},
		"unicast":   {large, func(c *config.Config) { c.Way = config.WayUnicast }, func(g signature) bool { return g.unicasts > g.blocks*8/10 }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if g := signatureOf(t, c.base, c.set); !c.heeded(g) {
				t.Errorf("the setting was not heeded: %+v", g)
			}
			if g := signatureOf(t, c.base); c.heeded(g) {
				t.Errorf("the frames are the same without the setting: %+v", g)
			}
		})
	}
}
