package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// An order is one line of an ns-2 movement file.
type order struct {
	line        int
	at          float64 // -Inf for where the node begins
	verb        string  // setdest, X_ or Y_
	x, y, speed float64
}

func isNS2(l line) bool {
	return strings.Contains(l.text, "$node_(") || strings.Contains(l.text, "$ns_") || strings.Contains(l.text, "god_")
}

func looksLikeNS2(sample []line) bool { return slices.ContainsFunc(sample, isNS2) }

func (b *builder) readNS2(in *lines) error {
	first := max(slices.IndexFunc(in.sample, isNS2), 0)
	for _, l := range in.sample[:first] {
		in.skipTitle(l)
	}
	var orders [][]order
	begin := 0.0
	err := in.each(first, func(l line) error {
		name, o, err := b.parseOrder(l)
		if err != nil || o.verb == "" {
			return err
		}
		node, err := b.node(name)
		if err != nil {
			return err
		}
		if int(node) == len(orders) {
			orders = append(orders, nil)
		}
		orders[node] = append(orders[node], o)
		if math.IsInf(o.at, -1) {
			return b.count(0)
		}
		begin = min(begin, o.at)
		return b.count(o.at)
	})
	for node := 0; node < len(orders) && err == nil; node++ {
		b.tracks[node], err = follow(orders[node], begin)
	}
	return err
}

// parseOrder returns an order without a verb for a line that moves nothing.
func (b *builder) parseOrder(l line) (node string, o order, err error) {
	text, _, _ := strings.Cut(l.text, "#")
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`"\{};“”`, r) })
	o = order{line: l.number, at: math.Inf(-1)}
	number := func(what, word string) (v float64) {
		if err == nil {
			v, err = dialect{}.number(what, word)
		}
		return v
	}
	if len(words) > 3 && words[0] == "$ns_" && words[1] == "at" {
		o.at, err = b.plainClock().read(dialect{}, "the time", words[2])
		words = words[3:]
	}
	node, isNode := strings.CutPrefix(cell(words, 0), "$node_(")
	node, closed := strings.CutSuffix(node, ")")
	isNode = isNode && closed && node != ""
	switch verb := cell(words, 1); {
	case isNode && verb == "setdest" && len(words) == 5 && !math.IsInf(o.at, -1):
		o.verb, o.x, o.y, o.speed = verb, number("x", words[2]), number("y", words[3]), number("the speed", words[4])
		if err == nil && o.speed < 0 {
			err = fmt.Errorf("the speed is %s, below zero; mend it", words[4])
		}
	case isNode && verb == "set" && len(words) == 4 && (words[2] == "X_" || words[2] == "Y_"):
		o.verb, o.x = words[2], number(words[2], words[3])
	case isNode && verb == "set" && cell(words, 2) == "Z_", cell(words, 0) == "$god_", verb == "god_":
		b.Tally.Skipped++
	default:
		err = fmt.Errorf(`%s is not an ns-2 movement; write $node_(N) set X_ V, or $ns_ at T "$node_(N) setdest X Y SPEED"`, quote(trim(l.text)))
	}
	if err == nil && b.coordinates == degrees {
		err = errors.New("ns-2 has speeds, which make no sense with degrees; leave out --coordinates")
	}
	return node, o, cmp.Or(err, b.checkPlace(o.x, o.y))
}

// follow carries out one node's orders. Each order takes over from wherever the node is at its time.
func follow(orders []order, begin float64) (Track, error) {
	slices.SortStableFunc(orders, func(o, p order) int { return cmp.Compare(o.at, p.at) })
	home, firstLine := Fix{begin, math.NaN(), math.NaN()}, orders[0].line
	for ; len(orders) > 0 && orders[0].at <= begin && orders[0].verb != "setdest"; orders = orders[1:] {
		orders[0].place(&home)
	}
	if math.IsNaN(home.X + home.Y) {
		return nil, atLine(firstLine, errors.New("the node has no place to begin at; add its `set X_` and `set Y_` lines"))
	}
	track := Track{home}
	for _, o := range orders {
		here := track[len(track)-1]
		if o.at < here.T && len(track) > 1 && o.at >= track[len(track)-2].T && here.T > o.at+2*jumpTime {
			here.X, here.Y, _ = track[len(track)-2:].At(o.at)
			here.T, track = o.at, track[:len(track)-1]
		}
		here.T = max(here.T, o.at)
		if here.T > track[len(track)-1].T {
			track = append(track, here)
		}
		switch distance := math.Hypot(o.x-here.X, o.y-here.Y); {
		case o.verb != "setdest" && here.T > o.at: // the other half of a jump
			o.place(&track[len(track)-1])
		case o.verb != "setdest":
			o.place(&here)
			track = append(track, Fix{here.T + jumpTime, here.X, here.Y})
		case o.speed > 0 && here.T+distance/o.speed > maxSeconds:
			return nil, atLine(o.line, fmt.Errorf("at a speed of %g the node never arrives; mend it, or write 0 to stop it", o.speed))
		case o.speed > 0 && here.T+distance/o.speed > here.T:
			track = append(track, Fix{here.T + distance/o.speed, o.x, o.y})
		}
	}
	return track, nil
}

func (o order) place(f *Fix) {
	if o.verb == "X_" {
		f.X = o.x
	} else {
		f.Y = o.x
	}
}
