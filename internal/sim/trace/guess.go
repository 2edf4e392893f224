package trace

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// most is the share of a sample's rows that must fit a reading. The rest then get
// an error with their line, which says more than "not recognised".
const most = 0.9

func isWhole(v float64) bool { return v == math.Trunc(v) && math.Abs(v) < 1<<53 }

// A survey is what one column of the sample holds.
type survey struct {
	at                int // in the row
	cells             []string
	values            []float64
	numeric, ids      bool // most cells are numbers or times; most could name a node
	pointed, negative bool // most are written with a decimal point; some are below zero
}

func (t *table) survey(at int) survey {
	s := survey{at: at}
	var numeric, fractions, pointed int
	for _, cells := range t.rows {
		if len(cells) != t.width || slices.Equal(cells, t.headings) {
			continue
		}
		v, isNumber := t.parse(cells[at])
		clock, isClock := parseClock(cells[at])
		if t.isTime(cells[at]) {
			numeric++
		}
		if isClock || isNumber && !isWhole(v) {
			fractions++
		}
		if isClock || isNumber && strings.ContainsAny(cells[at], ".,") {
			pointed++
		}
		s.cells, s.values, s.negative = append(s.cells, cells[at]), append(s.values, v+clock), s.negative || v < 0
	}
	n := float64(len(s.cells))
	s.numeric, s.ids, s.pointed = float64(numeric) >= n/2, float64(fractions) <= (1-most)*n, float64(pointed) >= n/2
	return s
}

// guess recognises columns by their cells. It refuses unless exactly one reading fits.
func (t *table) guess() (layout, error) {
	if l := t.guessEvents(); l != nil {
		return l, nil
	}
	var live []survey
	for at := 0; at < t.width && len(live) < 6; at++ {
		if s := t.survey(at); slices.ContainsFunc(s.cells, func(c string) bool { return c != "" }) {
			live = append(live, s)
		}
	}
	var readings []layout
	for _, roles := range t.readings(live) {
		l := layoutOf(slices.Repeat([]role{unused}, live[len(roles)-1].at+1)...)
		for i, r := range roles {
			l[live[i].at].role = r
		}
		readings = append(readings, l)
	}
	switch len(readings) {
	case 0:
		return nil, fmt.Errorf("cannot tell what the columns of %s are; give --columns: %s", quote(trim(t.sample[t.first].text)), columnsHelp)
	case 1:
		return readings[0], nil
	}
	return nil, fmt.Errorf("the columns could be %s or %s; say which with --columns", readings[0], readings[1])
}

func (t *table) guessEvents() layout {
	for _, cells := range t.rows {
		if strings.EqualFold(cell(cells, 1), "CONN") || t.Format == ONEEvents && t.isMessageEvent(cells) {
			t.widest = 6 // the last names an interface
			return layoutOf(instant, unused, nodeA, nodeB, state)
		}
		if last := strings.ToLower(cell(cells, 3)); len(cells) == 4 && (last == "up" || last == "down") {
			return layoutOf(instant, nodeA, nodeB, state)
		}
	}
	return nil
}

// readings returns the roles that the first columns could have.
func (t *table) readings(c []survey) (all [][]role) {
	switch {
	case len(c) < 3:
		return nil
	case len(c) >= 4 && (t.bounds || t.Format == ONEMovement):
		return [][]role{{instant, nodeID, eastward, upward}}
	case len(c) >= 4 && t.Format == Cooja:
		return [][]role{{nodeID, instant, eastward, upward}}
	case t.Format == SocioPatterns:
		return [][]role{{instant, nodeA, nodeB}}
	case len(c) == 3:
		return sightingReadings(c[0], c[1], c[2])
	case !c[3].numeric && (len(c) == 5 || c[2].numeric): // SocioPatterns names each person's group
		return sightingReadings(c[0], c[1], c[2])
	}
	if t.Format != PositionTable {
		for _, last := range spanReadings(c[0], c[1], c[2], c[3]) {
			all = append(all, []role{nodeA, nodeB, start, last})
		}
		// The rarer order must show that its last columns name the same nodes.
		if shared(c[2], c[3]) > shared(c[0], c[1]) && shared(c[2], c[3]) >= 0.5 && len(c[2].distinct()) < len(c[0].distinct()) || !c[2].numeric {
			for _, last := range spanReadings(c[2], c[3], c[0], c[1]) {
				all = append(all, []role{start, last, nodeA, nodeB})
			}
		}
		// So must a time followed by two nodes, whatever comes after them.
		if c[0].numeric && slices.IsSorted(c[0].values) && couldPair(c[1], c[2]) && shared(c[1], c[2]) >= 0.5 &&
			shared(c[0], c[1]) < 0.5 && len(c[2].distinct()) <= 2*len(c[1].distinct()) {
			all = append(all, []role{instant, nodeA, nodeB})
		}
	}
	if t.Format != ContactTable && c[2].numeric && c[3].numeric {
		// Where every node has a fix at every step, only the ids count up by one.
		idFirst, timeFirst := moves(c[0], c[1]), moves(c[1], c[0])
		if idFirst && (!timeFirst || c[0].counts() || !c[1].counts()) {
			all = append(all, []role{nodeID, instant, eastward, upward})
		}
		if timeFirst && (!idFirst || c[1].counts() || !c[0].counts()) {
			all = append(all, []role{instant, nodeID, eastward, upward})
		}
	}
	return all
}

func (s survey) distinct() []string { return slices.Compact(slices.Sorted(slices.Values(s.cells))) }

// counts reports whether the column holds each whole number from its least to its most.
func (s survey) counts() bool {
	return s.ids && slices.Max(s.values)-slices.Min(s.values) == float64(len(s.distinct())-1)
}

// shared is the share of the ids of one column that are in the other too.
func shared(a, b survey) float64 {
	as, bs, both := a.distinct(), b.distinct(), 0
	for _, id := range as {
		if _, found := slices.BinarySearch(bs, id); found {
			both++
		}
	}
	return float64(both) / float64(max(min(len(as), len(bs)), 1))
}

// couldPair reports whether two columns could both name nodes, which a program writes alike.
func couldPair(a, b survey) bool { return a.ids && b.ids && a.pointed == b.pointed }

func sightingReadings(first, second, third survey) [][]role {
	timeFirst, timeLast := []role{instant, nodeA, nodeB}, []role{nodeA, nodeB, instant}
	canFirst, canLast := first.numeric && couldPair(second, third), third.numeric && couldPair(first, second)
	if canFirst && canLast {
		early, late := shared(second, third), shared(first, second)
		switch {
		case early > 2*late && early >= 0.3:
			canLast = false
		case late > 2*early && late >= 0.3:
			canFirst = false
		case slices.IsSorted(first.values) != slices.IsSorted(third.values):
			canFirst = slices.IsSorted(first.values)
			canLast = !canFirst
		case slices.Min(first.values) > slices.Max(third.values): // times are larger than ids
			canLast = false
		}
	}
	var all [][]role
	if canFirst {
		all = append(all, timeFirst)
	}
	if canLast {
		all = append(all, timeLast)
	}
	return all
}

// spanReadings returns what the column after a contact's start could be.
func spanReadings(a, b, from, last survey) []role {
	if !couldPair(a, b) || !from.numeric || !last.numeric || last.negative && !from.negative {
		return nil
	}
	later := 0.0
	for i, v := range last.values {
		if v >= from.values[i] {
			later++
		}
	}
	switch share := later / float64(len(last.values)); {
	case share >= most:
		return []role{end}
	case last.negative:
		return nil
	case share <= 1-most:
		return []role{duration}
	case moves(a, b) || moves(b, a):
		return nil
	}
	return []role{end, duration}
}

// moves reports whether the columns look like a node and the times of its fixes.
func moves(id, at survey) bool {
	if !id.ids || !at.numeric || id.pointed && !at.pointed {
		return false
	}
	last, backward, fromZero := map[string]float64{}, 0, true
	for i, node := range id.cells {
		if before, seen := last[node]; !seen {
			fromZero = fromZero && at.values[i] == 0
		} else if at.values[i] <= before {
			backward++
		}
		last[node] = at.values[i]
	}
	const enough = 20 // rows, to tell times from ids by their never being ids
	rising := float64(backward) <= (1-most)*float64(len(id.cells))
	return at.pointed && !id.pointed || rising && (!at.ids || fromZero || len(id.cells) >= enough && shared(id, at) == 0 && 4*len(last) <= len(id.cells))
}
