package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
)

// maxStrays bounds the blocks that wait for a certificate. The oldest go first.
const maxStrays = 512

// A stray is blocks of one content that was not wanted when they came. In a
// crowd, blocks begin when the first neighbor has the certificate, not the last.
type stray struct {
	blocks
	at time.Time
}

func (a *intake) keepStrays(s stray) {
	a.strays, a.strayBlocks = append(a.strays, s), a.strayBlocks+len(s.blocks.blocks)
	for a.strayBlocks > maxStrays {
		a.strayBlocks -= len(a.strays[0].blocks.blocks)
		a.strays[0], a.strays = stray{}, a.strays[1:]
	}
}

func (a *intake) claimStrays(c *stage.Context) {
	strays := a.strays
	a.strays, a.strayBlocks = nil, 0
	for _, s := range strays {
		switch {
		case c.Now().Sub(s.at) > a.patience(s.from.Radio):
		case a.wants.Get(s.blocks.blocks[0].Content) == nil:
			a.keepStrays(s)
		default:
			a.counters.blocksSurplus.Add(-int64(len(s.blocks.blocks)))
			a.route(c, s.blocks)
		}
	}
}
