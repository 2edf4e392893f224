package paper

import (
	"testing"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// Riders that found no block to ride on once took gaps out of the beacons' turn, the same ones every time.
func TestBeaconsNameEveryGap(t *testing.T) {
	const chunks, held = 1000, 400
	for _, form := range needsForms {
		named, err := play(&lab{ctx: t.Context()}, 1, moteAir, func(s *scene) (uint, error) {
			mote{}.equip(s)
			pair, err := s.partialPair(func(c *config.Config) { c.NeedsForm = form }, chunks, held, chunks)
			named := bitset.New(chunks)
			s.air.Watch(func(tx world.Transmission, f messages.Frame) {
				for _, m := range f.Messages {
					if m, ok := m.(*messages.Needs); ok && tx.From == pair.hosts[0] {
						for _, g := range m.Chunks.Gaps {
							for i := g.Start; i < g.End(); i++ {
								named.Set(uint(i))
							}
						}
					}
				}
			})
			s.Run(40 * time.Second)
			return named.Count(), err
		})
		if err != nil || named != chunks-held {
			t.Errorf("as %s, beacons named %d of %d missing chunks: %v", form, named, chunks-held, err)
		}
	}
}
