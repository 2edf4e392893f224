package world

import (
	"math"

	"github.com/passby-net/passby/internal/sim/air"
)

// A Place is a point in metres, and a velocity in metres a second.
type Place struct{ X, Y, VX, VY float64 }

// Place puts a host, which has a radio on the channel, at a point from which it
// moves on. Places matter only to a model with a Standard.
func (c *Channel) Place(h *Host, p Place) {
	s := c.stationOf(h)
	s.place, s.placed = p, c.world.Elapsed()
}

func (c *Channel) point(number int) (x, y float64) {
	if number == air.AccessPoint {
		return 0, 0
	}
	s := c.stations[number]
	seconds := float64(c.world.Elapsed()-s.placed) / 1e9
	return s.place.X + s.place.VX*seconds, s.place.Y + s.place.VY*seconds
}

func (c *Channel) distance(a, b int) float64 {
	ax, ay := c.point(a)
	bx, by := c.point(b)
	return math.Sqrt((ax-bx)*(ax-bx) + (ay-by)*(ay-by))
}
