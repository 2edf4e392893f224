package trace

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A role is what a column holds.
type role string

const (
	unused   role = "-"
	nodeA    role = "a"
	nodeB    role = "b"
	start    role = "start"
	end      role = "end"
	duration role = "duration"
	state    role = "state"
	nodeID   role = "id"
	instant  role = "time"
	eastward role = "x"
	upward   role = "y"
	lon      role = "lon"
	lat      role = "lat"
)

// spellings are the headings that people give each role, in lower case and without punctuation.
var spellings = map[role]string{
	nodeA: "a i u id1 ida node1 nodea nodei user1 usera host1 device1 devicea person1 observer observerid scanner from fromnode source src sender",
	nodeB: "b j v id2 idb node2 nodeb nodej user2 userb host2 device2 deviceb person2 seen seenid observed peer neighbor neighbour to tonode target dst destination receiver",
	start: "start starttime tstart begin begintime first firstseen onset up",
	end:   "end endtime tend stop stoptime last lastseen terminus down",

	duration: "duration dur length contactduration",
	state:    "state status",
	nodeID:   "id node nodeid mote moteid vehicle vehicleid user userid device deviceid name",
	instant:  "time t timestamp ts datetime timestep timesteptime",
	eastward: "x posx xpos vehiclex",
	upward:   "y posy ypos vehicley",
	lon:      "lon lng long longitude",
	lat:      "lat latitude",
}

var unitSpellings = map[string]string{
	"sec": "s", "secs": "s", "seconds": "s", "millis": "ms", "milliseconds": "ms", "µs": "us", "microseconds": "us",
	"mins": "min", "minutes": "min", "hours": "h", "metres": "m", "meters": "m", "feet": "ft",
}

// unitNamed returns the short name of a unit of time or length, or none.
func unitNamed(word string) string {
	if secondsIn[word] > 0 || metresIn[word] > 0 {
		return word
	}
	return unitSpellings[word]
}

type column struct {
	role role
	unit string // empty if the column does not say
}

// A layout says what each of a table's columns holds.
type layout []column

func layoutOf(roles ...role) (l layout) {
	for _, r := range roles {
		l = append(l, column{role: r})
	}
	return l
}

// parseHeading reads a heading such as "Start time (ms)".
func parseHeading(heading string) column {
	words := strings.FieldsFunc(strings.ToLower(heading), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	c := column{role: unused}
	if n := len(words) - 1; n > 0 && unitNamed(words[n]) != "" {
		c.unit, words = unitNamed(words[n]), words[:n]
	}
	for r, names := range spellings {
		if slices.Contains(strings.Fields(names), strings.Join(words, "")) {
			c.role = r
		}
	}
	// x_min is a bound, and time_m could be anything.
	if isPlace := c.role == eastward || c.role == upward; c.unit != "" && isPlace != (metresIn[c.unit] > 0) {
		c.role = unused
	}
	return c
}

const columnsHelp = "a,b,start,end; a,b,start,duration; time,a,b; time,a,b,state; id,time,x,y; or id,time,lat,lon, in any order, with - for a column to skip"

func parseColumns(text string) (l layout, err error) {
	for name := range strings.SplitSeq(text, ",") {
		c := parseHeading(name)
		if name = trim(name); c.role == unused && name != string(unused) {
			return nil, fmt.Errorf("columns: %q is not a kind of column; write %s", name, columnsHelp)
		}
		l = append(l, c)
	}
	if l = l.settled(); l.format() == "" {
		return nil, fmt.Errorf("columns: %q is no table that passby reads; write %s", text, columnsHelp)
	}
	return l, nil
}

func (l layout) index(r role) int {
	return slices.IndexFunc(l, func(c column) bool { return c.role == r })
}

func (l layout) has(roles ...role) bool {
	return !slices.ContainsFunc(roles, func(r role) bool { return l.index(r) < 0 })
}

// settled gives the roles that depend on their company: an id beside b is a, and a time beside an end is a start.
func (l layout) settled() layout {
	rename := func(from, to role) {
		if l.has(from) && !l.has(to) {
			l[l.index(from)].role = to
		}
	}
	if l.has(nodeB) {
		rename(nodeID, nodeA)
	}
	if l.has(nodeB) && (l.has(end) || l.has(duration)) {
		rename(instant, start)
	}
	return l
}

// format returns the format of a table with these columns, or none.
func (l layout) format() Format {
	for i, c := range l {
		if c.role != unused && l.index(c.role) != i {
			return ""
		}
	}
	is := func(roles ...role) bool {
		return slices.EqualFunc(l, roles, func(c column, r role) bool { return c.role == r })
	}
	switch {
	case l.has(nodeA, nodeB, start, end), l.has(nodeA, nodeB, start, duration):
		return ContactTable
	case l.has(nodeA, nodeB, instant, state):
		return ONEEvents
	case l.has(nodeA, nodeB, instant):
		return SocioPatterns
	case is(nodeID, instant, eastward, upward):
		return Cooja
	case is(instant, nodeID, eastward, upward):
		return ONEMovement
	case l.has(instant, eastward, upward), l.has(instant, lat, lon):
		return PositionTable
	}
	return ""
}

// width is the number of cells that a row needs.
func (l layout) width() int {
	n := len(l)
	for n > 0 && l[n-1].role == unused {
		n--
	}
	return n
}

// String is the layout as --columns takes it.
func (l layout) String() string {
	var names []string
	for _, c := range l[:l.width()] {
		name := string(c.role)
		if c.unit != "" && c.role != unused {
			name += ":" + c.unit
		}
		names = append(names, name)
	}
	return strings.Join(names, ",")
}
