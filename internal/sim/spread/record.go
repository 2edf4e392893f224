package spread

import (
	"fmt"
	"math"
	"slices"

	"github.com/passby-net/passby/internal/sim/mobility"
)

// A record takes the measures that both engines share.
type record struct {
	Result
	chunks int
	nodes  []progress
	lack   []int32 // for each chunk, the targets without it

	infection, everywhere, held rise

	hash    uint64
	live    int // contacts
	now     tally
	atFirst tally
	atLast  tally
	recent  []tally // before each change, until the first chunk has arrived
	waits   int
	waited  float64
}

// progress is kept small, since every contact reads the progress of two nodes.
type progress struct {
	set    uint64 // a hash of the chunks held
	held   int32
	target bool
}

// A tally is the running sums at one time.
type tally struct {
	t                         float64
	contactTime, usedTime     float64
	contacts, useless, partly int64
}

func newRecord(nodes, chunks int) *record {
	return &record{
		Result: Result{Nodes: nodes, First: Never, Last: Never, Delay: Never, StartupDelay: Never, Completed: slices.Repeat([]float64{Never}, nodes)},
		chunks: chunks, nodes: make([]progress, nodes), lack: make([]int32, chunks),
	}
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r *record) note(t float64, a, b int32) {
	r.hash = mix(mix(r.hash^math.Float64bits(t)) ^ uint64(a)<<32 ^ uint64(b))
}

func (r *record) hold(t float64, node int32, chunk int) (whole bool) {
	n := &r.nodes[node]
	n.set, n.held = n.set^mix(uint64(chunk)), n.held+1
	whole = int(n.held) == r.chunks
	if whole {
		r.Completed[node] = t
	}
	return whole
}

// begin fixes the targets, once the sources have their chunks.
func (r *record) begin(c roles) {
	for i := range r.nodes {
		if n := &r.nodes[i]; int(n.held) < r.chunks && !c.corrupts(int32(i)) {
			n.target = true
			r.Targets++
			r.held.total += r.chunks - int(n.held)
		}
	}
	for chunk := range r.lack {
		r.lack[chunk] = int32(r.Targets)
	}
	for node, chunk := range c.given {
		if r.nodes[node].target {
			r.lack[chunk]--
		}
	}
	r.infection.total, r.everywhere.total = r.Targets, r.chunks
	for _, n := range r.lack {
		if n == 0 {
			r.everywhere.add(0)
		}
	}
}

func (r *record) done() bool { return r.infection.count == r.Targets }

func (r *record) pass(t float64) {
	if t > r.now.t {
		r.now.contactTime += float64(r.live) * (t - r.now.t)
		r.now.t = t
	}
}

// mark keeps the sums as they are, until it is known when the first chunk was begun.
func (r *record) mark(t float64) {
	const kept = 1 << 16
	r.pass(t)
	if r.First == Never {
		if len(r.recent) == 2*kept {
			r.recent = slices.Delete(r.recent, 0, kept)
		}
		r.recent = append(r.recent, r.now)
	}
}

func (r *record) change(c mobility.Change) {
	r.mark(c.At)
	r.note(c.At, c.A, c.B)
	if !c.Up {
		r.live--
		return
	}
	r.live++
	r.now.contacts++
	if a, b := &r.nodes[c.A], &r.nodes[c.B]; a.set == b.set {
		r.now.useless++
		if a.held > 0 && int(a.held) < r.chunks {
			r.now.partly++
		}
	}
}

// used counts time in which wanted data passed over one contact.
func (r *record) used(seconds float64) { r.now.usedTime += seconds }

func (r *record) startedUp(wait float64) { r.waits, r.waited = r.waits+1, r.waited+wait }

// gain counts a chunk that was begun at start, and has arrived at t.
func (r *record) gain(start, t float64, node int32, chunk int) {
	r.note(t, node, int32(chunk))
	whole := r.hold(t, node, chunk)
	if !r.nodes[node].target {
		return
	}
	r.mark(t)
	if r.First == Never {
		r.open(start)
	}
	r.Last, r.atLast = t, r.now
	r.held.add(t)
	r.lack[chunk]--
	if r.lack[chunk] == 0 {
		r.everywhere.add(t)
	}
	if whole {
		r.infection.add(t)
	}
}

// open finds the sums at start: those of the first mark from then on, less the contact time since.
func (r *record) open(start float64) {
	i := slices.IndexFunc(r.recent, func(m tally) bool { return m.t >= start })
	r.First, r.atFirst = start, r.recent[i]
	if after := r.recent[i]; i > 0 {
		before := r.recent[i-1]
		r.atFirst.contactTime -= (after.contactTime - before.contactTime) * (after.t - start) / (after.t - before.t)
	}
	r.atFirst.usedTime = 0
	r.atLast, r.recent = r.atFirst, nil
}

func ratio[T int | int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}

func (r *record) close(t float64) Result {
	r.Ran, r.Hash, r.Finished = t, fmt.Sprintf("%016x", r.hash), r.done()
	if r.Finished {
		r.Delay = r.Last - r.First
	}
	r.CompleteFraction, r.HeldFraction = r.infection.share(), r.held.share()
	r.Infection, r.Chunks, r.Held = r.infection.curve, r.everywhere.curve, r.held.curve
	first, last := r.atFirst, r.atLast
	r.Contacts = last.contacts - first.contacts
	r.ContactEffectiveness = min(1, ratio(last.usedTime, last.contactTime-first.contactTime))
	r.UselessContacts = ratio(last.useless-first.useless, r.Contacts)
	partly := last.partly - first.partly
	r.Redundancy = ratio(partly, r.Contacts-(last.useless-first.useless)+partly)
	if r.waits > 0 {
		r.StartupDelay = r.waited / float64(r.waits)
	}
	return r.Result
}
