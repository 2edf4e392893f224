// Package race sets up the WiFi races on the modelled channel, in virtual time.
// Each has the hosts, places and files of the race of the same name on ns-3.
//
// Run races passby, and Blast measures the air with plain packets. A test that
// wants to look closer calls NewScene.
package race

import (
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

// A Race is hosts, numbered from 0, and the files that they are to get.
type Race struct {
	Name        string
	Model       air.Model
	Places      []world.Place // of each host as the race starts; an access point is at the origin
	Links       [][2]int      // the pairs in range; nil for all
	Flows       []Flow
	Files, Size int           // of each flow
	Twins       bool          // all sources hold the first flow's files
	Chain       bool          // the hosts between a source and its receiver pass the files on
	Lasts       time.Duration // 0: until every receiver has its files
	Rival       *[2]int       // the hosts of a ping and a TCP flow beside the race

	// NS3 is what a blast gets on ns-3.37. Each figure is one sample of a few seconds.
	NS3 Goodput
}

// A Flow is one source's files, and who wants them.
type Flow struct {
	Source    int
	Receivers []int
}

// Goodput is the megabytes a second at the slowest receiver, each way.
type Goodput struct{ Unicast, Broadcast float64 }

// Best returns that of the better way.
func (g Goodput) Best() float64 { return max(g.Unicast, g.Broadcast) }

// Named returns one of All, or false.
func Named(name string) (Race, bool) {
	all := All()
	if i := slices.IndexFunc(all, func(r Race) bool { return r.Name == name }); i >= 0 {
		return all[i], true
	}
	return Race{}, false
}

// All returns every race.
func All() []Race {
	const kB, mB, kiB = 1000, 1_000_000, 1024
	g, n, slow, rayleigh := air.AdHocG, air.AdHocN, air.AdHocG, air.AdHocG
	slow.BroadcastMbit, rayleigh.Fading = 1, air.Rayleigh
	ap1, ap6, apN := relayed(g, 1), relayed(g, 6), relayed(n, 1)
	origin := []world.Place{{}}
	crowd, nearFar := slices.Concat(origin, arc(8, 25)), slices.Concat(origin, arc(6, 10), arc(2, 42))
	road := []world.Place{{}, {X: -120, Y: 10, VX: 20}}
	line := []world.Place{{}, {X: 20}, {X: 40}, {X: 60}, {X: 80}}
	hops := [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}}
	toMiddle := []Flow{{0, []int{1}}, {2, []int{1}}}
	const pass, fair = 12 * time.Second, 11 * time.Second
	return []Race{
		{Name: "pair", Model: g, Places: star(2, 25), Flows: toFirst(1), Files: 1, Size: 12 * mB, NS3: Goodput{1.694, 0.625}},
		{Name: "pair-jakes", Model: rayleigh, Places: star(2, 25), Flows: toFirst(1), Files: 1, Size: 12 * mB, NS3: Goodput{1.965, 0.578}},
		{Name: "crowd", Model: g, Places: crowd, Flows: toFirst(8), Files: 1, Size: 4 * mB, NS3: Goodput{0.183, 0.609}},
		{Name: "crowd-ring", Model: g, Places: star(9, 25), Flows: toFirst(8), Files: 1, Size: 4 * mB, NS3: Goodput{0.186, 0.608}},
		{Name: "crowd-slow", Model: slow, Places: crowd, Flows: toFirst(8), Files: 1, Size: 1500 * kB, NS3: Goodput{0.182, 0.108}},
		{Name: "near-far", Model: g, Places: nearFar, Flows: toFirst(8), Files: 1, Size: 3 * mB, NS3: Goodput{0.12, 0.414}},
		{Name: "all", Model: g, Places: star(8, 12), Flows: eachToAll(8), Files: 1, Size: 500 * kB, NS3: Goodput{0.03, 0.486}},
		{Name: "drive", Model: g, Places: road, Flows: toFirst(1), Files: 400, Size: 64 * kiB, Lasts: pass, NS3: Goodput{0.588, 0.25}},
		{Name: "drive-slow", Model: slow, Places: road, Flows: toFirst(1), Files: 400, Size: 64 * kiB, Lasts: pass, NS3: Goodput{0.568, 0.046}},
		{Name: "hidden-holders", Model: g, Places: line[:3], Links: hops[:2], Flows: toMiddle, Files: 1, Size: 12 * mB, Twins: true, NS3: Goodput{2.288, 0.634}},
		{Name: "hidden-publishers", Model: g, Places: line[:3], Links: hops[:2], Flows: toMiddle, Files: 1, Size: 5 * mB, NS3: Goodput{2.261, 0.631}},
		{Name: "chain", Model: g, Places: line, Links: hops, Flows: []Flow{{0, []int{4}}}, Files: 1, Size: 3 * mB, Chain: true, NS3: Goodput{Unicast: 0.556}},
		{Name: "n-pair", Model: n, Places: star(2, 10), Flows: toFirst(1), Files: 1, Size: 30 * mB, NS3: Goodput{7.21, 0.639}},
		{Name: "n-ap-pair", Model: apN, Places: ring(2, 10), Flows: toFirst(1), Files: 1, Size: 16 * mB, NS3: Goodput{3.476, 0.111}},
		{Name: "ap-pair", Model: ap1, Places: ring(2, 15), Flows: toFirst(1), Files: 1, Size: 10 * mB, NS3: Goodput{1.539, 0.11}},
		{Name: "ap-few-1", Model: ap1, Places: ring(5, 15), Flows: toFirst(4), Files: 1, Size: 2 * mB, NS3: Goodput{0.376, 0.105}},
		{Name: "ap-crowd-1", Model: ap1, Places: ring(9, 15), Flows: toFirst(8), Files: 1, Size: 1500 * kB, NS3: Goodput{0.177, 0.105}},
		{Name: "ap-crowd-6", Model: ap6, Places: ring(9, 15), Flows: toFirst(8), Files: 1, Size: 3 * mB, NS3: Goodput{0.171, 0.52}},
		{Name: "fair-others", Model: g, Places: star(4, 12), Flows: toFirst(1), Files: 100, Size: 256 * kiB, Lasts: fair, Rival: &[2]int{2, 3}, NS3: Goodput{2.68, 0.647}},
		{Name: "fair-same", Model: g, Places: star(3, 12), Flows: toFirst(1), Files: 100, Size: 256 * kiB, Lasts: fair, Rival: &[2]int{0, 2}, NS3: Goodput{2.663, 0.643}},
		{Name: "fair-ap", Model: ap1, Places: ring(4, 15), Flows: toFirst(1), Files: 100, Size: 256 * kiB, Lasts: fair, Rival: &[2]int{2, 3}, NS3: Goodput{1.555, 0.107}},
		{Name: "fair-ap-crowd", Model: ap1, Places: ring(11, 15), Flows: toFirst(8), Files: 100, Size: 64 * kiB, Lasts: fair, Rival: &[2]int{9, 10}, NS3: Goodput{0.181, 0.104}},
	}
}

// relayed adds an access point, which lets its stations use the short slot.
func relayed(m air.Model, broadcastMbit float64) air.Model {
	m.AccessPoint, m.BroadcastMbit, m.Slot = true, broadcastMbit, 0
	return m
}

// around spreads hosts evenly over an angle around the origin.
func around(hosts int, metres, angle float64) (places []world.Place) {
	for i := range hosts {
		sin, cos := math.Sincos(angle * float64(i) / float64(hosts))
		places = append(places, world.Place{X: metres * cos, Y: metres * sin})
	}
	return places
}

func ring(hosts int, metres float64) []world.Place { return around(hosts, metres, 2*math.Pi) }

// arc is a quarter circle, whose hosts hear each other about as well as they hear the origin.
func arc(hosts int, metres float64) []world.Place { return around(hosts, metres, math.Pi/2) }

// star has host 0 at the origin, and the rest in a ring.
func star(hosts int, metres float64) []world.Place {
	return append([]world.Place{{}}, ring(hosts-1, metres)...)
}

// toFirst has host 0 serve the next few.
func toFirst(receivers int) []Flow { return eachToAll(receivers + 1)[:1] }

func eachToAll(hosts int) (flows []Flow) {
	for source := range hosts {
		f := Flow{Source: source}
		for to := range hosts {
			if to != source {
				f.Receivers = append(f.Receivers, to)
			}
		}
		flows = append(flows, f)
	}
	return flows
}

// receivers returns the hosts that want any files.
func (r Race) receivers() (hosts []int) {
	for _, f := range r.Flows {
		hosts = append(hosts, f.Receivers...)
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}
