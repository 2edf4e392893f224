package trace

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A clock reads one column's times as seconds.
type clock struct {
	unit    string
	guessed bool // from the size of the numbers, so that all must be of that size
}

// unitOf tells Unix time in small units by its size: as seconds, 10^11 is in the year 5138.
func unitOf(v float64) string {
	switch v = math.Abs(v); {
	case v >= 1e17:
		return "ns"
	case v >= 1e14:
		return "us"
	case v >= 1e11:
		return "ms"
	}
	return "s"
}

func (c clock) read(d dialect, what, cell string) (float64, error) {
	if seconds, ok := parseClock(cell); ok {
		return seconds, nil
	}
	v, err := d.number(what, cell)
	if err == nil && c.guessed && unitOf(v) != c.unit {
		err = fmt.Errorf("%s is %s, which does not look like a time in %s as the others do; mend it, or give --time-unit", what, cell, c.unit)
	}
	if scale := secondsIn[c.unit]; scale < 1 {
		return v / math.Round(1/scale), err // exact for whole seconds, which a product is not
	}
	return v * secondsIn[c.unit], err
}

// plainClock is for formats whose times are seconds.
func (s settings) plainClock() clock { return clock{unit: cmp.Or(s.TimeUnit, "s")} }

func (t *table) setClocks() {
	lead := t.layout.index(start)
	if lead < 0 {
		lead = t.layout.index(instant)
	}
	common := clock{unit: cmp.Or(t.TimeUnit, t.layout[lead].unit)}
	if common.unit == "" {
		var sizes []float64
		for _, cells := range t.rows {
			v, _ := t.parse(cell(cells, lead))
			sizes = append(sizes, v)
		}
		slices.Sort(sizes)
		common = clock{unitOf(sizes[len(sizes)/2]), true}
		if common.unit != "s" {
			t.note("Times are taken for Unix time in %s, by their size; --time-unit says otherwise.", common.unit)
		}
	}
	t.clocks = map[role]*clock{}
	for _, c := range t.layout {
		own := clock{common.unit, common.guessed && c.role != duration}
		if c.unit != "" && (t.settings.layout != nil || t.TimeUnit == "") {
			own = clock{unit: c.unit}
		}
		t.clocks[c.role] = &own
	}
}

func (t *table) time(cells []string, r role) (float64, error) {
	return t.clocks[r].read(t.dialect, string(r), cells[t.layout.index(r)])
}

// pair reads the two nodes of a row, and one of its times.
func (t *table) pair(cells []string, when role) (c Contact, err error) {
	if c.A, err = t.node(cells, nodeA); err != nil {
		return c, err
	}
	if c.B, err = t.node(cells, nodeB); err != nil {
		return c, err
	}
	c.Start, err = t.time(cells, when)
	c.End = c.Start
	return c, err
}

func (t *table) readContact(cells []string) error {
	c, err := t.pair(cells, start)
	if err != nil {
		return err
	}
	if t.layout.has(end) {
		c.End, err = t.time(cells, end)
	} else {
		var length float64
		length, err = t.time(cells, duration)
		c.End += length
	}
	if err != nil {
		return err
	}
	if c.End < c.Start {
		return fmt.Errorf("the contact ends before it starts, with the columns %s; mend it, or give other --columns", t.layout)
	}
	return t.addContact(c)
}

func (t *table) readSighting(cells []string) error {
	c, err := t.pair(cells, instant)
	if err != nil {
		return err
	}
	return t.addContact(c)
}

// isMessageEvent reports whether a row is one of the ONE's events about messages.
func (t *table) isMessageEvent(cells []string) bool {
	return len(cells) >= 4 && t.isNumber(cells[0]) && slices.Contains([]string{"C", "S", "DE", "A", "DR", "R"}, cells[1])
}

func (t *table) readEvent(cells []string) error {
	c, err := t.pair(cells, instant)
	if err != nil {
		return err
	}
	at := t.layout.index(state)
	e := event{link{min(c.A, c.B), max(c.A, c.B), ""}, c.Start, strings.EqualFold(cells[at], "up")}
	if !e.up && !strings.EqualFold(cells[at], "down") {
		return fmt.Errorf("the state is %s; write up or down", quote(cells[at]))
	}
	if strings.EqualFold(cells[1], "CONN") {
		e.radio = strings.Clone(cell(cells, at+1))
	}
	t.observes[c.A] = true
	t.events = append(t.events, e)
	return t.count(e.at)
}

func (t *table) setCoordinates() error {
	switch {
	case t.layout.has(eastward, upward):
		t.coordinates = cmp.Or(t.Coordinates, t.layout[t.layout.index(eastward)].unit)
	case t.Coordinates != "" && t.Coordinates != degrees:
		return fmt.Errorf("the columns are lat and lon, which are not in %s; leave out --coordinates, or give other --columns", t.Coordinates)
	default:
		t.coordinates = degrees
	}
	return nil
}

func (t *table) readFix(cells []string) (err error) {
	var node int32
	if t.layout.has(nodeID) {
		node, err = t.node(cells, nodeID)
	} else {
		node, err = t.builder.node("0")
	}
	x, y := eastward, upward
	if !t.layout.has(x, y) {
		x, y = lon, lat
	}
	var f Fix
	var errs [3]error
	f.T, errs[0] = t.time(cells, instant)
	f.X, errs[1] = t.dialect.number(string(x), cells[t.layout.index(x)])
	f.Y, errs[2] = t.dialect.number(string(y), cells[t.layout.index(y)])
	if err = cmp.Or(err, cmp.Or(errs[:]...)); err != nil {
		return err
	}
	return t.addFix(node, f)
}
