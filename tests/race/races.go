// Race measures passby, and whichever of uftp, udpcast, NORM, rsync and Syncthing are
// installed, on the same air: the rig's emulated channel, or ns-3's model of 802.11.
// Nothing leaves the rig's namespaces.
//
//	sudo go run ./tests/race [RACE|air|ns3...] [--tools passby,uftp] [--seeds 1,2,3] [--passby PATH] [--chart FILE]
//
// It prints a line of JSON for each run, then a table of medians. Run it on an
// idle machine.
package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

const (
	mb  = 1_000_000
	kib = 1024
)

// A race has some hosts hold files that others want.
type race struct {
	name    string
	hosts   int
	flows   []flow
	files   int // at each source
	size    int64
	contact time.Duration // 0 for as long as it takes
	without []string      // tools that are not made for it

	// A race is on the emulated channel, unless it has a scene for ns-3.
	air   rig.Air
	loss  float64
	scene *scene
}

// A flow is one host's files, and the hosts that want them.
type flow struct {
	source    int
	receivers []int
}

// races lists every race, in the order in which they run.
var races = slices.Concat(airRaces, ns3Races)

// oneToMany has host 0 send to the hosts from 1 up.
func oneToMany(receivers int) []flow { return []flow{{0, hostRange(1, receivers)}} }

func hostRange(first, last int) (hosts []int) {
	for host := first; host <= last; host++ {
		hosts = append(hosts, host)
	}
	return hosts
}

func (r race) isOnWire() bool { return r.scene == nil && r.air == rig.Wire }

func (r race) isAboutFairness() bool { return r.scene != nil && r.scene.bystanders != nil }

func (r race) isSource(host int) bool {
	return slices.ContainsFunc(r.flows, func(f flow) bool { return f.source == host })
}

// receivers returns each host that wants some files, once.
func (r race) receivers() (hosts []int) {
	for _, f := range r.flows {
		hosts = append(hosts, f.receivers...)
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

// sourcesOf returns the hosts whose files a receiver wants.
func (r race) sourcesOf(receiver int) (hosts []int) {
	for _, f := range r.flows {
		if slices.Contains(f.receivers, receiver) {
			hosts = append(hosts, f.source)
		}
	}
	return hosts
}

// chooseRaces returns the races that are named, alone or by their group. The default is the group air.
func chooseRaces(wanted []string) ([]race, error) {
	groups := map[string][]race{"air": airRaces, "ns3": ns3Races}
	if len(wanted) == 0 {
		wanted = []string{"air"}
	}
	var chosen []string
	for _, name := range wanted {
		switch {
		case groups[name] != nil:
			chosen = append(chosen, raceNames(groups[name])...)
		case slices.Contains(raceNames(races), name):
			chosen = append(chosen, name)
		default:
			return nil, fmt.Errorf("unknown race %q: choose air, ns3, or from %v", name, raceNames(races))
		}
	}
	return slices.DeleteFunc(slices.Clone(races), func(r race) bool { return !slices.Contains(chosen, r.name) }), nil
}

func raceNames(races []race) (names []string) {
	for _, r := range races {
		names = append(names, r.name)
	}
	return names
}
