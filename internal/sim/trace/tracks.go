package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// jumpTime is how long a node takes between two places that it has at one time.
const jumpTime = 1e-3

func (b *builder) addFix(node int32, f Fix) error {
	b.tracks[node] = append(b.tracks[node], f)
	return cmp.Or(b.checkPlace(f.X, f.Y), b.count(f.T))
}

func (b *builder) checkPlace(x, y float64) error {
	switch {
	case b.coordinates == degrees && (math.Abs(x) > 180 || math.Abs(y) > 90):
		return fmt.Errorf("longitude %g and latitude %g are not on the globe; mend them, or check --columns and --coordinates", x, y)
	case max(math.Abs(x), math.Abs(y)) > maxMetres:
		return fmt.Errorf("the place %g, %g is too far away to be one; mend it, or check --columns", x, y)
	}
	return nil
}

func (b *builder) finishTracks(t *Trace) error {
	nodes, names := b.ordered(func(n int) bool { return len(b.tracks[n]) > 0 })
	if len(nodes) == 0 {
		return errEmpty
	}
	t.Names, t.Start, t.End = names, math.Inf(1), math.Inf(-1)
	jumps := 0
	for _, n := range nodes {
		track := b.tidy(b.tracks[n], &jumps)
		t.Tracks, t.Start, t.End = append(t.Tracks, track), min(t.Start, track[0].T), max(t.End, track[len(track)-1].T)
	}
	b.noteCount("Fixes that repeat the one before, left out", b.Tally.Repeated)
	b.noteCount("Second places of a node at one time, taken for jumps", jumps)
	if err := b.toMetres(t); err != nil {
		return err
	}
	if b.Format == SUMO || b.Format == GPX || b.Format == PositionTable {
		b.note("A node is present from its first fix to its last.")
		return nil
	}
	b.note("Every node is present throughout, and stands still before its first fix and after its last.")
	for i, track := range t.Tracks {
		if first := track[0]; first.T > t.Start {
			track = slices.Insert(track, 0, Fix{t.Start, first.X, first.Y})
		}
		if last := track[len(track)-1]; last.T < t.End {
			track = append(track, Fix{t.End, last.X, last.Y})
		}
		t.Tracks[i] = track
	}
	return nil
}

// tidy makes a track's times rise. Of several places at one time, the first and the last count.
func (b *builder) tidy(track Track, jumps *int) Track {
	slices.SortStableFunc(track, func(f, g Fix) int { return cmp.Compare(f.T, g.T) })
	kept := track[:1]
	for _, f := range track[1:] {
		switch last := &kept[len(kept)-1]; {
		case f.T > last.T:
			kept = append(kept, f)
		case f.X == last.X && f.Y == last.Y:
			b.Tally.Repeated++
		case f.T == last.T:
			kept = append(kept, Fix{f.T + jumpTime, f.X, f.Y})
			*jumps++
		default:
			last.X, last.Y = f.X, f.Y
			*jumps++
		}
	}
	return kept
}

func (b *builder) toMetres(t *Trace) error {
	if b.coordinates == "" {
		// Nobody moves only within a few metres, far from the origin, but a city fits in a few degrees.
		minX, minY, maxX, maxY := t.Bounds()
		extent, reach := max(maxX-minX, maxY-minY), max(-minX, maxX, -minY, maxY)
		onGlobe := max(-minX, maxX) <= 180 && max(-minY, maxY) <= 90 && extent > 0
		switch {
		case b.Format == SUMO && onGlobe && extent < 3:
			b.coordinates = degrees
			b.note("x and y are taken for longitude and latitude, since they vary by only %.2g; --coordinates says otherwise.", extent)
		case max(reach, 0) <= 180 && extent > 0 && extent < 1 && reach > 1:
			return errors.New("all places lie within 1 of each other, so they may be degrees; give --coordinates m, or --coordinates degrees if x is the longitude, or --columns with lat and lon")
		default:
			return nil
		}
	}
	if b.coordinates == degrees {
		return b.project(t)
	}
	scale := metresIn[b.coordinates]
	for _, track := range t.Tracks {
		for i := range track {
			track[i].X, track[i].Y = track[i].X*scale, track[i].Y*scale
		}
	}
	return nil
}

// project lays degrees on the plane that touches the WGS 84 ellipsoid at the first
// fix. Distances shrink by 0.01% at 100 km from there, and by 1.2% at maxReach.
func (b *builder) project(t *Trace) error {
	const maxReach = 1000e3
	origin := t.Tracks[0][0]
	x0, y0, z0 := geocentric(origin)
	sinLon, cosLon := math.Sincos(origin.X * math.Pi / 180)
	sinLat, cosLat := math.Sincos(origin.Y * math.Pi / 180)
	for n, track := range t.Tracks {
		for i, f := range track {
			x, y, z := geocentric(f)
			x, y, z = x-x0, y-y0, z-z0
			if math.Sqrt(x*x+y*y+z*z) > maxReach {
				return fmt.Errorf("node %s is at latitude %g, longitude %g at time %.0f, over 1,000 km from the first fix; remove stray fixes, or split the trace by region", quote(t.Names[n]), f.Y, f.X, f.T)
			}
			track[i].X, track[i].Y = cosLon*y-sinLon*x, cosLat*z-sinLat*(cosLon*x+sinLon*y)
		}
	}
	b.note("Degrees are turned into metres east and north of latitude %g, longitude %g.", origin.Y, origin.X)
	return nil
}

func geocentric(f Fix) (x, y, z float64) {
	const radius, eccentricity2 = 6378137, 6.69437999014e-3
	sinLon, cosLon := math.Sincos(f.X * math.Pi / 180)
	sinLat, cosLat := math.Sincos(f.Y * math.Pi / 180)
	n := radius / math.Sqrt(1-eccentricity2*sinLat*sinLat)
	return n * cosLat * cosLon, n * cosLat * sinLon, n * (1 - eccentricity2) * sinLat
}
