package mobility

import (
	"math/rand/v2"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// maxFriends keeps the cost of large communities linear in nodes.
const maxFriends = 32

// A community is Musolesi and Mascolo's model. Each group is a clique of
// friends, some of whose ties are rewired to anyone, and begins in one cell of
// the area. A node that has arrived draws its next cell by social attractivity:
// the strength of its ties to those bound there, over their number.
type community struct {
	ground
	side  int
	ties  [][]tie
	cell  []int // where each node is bound
	bound []int // the nodes bound for each cell
}

type tie struct {
	friend   int
	strength float64
}

func newCommunity(g ground, s scenario.Scenario, nodes int, rng *rand.Rand) *community {
	c := &community{ground: g, side: s.Cells, ties: make([][]tie, nodes), cell: make([]int, nodes), bound: make([]int, s.Cells*s.Cells)}
	for i := range nodes {
		c.cell[i] = rng.IntN(len(c.bound))
		if i >= s.Groups {
			c.cell[i] = c.cell[i%s.Groups]
		}
		c.bound[c.cell[i]]++
		for n, mate := 0, i+s.Groups; n < maxFriends/2 && mate < nodes; n, mate = n+1, mate+s.Groups {
			friend := mate
			if rng.Float64() < s.Rewire {
				friend = (i + 1 + rng.IntN(nodes-1)) % nodes
			}
			strength := within(scenario.Span[float64]{Min: 0.1, Max: 1}, rng)
			c.ties[i] = append(c.ties[i], tie{friend, strength})
			c.ties[friend] = append(c.ties[friend], tie{i, strength})
		}
	}
	return c
}

func (c *community) start(i, _ int, rng *rand.Rand) way {
	var last *trace.Fix
	return func() (trace.Fix, bool) {
		if last == nil {
			last = new(c.inside(c.cell[i], rng).at(0))
			return *last, true
		}
		next := c.choose(i, rng)
		c.bound[c.cell[i]]--
		c.bound[next]++
		c.cell[i] = next
		*last = c.travel(*last, c.inside(next, rng), rng)
		return *last, true
	}
}

// choose gives every cell a slight pull too, as the model does, or else a cell that had emptied would stay empty.
func (c *community) choose(i int, rng *rand.Rand) int {
	const drift = 0.01
	choice, total := rng.IntN(len(c.bound)), drift*float64(len(c.bound))/float64(len(c.cell))
	for _, t := range c.ties[i] {
		cell := c.cell[t.friend]
		pull := t.strength / float64(c.bound[cell])
		total += pull
		if rng.Float64()*total < pull {
			choice = cell
		}
	}
	return choice
}

func (c *community) inside(cell int, rng *rand.Rand) Point {
	p, side := c.anywhere(rng), float64(c.side)
	return Point{(p.X + float64(cell%c.side)*c.width) / side, (p.Y + float64(cell/c.side)*c.height) / side}
}
