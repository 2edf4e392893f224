package trace

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

const (
	// socioPatternsStep is how often that project's badges report.
	socioPatternsStep = 20
	// epsilon is how near two times must be to count as one, since sums of fractions are not exact.
	epsilon = 1e-6
)

type link struct {
	a, b  int32
	radio string
}

// An event is a link's going up or down.
type event struct {
	link
	at float64
	up bool
}

func (b *builder) addContact(c Contact) error {
	b.observes[c.A] = true
	b.contacts = append(b.contacts, c)
	return b.count(max(-c.Start, c.End))
}

func (b *builder) finishContacts(t *Trace) error {
	b.pairEvents()
	if b.Format == SocioPatterns && len(b.contacts) > 0 {
		b.widenSightings()
	}
	nodes, names := b.ordered(func(n int) bool { return b.observes[n] || !b.ObserversOnly })
	number := slices.Repeat([]int32{-1}, len(b.names))
	for i, n := range nodes {
		number[n] = int32(i)
	}
	kept := b.contacts[:0]
	for _, c := range b.contacts {
		switch m, n := number[c.A], number[c.B]; {
		case c.A == c.B:
			b.Tally.SelfContacts++
		case m < 0 || n < 0:
			b.Tally.PassersBy++
		default:
			kept = append(kept, Contact{min(m, n), max(m, n), c.Start, c.End})
		}
	}
	if len(kept) == 0 {
		return errors.New("it holds no contact between two nodes; check the file and the flags")
	}
	slices.SortFunc(kept, func(c, d Contact) int {
		return cmp.Or(cmp.Compare(c.A, d.A), cmp.Compare(c.B, d.B), cmp.Compare(c.Start, d.Start))
	})
	kept = b.join(kept)
	if err := b.pad(kept); err != nil {
		return err
	}
	t.Names, t.Contacts = names, slices.Clip(b.join(kept))
	slices.SortFunc(t.Contacts, func(c, d Contact) int {
		return cmp.Or(cmp.Compare(c.Start, d.Start), cmp.Compare(c.A, d.A), cmp.Compare(c.B, d.B))
	})
	t.Start, t.End = t.Contacts[0].Start, slices.MaxFunc(t.Contacts, func(c, d Contact) int { return cmp.Compare(c.End, d.End) }).End
	b.noteCount("Rows joined to a contact of their pair that they overlap or touch", b.Tally.Joined)
	b.noteCount("Self contacts, left out", b.Tally.SelfContacts)
	b.noteCount("Contacts with passers-by, left out", b.Tally.PassersBy)
	if unseen := len(slices.DeleteFunc(b.observes, func(o bool) bool { return o })); !b.ObserversOnly && b.Format == ContactTable && 3*unseen > len(names) {
		b.noteCount("Nodes that are only seen, which --observers-only leaves out as passers-by", unseen)
	}
	return nil
}

// pairEvents makes a contact of each up and the next down of its link.
func (b *builder) pairEvents() {
	slices.SortStableFunc(b.events, func(e, f event) int { return cmp.Compare(e.at, f.at) })
	open := map[link]int{}
	for _, e := range b.events {
		switch i, isUp := open[e.link]; {
		case e.up == isUp:
			b.Tally.Repeated++
		case e.up: // it lasts to the end, unless it goes down
			open[e.link] = len(b.contacts)
			b.contacts = append(b.contacts, Contact{e.a, e.b, e.at, b.events[len(b.events)-1].at})
		default:
			b.contacts[i].End = e.at
			delete(open, e.link)
		}
	}
	b.Tally.Unclosed = len(open)
	b.noteCount("Events that changed nothing: up on a link that was up, or down on one that was down", b.Tally.Repeated)
	b.noteCount("Links still up at the last event, and closed there", b.Tally.Unclosed)
}

// widenSightings lets each row stand for the step before its time.
func (b *builder) widenSightings() {
	step, why := b.resolution, "as given"
	if step == 0 {
		times := map[float64]bool{}
		for _, c := range b.contacts {
			times[c.End] = true
		}
		var gaps []float64
		sorted, onBeat := slices.Sorted(maps.Keys(times)), true
		for i, at := range sorted[1:] {
			gaps, onBeat = append(gaps, at-sorted[i]), onBeat && math.Mod(at-sorted[i], socioPatternsStep) == 0
		}
		const enough = 20 // gaps, to believe in a step that is a multiple of the usual one
		step, why = socioPatternsStep, "as in SocioPatterns; --resolution says otherwise"
		if !onBeat || len(gaps) >= enough {
			step, why = commonest(gaps), "the commonest step between times; --resolution says otherwise"
		}
	}
	b.note("Each row is a contact during the %g s before its time, %s.", step, why)
	for i := range b.contacts {
		b.contacts[i].Start -= step
	}
}

// commonest returns the most frequent of some lengths of time, to a millisecond, and the least of equals.
func commonest(lengths []float64) (best float64) {
	counts := map[float64]int{}
	for _, v := range lengths {
		v = max(math.Round(v*1000), 1) / 1000
		counts[v]++
		if counts[v] > counts[best] || counts[v] == counts[best] && v < best {
			best = v
		}
	}
	return best
}

// join merges the contacts of a pair that overlap or touch. The contacts are in order of pair and start.
func (b *builder) join(contacts []Contact) []Contact {
	joined := contacts[:1]
	for _, c := range contacts[1:] {
		if last := &joined[len(joined)-1]; last.A == c.A && last.B == c.B && c.Start <= last.End+epsilon {
			last.End = max(last.End, c.End)
			b.Tally.Joined++
		} else {
			joined = append(joined, c)
		}
	}
	return joined
}

// pad lengthens the contacts of no length. Devices that scan now and then log one for each
// neighbor seen only once, and the commonest other length is then the time between scans.
func (b *builder) pad(contacts []Contact) error {
	var lengths []float64
	for _, c := range contacts {
		if c.End > c.Start {
			lengths = append(lengths, c.End-c.Start)
		}
	}
	instants, padding, why := len(contacts)-len(lengths), b.padding, "as given"
	switch {
	case instants == 0:
		return nil
	case b.Padding == "" && len(lengths) == 0:
		return errors.New("no contact has any length; give --padding, such as the time between the devices' scans")
	case b.Padding == "":
		padding, why = commonest(lengths), "the commonest length of the others; --padding says otherwise"
	case padding == 0:
		b.noteCount("Contacts of no length, kept so, as given", instants)
		return nil
	}
	for i, c := range contacts {
		if c.End == c.Start {
			contacts[i].End += padding
		}
	}
	b.Tally.Padded = instants
	b.noteCount(fmt.Sprintf("Contacts of no length, padded to last %g s (%s)", padding, why), instants)
	return nil
}
