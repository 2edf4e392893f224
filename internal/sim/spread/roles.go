package spread

import (
	"math/rand/v2"
	"slices"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// roles says what each node with a radio does. The nodes are in random
// order: first those that begin with chunks, then those that corrupt, then the rest.
type roles struct {
	ids        []int // in the scenario
	holders    int32
	corrupters int32
	dispersion int
	chunks     int
}

func newRoles(s scenario.Scenario, rng *rand.Rand) roles {
	ids := rng.Perm(s.Population())
	if first, _ := s.FirstSource(); first >= 0 { // Validate has checked it
		i := slices.Index(ids, first)
		ids[0], ids[i] = ids[i], ids[0]
	}
	return roles{ids[:s.Radios()], int32(s.Sources * s.Dispersion), int32(s.Faults.Corrupters), s.Dispersion, s.Chunks()}
}

func (c roles) corrupts(node int32) bool { return node >= c.holders && node < c.holders+c.corrupters }

// given yields each chunk that a node begins with.
func (c roles) given(yield func(node int32, chunk int) bool) {
	for node := range c.holders {
		for chunk := int(node) % c.dispersion; chunk < c.chunks; chunk += c.dispersion {
			if !yield(node, chunk) {
				return
			}
		}
	}
}
