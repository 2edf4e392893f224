package paper

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/fetchtrial"
	"github.com/passby-net/passby/internal/sim/mobility"
)

var cooperative = Paper{Name: "cooperative", Title: "Cooperative download over an ad hoc network", experiments: []experiment{
	{"members", cooperativeMembers}, {"area", cooperativeArea},
}}

const (
	packetBytes = 500
	groupRange  = 250 // metres
)

// The paper gives no rate for its 802.11. This is the standard's own.
var wifi1997 = air.Model{UnicastMbit: 2, BroadcastMbit: 2, Tries: 1}

var (
	distributions     = []config.Distribution{config.PerPacket, config.PerPeer, config.Coded}
	distributionNames = []string{"per-packet", "per-peer", "passby"}
)

const slowerOverHops = "Over several hops per-peer distribution loses its lead here, since per-packet distribution is spared the collisions that slowed it in the paper: the model has none. " +
	"passby's coded default is not told the rate. With many sending at once on so slow an air, its reports wait behind its blocks for longer than its timers allow, and chunks are sent again."

// A group is members at random places in a square.
type group struct {
	label   string
	members int
	side    float64
}

// place draws places until every member can reach every other, if only through others.
func (g group) place(rng *rand.Rand) []mobility.Point {
	for {
		places := make([]mobility.Point, g.members)
		for i := range places {
			places[i] = mobility.Point{X: g.side * rng.Float64(), Y: g.side * rng.Float64()}
		}
		reached := []int{0}
		for next := 0; next < len(reached); next++ {
			for i, p := range places {
				if p.Distance(places[reached[next]]) <= groupRange && !slices.Contains(reached, i) {
					reached = append(reached, i)
				}
			}
		}
		if len(reached) == g.members {
			return places
		}
	}
}

// A download is what a group paid for a file.
type download struct {
	packets, saved  float64 // over each member's uplink, and the percentage of the file that is not
	seconds, frames float64
}

func (g group) download(packets int, d config.Distribution, seed uint64) (download, error) {
	places := g.place(rand.New(rand.NewPCG(seed, 0)))
	r, err := fetchtrial.Run(fetchtrial.Setup{
		Members: g.members, Size: int64(packets * packetBytes), Distribution: d, Seed: seed, Air: wifi1997, Packet: packetBytes,
		Loss: func(from, to int) float64 {
			if places[from].Distance(places[to]) > groupRange {
				return 1
			}
			return 0
		},
	})
	result := download{seconds: r.Time.Seconds(), frames: float64(r.Air.Broadcasts + r.Air.Unicasts)}
	for _, bytes := range r.OriginBytes {
		result.packets += float64(bytes) / packetBytes / float64(g.members)
	}
	result.saved = 100 * (1 - result.packets/float64(packets))
	return result, err
}

// downloads fills in the two sides of a figure: what the uplinks carry, and how long it takes.
func downloads(l *lab, groups []group, cost, time Table) ([]Table, error) {
	packets, n := scaled(l, 256, 2048, 2048), l.runs(1, 3, 30)
	results, err := grid(l, groups, distributions, n, func(g group, d config.Distribution, seed uint64) (download, error) {
		return g.download(packets, d, seed)
	})
	if err != nil {
		return nil, err
	}
	cost.Method = fmt.Sprintf("Real nodes stand %s, connected at a range of 250 m, and fetch %d packets of 500 bytes; %s, each with new places. "+
		"The air carries 2 Mbit/s. As in the paper, no uplink keeps the air waiting. Every copy is checked.", cost.Method, packets, n)
	time.Method = "The same runs, from the first request to the origin until all have the file."
	cost.Columns, time.Columns = distributionNames, distributionNames
	for i, g := range groups {
		cost.Rows = append(cost.Rows, Row{g.label + ": packets of each", "", nil, across(results[i], func(d download) float64 { return d.packets })})
		if g.members == 10 && g.side == 400 {
			cost.Rows = append(cost.Rows, Row{g.label + ": saved", "%", about(90), across(results[i], func(d download) float64 { return d.saved })})
		}
		time.Rows = append(time.Rows,
			Row{g.label + ": time", "s", nil, across(results[i], func(d download) float64 { return d.seconds })},
			Row{g.label + ": frames", "", nil, across(results[i], func(d download) float64 { return d.frames })})
	}
	return []Table{cost, time}, nil
}

// cooperativeMembers is Figure 4.
func cooperativeMembers(l *lab) ([]Table, error) {
	var groups []group
	for _, members := range scaled(l, []int{2, 10}, []int{2, 5, 10}, []int{2, 3, 4, 5, 6, 7, 8, 9, 10}) {
		groups = append(groups, group{fmt.Sprint(members, " members"), members, 400})
	}
	return downloads(l, groups, Table{
		Title: "Figure 4, left: packets over the paid link, by the number of members", Method: "in a square of 400 m",
		Says:    "The figure is a plot. The packets fall steeply at first, and per-packet distribution takes slightly more.",
		Differs: "The paper's members also report to a server over the paid link. passby's coordinate over the air, and pay beyond their share only for pieces that were fetched twice.",
	}, Table{
		Title:   "Figure 4, right: completion time, by the number of members",
		Says:    "The figure is a plot. The time rises slowly with the members, per-peer distribution is the faster, and its lead shrinks as they grow.",
		Differs: slowerOverHops,
	})
}

// cooperativeArea is Figure 5.
func cooperativeArea(l *lab) ([]Table, error) {
	var groups []group
	for _, side := range scaled(l, []float64{100, 400}, []float64{100, 250, 400}, []float64{100, 200, 300, 400}) {
		groups = append(groups, group{fmt.Sprint(side, " m"), 10, side})
	}
	return downloads(l, groups, Table{
		Title: "Figure 5, left: packets over the paid link, by the side of the area", Method: "ten to a square",
		Says:    "The figure is a plot, of four areas whose sizes the text does not give. The packets rise with the area, and more so with per-packet distribution.",
		Differs: "The rise is the paper's reports to its server, which passby does not send.",
	}, Table{
		Title:   "Figure 5, right: completion time, by the side of the area",
		Says:    "The figure is a plot. The time rises with the area, as paths grow to at most three hops, and per-peer distribution is the faster.",
		Differs: slowerOverHops,
	})
}
