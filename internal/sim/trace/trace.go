// Package trace reads records of who met whom, or of who went where, in the
// formats that researchers publish. It knows nothing of the simulator.
package trace

import (
	"math"
	"sort"
)

// A Trace holds either Contacts or Tracks. Nodes are numbered from 0.
type Trace struct {
	Format Format
	// Names are the nodes' ids in the file: numbers first, by value, then other names.
	// They are another's text, and may hold anything.
	Names []string
	// Contacts are in order of start. Those of one pair neither overlap nor touch.
	Contacts []Contact
	// Tracks has one track for each name, or is nil.
	Tracks []Track
	// Start and End are in seconds on the file's own clock, which may be Unix time or negative.
	Start, End float64
	Tally      Tally
	// Notes tell people how the file was read: columns, units, padding.
	Notes []string
}

// A Contact is a time during which two nodes could hear each other.
type Contact struct {
	A, B       int32   // A < B
	Start, End float64 // seconds
}

// A Track is one node's way: at least one fix, with rising times. The node moves
// in a straight line between fixes, and is present from the first to the last.
type Track []Fix

// A Fix is a place in metres at a time in seconds.
type Fix struct{ T, X, Y float64 }

// At returns the node's place at time t, and whether it is present then.
func (k Track) At(t float64) (x, y float64, present bool) {
	i := sort.Search(len(k), func(i int) bool { return k[i].T >= t })
	if i == len(k) || t < k[0].T {
		return 0, 0, false
	}
	if k[i].T == t {
		return k[i].X, k[i].Y, true
	}
	from, to := k[i-1], k[i]
	part := (t - from.T) / (to.T - from.T)
	return from.X + part*(to.X-from.X), from.Y + part*(to.Y-from.Y), true
}

// A Tally counts what reading did with a file's rows, so that none goes unmentioned.
type Tally struct {
	Rows         int `json:"rows"`          // rows, events or fixes read
	SelfContacts int `json:"self_contacts"` // left out
	PassersBy    int `json:"passers_by"`    // rows left out by Options.ObserversOnly
	Joined       int `json:"joined"`        // rows that overlapped or touched an earlier one of their pair
	Padded       int `json:"padded"`        // contacts of no length that were lengthened
	Repeated     int `json:"repeated"`      // events and fixes that changed nothing
	Unclosed     int `json:"unclosed"`      // links still up at the end, and closed there
	Skipped      int `json:"skipped"`       // comments, titles, and events of other kinds
}

// Bounds returns the corners of the rectangle that holds every fix.
func (t *Trace) Bounds() (minX, minY, maxX, maxY float64) {
	minX, minY, maxX, maxY = math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, track := range t.Tracks {
		for _, f := range track {
			minX, minY, maxX, maxY = min(minX, f.X), min(minY, f.Y), max(maxX, f.X), max(maxY, f.Y)
		}
	}
	return minX, minY, maxX, maxY
}
