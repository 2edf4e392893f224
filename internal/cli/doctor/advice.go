package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/udp"
)

// poorQuality is the share of beacons below which a transfer is much slowed.
const poorQuality = 0.5

const isolation = "An access point may isolate its clients: turn that off, or use a hotspot or a cable."

var firewall = fmt.Sprintf("let in UDP from the local network, on port %d and for unicast on any", udp.DefaultPort)

// ifAlone is what to try on a radio that hears nobody.
var ifAlone = map[radio.Kind]string{
	radio.UDP: "The other node must be running, on the same network and port. This machine's firewall must " + firewall + ". " +
		isolation + " If only broadcast is blocked, give each node neighbor=ADDRESS, or use tcp.",
	radio.UDP6:      "The other node must be running, on the same link and port, with IPv6 on. This machine's firewall must " + firewall + ". " + isolation,
	radio.Ether:     "The other node must be running, on the same link, and use ether too. " + isolation,
	radio.TCP:       "The connection is up, so check that what listens there is passby.",
	radio.TCPListen: "The other node needs --radio tcp:HOST:PORT, and any firewall or router must let that port through.",
	radio.KISS: "Check that the modem is in KISS mode, that baud= is its serial speed, and that both modems have the same frequency " +
		"and settings. Beacons are slow here, so try --listen 1m.",
}

// Advise sets Advice from the rest of the report.
func (r *Report) Advise() {
	r.Advice = []string{}
	say := func(format string, values ...any) { r.Advice = append(r.Advice, fmt.Sprintf(format, values...)) }
	if r.Failure != "" {
		say("No node can start: %s.", r.Failure)
	}
	var advised []radio.Kind
	for _, name := range r.Radios {
		kind, _, _ := strings.Cut(name, ":")
		if why := r.Down[name]; why != "" {
			say("%s is off the air: %s.", name, why)
		} else if next := ifAlone[radio.Kind(kind)]; len(r.Neighbors) == 0 && !slices.Contains(advised, radio.Kind(kind)) {
			advised = append(advised, radio.Kind(kind))
			say("I hear nobody on %s. %s", name, next)
		}
	}
	for _, n := range r.Neighbors {
		switch {
		case n.HearsUs == nil:
			say("I hear %s on %s, but it has not said whether it hears me: try again with a longer --listen.", n.ID, n.Radio)
		case !*n.HearsUs:
			say("I hear %s on %s, but it does not hear me. %s", n.ID, n.Radio, ifUnheard(n))
		case n.Quality > 0 && n.Quality < poorQuality:
			say("Only %.0f%% of the beacons of %s come through on %s: move closer, or change channel.", 100*n.Quality, n.ID, n.Radio)
		}
	}
	c := r.Counters
	if strange := c.ForeignFrames + c.MalformedFrames; len(r.Neighbors) == 0 && c.RefusedFrames > 0 {
		say("%d frames came that this network key does not open: give every node the same key.", c.RefusedFrames)
	} else if len(r.Neighbors) == 0 && strange > 0 {
		say("%d frames came that could not be read: the sender may have a network key, or another version of passby.", strange)
	}
	if c.BufferDrops > c.FramesReceived/100 {
		say("%d frames were lost in a full socket buffer: on Linux, raise net.core.rmem_max to 4194304.", c.BufferDrops)
	}
	if r.KeyIsExposed {
		say("Every user of this machine can read the file of the network key: chmod 600 it.")
	}
}

func ifUnheard(n actors.Neighbor) string {
	switch kind, _, _ := strings.Cut(n.Radio, ":"); radio.Kind(kind) {
	case radio.UDP, radio.UDP6:
		return "Its firewall must " + firewall + "; if it has neighbor= options, they must name this machine."
	case radio.KISS:
		return "Check this modem's transmitter and antenna, and raise txdelay=."
	}
	return "Move closer, and run `passby doctor` there."
}
