package mobility

import (
	"math"
	"slices"

	"github.com/passby-net/passby/internal/sim/trace"
)

// A field is a crowd whose nodes have places. Within a step each moves straight,
// so the moment at which two come within range is solved for, not sampled. It
// keeps no list of contacts: two nodes are in contact just when they are within range.
type field struct {
	reach    float64
	walkers  []walker
	from, to float64 // the last step

	strides []stride // of the nodes that matter to this step
	grid    grid
	found   []Change
	sorted  []Change
	slots   []int32
}

type walker struct {
	way        way
	last, next trace.Fix // around the end of the step
	ended      bool
	from, to   Point
	present    bool // throughout the step
}

// A stride is one node's part in one step.
type stride struct {
	middle   Point
	from, to Point
	node     int32
	was, is  bool // present in the step before, and in this one
}

func newField(ways []way, reach float64) *field {
	f := &field{reach: reach, walkers: make([]walker, len(ways))}
	for i, way := range ways {
		first, ok := way()
		f.walkers[i] = walker{way: way, last: first, next: first, ended: !ok}
	}
	return f
}

// moveTo returns the place at time t, which never falls, and whether the node is there.
func (w *walker) moveTo(t float64) (Point, bool) {
	for t > w.next.T {
		if w.ended {
			return Point{}, false
		}
		next, ok := w.way()
		w.ended = !ok
		if ok {
			w.last, w.next = w.next, next
		}
	}
	if t == w.next.T {
		return placeOf(w.next), true
	}
	if t < w.last.T {
		return Point{}, false
	}
	return placeOf(w.last).toward(placeOf(w.next), (t-w.last.T)/(w.next.T-w.last.T)), true
}

func (f *field) Place(node int, t float64) (Point, bool) {
	w := &f.walkers[node]
	return w.from.toward(w.to, (t-f.from)/(f.to-f.from)), w.present
}

func (f *field) Step(until float64) []Change {
	f.from, f.to, f.strides, f.found = f.to, until, f.strides[:0], f.found[:0]
	farthest := 0.0
	for i := range f.walkers {
		w := &f.walkers[i]
		was, there := w.present, w.present
		w.from = w.to
		if !was {
			w.from, there = w.moveTo(f.from)
		}
		w.present = false
		if there {
			w.to, w.present = w.moveTo(until)
		}
		if !w.present {
			w.to = w.from
		}
		if was || w.present {
			f.strides = append(f.strides, stride{w.from.toward(w.to, 0.5), w.from, w.to, int32(i), was, w.present})
			if moved := w.to.minus(w.from).squared(); moved > farthest {
				farthest = moved
			}
		}
	}
	// No distance differs during the step by more than this from that at its middle.
	const rounding = 1e-6
	slack := math.Sqrt(farthest) + rounding
	inner, outer := max(f.reach-slack, 0), f.reach+slack
	ring := ring{(outer*outer + inner*inner) / 2, (outer*outer-inner*inner)/2 + rounding}
	f.grid.fill(f.strides, outer)
	for i := range f.grid.sorted {
		a := &f.grid.sorted[i]
		beside, above := f.grid.around(i)
		f.compare(a, beside, ring)
		f.compare(a, above, ring)
	}
	return f.inOrder()
}

// A ring is the squared distances at which two nodes may cross the edge of the range.
type ring struct{ middle, half float64 }

func (f *field) compare(a *stride, others []stride, r ring) {
	steady := a.was && a.is
	for i := range others {
		b := &others[i]
		if math.Abs(a.middle.minus(b.middle).squared()-r.middle) <= r.half || !steady || b.was != b.is {
			f.cross(a, b)
		}
	}
}

func (f *field) cross(a, b *stride) {
	limit := f.reach * f.reach
	before, after := a.from.minus(b.from), a.to.minus(b.to)
	near, stays := before.squared() <= limit, after.squared() <= limit
	was, is := a.was && b.was, a.is && b.is
	if near && was != is {
		f.found = append(f.found, Change{f.from, a.node, b.node, is})
	}
	if !is || near && stays {
		return
	}
	move := after.minus(before)
	speed, closing := move.squared(), -before.dot(move)
	root := closing*closing - speed*(before.squared()-limit)
	if !near && !stays && (root <= 0 || closing <= 0 || closing >= speed) {
		return
	}
	root = math.Sqrt(max(root, 0))
	if !near {
		f.found = append(f.found, Change{f.moment((closing - root) / speed), a.node, b.node, true})
	}
	if !stays {
		f.found = append(f.found, Change{f.moment((closing + root) / speed), a.node, b.node, false})
	}
}

// moment returns the time at a part of the step, whatever rounding did to that.
func (f *field) moment(part float64) float64 {
	if part > 0 {
		return min(f.from+part*(f.to-f.from), f.to)
	}
	return f.from
}

// inOrder sorts the changes, stably. They are spread evenly over the step, so
// dealing them into as many slots leaves next to nothing to do.
func (f *field) inOrder() []Change {
	n := len(f.found)
	if n < 2 {
		return f.found
	}
	scale := float64(n-1) / (f.to - f.from)
	f.slots, f.sorted = zeroed(f.slots, n+1), slices.Grow(f.sorted[:0], n)[:n]
	for _, c := range f.found {
		f.slots[int((c.At-f.from)*scale)+1]++
	}
	accumulate(f.slots)
	for _, c := range f.found {
		slot := &f.slots[int((c.At-f.from)*scale)]
		f.sorted[*slot] = c
		*slot++
	}
	for i := 1; i < n; i++ {
		for j := i; j > 0 && f.sorted[j].At < f.sorted[j-1].At; j-- {
			f.sorted[j], f.sorted[j-1] = f.sorted[j-1], f.sorted[j]
		}
	}
	return f.sorted
}
