package main

import (
	"math"
	"slices"
	"time"
)

// A scene is what ns-3 simulates. cxx/wifi.cc has the defaults: 802.11g with fading,
// broadcast at 6 Mbit/s, and the hosts in a ring of 25 m around host 0.
type scene struct {
	flags  []string // of wifi.cc
	places []place
	links  [][2]int // the pairs in range; nil for all

	// relays stand in a line between the source and its receiver. passby's relays
	// subscribe to the files; for other tools they forward IP packets.
	relays []int
	// holders have the source's files from the start. Only passby can draw on them.
	holders []int
	// bystanders are other people, whose ping and TCP flow share the air with the race.
	bystanders *bystanders
}

// A place is where a host stands as the race begins, in meters, and its speed along x, in m/s.
type place struct {
	host        int
	x, y, speed float64
}

type bystanders struct{ from, to int }

const accessPointFlag, standardNFlag = "--ap=1", "--standard=n"

var (
	slowBroadcast = []string{"--broadcast=1"}
	closeRing     = []string{"--distance=12"}
	fastHotspot   = []string{accessPointFlag, "--distance=15"}
	slowHotspot   = slices.Concat(fastHotspot, slowBroadcast)

	passingCar   = []place{{host: 1, x: -120, y: 10, speed: 20}}
	hiddenPlaces = []place{{host: 0, x: -20}, {host: 1}, {host: 2, x: 20}}
)

var ns3Races = []race{
	ns3Race("pair", 1, 12*mb, scene{}),
	ns3Race("pair-jakes", 1, 12*mb, scene{flags: []string{"--fading=jakes"}}),
	ns3Race("n-pair", 1, 30*mb, scene{flags: []string{standardNFlag, "--distance=10"}}),
	ns3Race("n-ap-pair", 1, 16*mb, scene{flags: []string{standardNFlag, accessPointFlag, "--distance=10", "--broadcast=1"}}),
	ns3Race("crowd", 8, 4*mb, scene{places: arc(1, 8, 25)}),
	ns3Race("crowd-ring", 8, 4*mb, scene{}), // opposite receivers hardly hear each other
	ns3Race("crowd-slow", 8, 1_500_000, scene{flags: slowBroadcast, places: arc(1, 8, 25)}),
	ns3Race("near-far", 8, 3*mb, scene{places: slices.Concat(arc(1, 6, 10), arc(7, 8, 42))}),
	ns3Race("ap-pair", 1, 10*mb, scene{flags: slowHotspot}),
	ns3Race("ap-few-1", 4, 2*mb, scene{flags: slowHotspot}),
	ns3Race("ap-crowd-6", 8, 3*mb, scene{flags: fastHotspot}),
	ns3Race("ap-crowd-1", 8, 1_500_000, scene{flags: slowHotspot}),
	{name: "all", hosts: 8, flows: eachToAll(8), files: 1, size: 500_000, scene: &scene{flags: closeRing}},
	driveRace("drive", nil),
	driveRace("drive-slow", slowBroadcast),
	{
		name: "hidden-holders", hosts: 3, flows: oneToMany(1), files: 1, size: 12 * mb,
		scene: &scene{places: hiddenPlaces, links: lineLinks(3), holders: []int{2}},
	},
	{
		name: "hidden-publishers", hosts: 3, flows: []flow{{0, []int{1}}, {2, []int{1}}}, files: 1, size: 5 * mb,
		scene: &scene{places: hiddenPlaces, links: lineLinks(3)},
	},
	{
		name: "chain", hosts: 5, flows: []flow{{0, []int{4}}}, files: 1, size: 3 * mb,
		scene: &scene{places: line(5, 20), links: lineLinks(5), relays: hostRange(1, 3)},
	},
	fairnessRace("fair-others", 1, 256*kib, closeRing, bystanders{2, 3}),
	fairnessRace("fair-same", 1, 256*kib, closeRing, bystanders{0, 2}), // from the sender's own host
	fairnessRace("fair-ap", 1, 256*kib, slowHotspot, bystanders{2, 3}),
	fairnessRace("fair-ap-crowd", 8, 64*kib, slowHotspot, bystanders{9, 10}),
}

func ns3Race(name string, receivers int, size int64, s scene) race {
	return race{name: name, hosts: receivers + 1, flows: oneToMany(receivers), files: 1, size: size, scene: &s}
}

// driveRace has the receiver pass the source in a car, which is too short a time for all the files.
func driveRace(name string, flags []string) race {
	r := ns3Race(name, 1, 64*kib, scene{flags: flags, places: passingCar})
	r.files, r.contact = 400, 12*time.Second
	return r
}

// fairnessRace has enough files to keep the racer busy while the bystanders use the air.
func fairnessRace(name string, receivers int, size int64, flags []string, b bystanders) race {
	r := ns3Race(name, receivers, size, scene{flags: flags, bystanders: &b})
	r.hosts, r.files, r.contact = b.to+1, 100, 10*time.Second
	return r
}

func eachToAll(hosts int) (flows []flow) {
	for source := range hosts {
		flows = append(flows, flow{source, slices.Delete(hostRange(0, hosts-1), source, source+1)})
	}
	return flows
}

// arc is a quarter circle, so that its hosts hear each other about as well as they hear the center.
func arc(first, last int, radius float64) (places []place) {
	hosts := hostRange(first, last)
	for i, host := range hosts {
		sin, cos := math.Sincos(math.Pi / 2 * float64(i) / float64(len(hosts)))
		places = append(places, place{host: host, x: radius * cos, y: radius * sin})
	}
	return places
}

func line(hosts int, spacing float64) (places []place) {
	for host := range hosts {
		places = append(places, place{host: host, x: spacing * float64(host)})
	}
	return places
}

// lineLinks lets each host hear only the one before and the one after it.
func lineLinks(hosts int) (links [][2]int) {
	for host := range hosts - 1 {
		links = append(links, [2]int{host, host + 1})
	}
	return links
}

func (s *scene) hasMovement() bool {
	return slices.ContainsFunc(s.places, func(p place) bool { return p.speed != 0 })
}

// hasSecondHop reports whether frames cross the air more than once.
func (s *scene) hasSecondHop() bool {
	return len(s.relays) > 0 || slices.Contains(s.flags, accessPointFlag)
}
