package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
)

// maxStrays bounds the blocks that wait for a certificate. The oldest go first.
const maxStrays = 512

// A stray is blocks of one content that was not wanted when they came. In a crowd, a holder begins to
// send once the first neighbor has the certificate, so the others may hear blocks before they have it.
type stray struct {
	blocks
	at time.Time
}

// strays holds the latest strays, oldest first.
type strays struct {
	runs   []stray
	blocks int
}

func (s *strays) keep(run stray) {
	s.runs, s.blocks = append(s.runs, run), s.blocks+len(run.blocks.blocks)
	for s.blocks > maxStrays {
		s.blocks -= len(s.runs[0].blocks.blocks)
		s.runs[0], s.runs = stray{}, s.runs[1:]
	}
}

// claimStrays routes the strays whose content is wanted now.
func (a *intake) claimStrays(c *stage.Context) {
	runs := a.strays.runs
	a.strays = strays{}
	for _, s := range runs {
		switch {
		case c.Now().Sub(s.at) > a.stations.patience(s.from.Radio):
		case a.wants.Get(s.blocks.blocks[0].Content) == nil:
			a.strays.keep(s)
		default:
			a.counters.blocksSurplus.Add(-int64(len(s.blocks.blocks)))
			a.route(c, s.blocks)
		}
	}
}
