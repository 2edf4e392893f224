package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// bonnMotionStride returns how many numbers make a waypoint, or 0 if the table is not BonnMotion's.
func (t *table) bonnMotionStride() int {
	stride := 3
	if slices.ContainsFunc(t.above, func(comment string) bool { return strings.EqualFold(comment, "3D") }) {
		stride = 4
	}
	if t.Format == BonnMotion {
		return stride
	}
	if t.Format != "" || t.Columns != "" || t.bounds || headingLayout(t.headings).format() != "" {
		return 0
	}
	// Every line begins at one time. Lines of one or two waypoints are as wide as
	// other tables, and differ from those by having fractions in x.
	fitting, telling := 0, false
	for _, cells := range t.rows {
		if len(cells) >= stride && cells[0] == t.rows[0][0] && t.isNumber(cells[1]) && t.timesRise(cells, stride) {
			x, _ := t.parse(cells[1])
			fitting, telling = fitting+1, telling || len(cells)%stride == 0 && (len(cells) > 2*stride || !isWhole(x))
		}
	}
	if telling && float64(fitting) >= most*float64(len(t.rows)) {
		return stride
	}
	return 0
}

// timesRise allows a line one slip, which is reported when it is read.
func (t *table) timesRise(cells []string, stride int) bool {
	slips, last := 0, -largest
	for i := 0; i < len(cells); i += stride {
		at, ok := t.parse(cells[i])
		if !ok || at < last {
			slips++
		}
		last = at
	}
	return slips == 0 || slips == 1 && len(cells) > 4*stride
}

// readBonnMotion reads one node from each line.
func (t *table) readBonnMotion(stride int) error {
	clock := t.plainClock()
	return t.each(func(cells []string) error {
		if len(cells)%stride != 0 {
			return fmt.Errorf("the line has %d numbers, which is not %d for each waypoint; mend it, or fetch the file again", len(cells), stride)
		}
		node, err := t.builder.node(strconv.Itoa(len(t.names)))
		for waypoint := range slices.Chunk(cells, stride) {
			var f Fix
			var errs [3]error
			f.T, errs[0] = clock.read(t.dialect, "a time", waypoint[0])
			f.X, errs[1] = t.dialect.number("x", waypoint[1])
			f.Y, errs[2] = t.dialect.number("y", waypoint[2])
			if err = cmp.Or(err, cmp.Or(errs[:]...)); err != nil {
				return err
			}
			if track := t.tracks[node]; len(track) > 0 && f.T < track[len(track)-1].T {
				return fmt.Errorf("the time %s comes after a later one; mend it, or begin a file of `t x y z` waypoints with the line #3D", waypoint[0])
			}
			err = t.addFix(node, f)
		}
		return err
	})
}
