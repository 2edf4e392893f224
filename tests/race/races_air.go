package main

import (
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/tests/rig"
)

// udpcast and NORM only broadcast, which is no way to reach one receiver on WiFi.
// rsync and Syncthing send each receiver a copy of its own.
var airRaces = []race{
	passRace("pass-flat", rig.Flat, 0.3),
	passRace("pass-wifi", rig.WiFi, 0.1),
	airRace("pair-flat", rig.Flat, 0.1, 1, 1, 16*mb),
	airRace("pair-wifi", rig.WiFi, 0.1, 1, 1, 32*mb, "udpcast", "norm"),
	airRace("small-wifi", rig.WiFi, 0.1, 1, 2000, 4*kib),
	airRace("few-wifi", rig.WiFi, 0.1, 3, 1, 8*mb),
	airRace("crowd-wifi", rig.WiFi, 0.1, 16, 1, 8*mb),
	airRace("crowd-10", rig.Flat, 0.1, 16, 1, 16*mb, "rsync", "syncthing"),
	airRace("crowd-30", rig.Flat, 0.3, 16, 1, 16*mb, "rsync", "syncthing"),
	airRace("crowd-100", rig.WiFi, 0.1, 100, 1, 4*mb, "rsync", "syncthing"),
	airRace("slow-16", air.Slow, 0.1, 16, 1, 2*mb),
	passRace("hotspot-pass", air.Hotspot, 0.1),
	airRace("hotspot-4", air.Hotspot, 0.1, 4, 1, 4*mb),
	airRace("hotspot-30", air.Hotspot, 0.1, 30, 1, 2*mb),
	airRace("sleepy-16", air.Sleepy, 0.1, 16, 1, 6*mb),
	airRace("wire", rig.Wire, 0, 1, 1, 1000*mb, "norm"), // NORM must be told a rate, and a wire has none
}

func airRace(name string, model rig.Air, loss float64, receivers, files int, size int64, without ...string) race {
	return race{
		name: name, air: model, loss: loss, hosts: receivers + 1, flows: oneToMany(receivers),
		files: files, size: size, without: without,
	}
}

// passRace offers one receiver more files than fit a contact of two seconds.
func passRace(name string, model rig.Air, loss float64) race {
	r := airRace(name, model, loss, 1, 200, 64*kib)
	r.contact = 2 * time.Second
	return r
}
