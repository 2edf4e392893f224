package chaos

import (
	"fmt"
	"math"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/rogue"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
)

// weather is a seed's fault rates. Each is zero for half of the seeds, since
// faults that are always there hide those that need calm.
type weather struct {
	length time.Duration
	loss   float64
	radio  fault.Spec
	// For each message and each access.
	panics, diskErrors float64
	// For each step of the storm.
	partitions, oneWay, restarts, powerCuts, clockJumps, rot float64
}

func (r *run) rate(least, most float64) float64 {
	if r.chance(0.5) {
		return 0
	}
	return least * math.Pow(most/least, r.rng.Float64())
}

func (r *run) pickWeather() weather {
	return weather{
		length: time.Duration(4+r.rng.IntN(9)) * time.Second, loss: r.rate(0.02, 0.6),
		radio: fault.Spec{
			Duplicate: r.rate(0.01, 0.3), Reorder: r.rate(0.01, 0.5), Corrupt: r.rate(0.005, 0.1),
			Jitter: time.Duration(r.rate(1e6, 5e7)),
		},
		panics: r.rate(0.0005, 0.05), diskErrors: r.rate(0.001, 0.1),
		partitions: r.rate(0.05, 0.3), oneWay: r.rate(0.05, 0.3), restarts: r.rate(0.03, 0.3),
		powerCuts: r.rate(0.03, 0.3), clockJumps: r.rate(0.03, 0.3), rot: r.rate(0.03, 0.3),
	}
}

// links says who hears whom.
type links struct {
	joined func(a, b int) bool // the topology
	side   []bool              // of a partition; nil without one
	cut    map[[2]int]bool     // one way
}

func (r *run) pickTopology(n int) (string, func(a, b int) bool) {
	parent := make([]int, n)
	for i := 1; i < n; i++ {
		parent[i] = r.rng.IntN(i)
	}
	switch name := oneOf(r.rng, "room", "room", "line", "ring", "star", "tree"); name {
	case "line":
		return name, func(a, b int) bool { return a-b == 1 || b-a == 1 }
	case "ring":
		return name, func(a, b int) bool { return (a+1)%n == b || (b+1)%n == a }
	case "star":
		return name, func(a, b int) bool { return a == 0 || b == 0 }
	case "tree":
		return name, func(a, b int) bool { return parent[a] == b || parent[b] == a }
	default:
		return name, func(_, _ int) bool { return true }
	}
}

func (r *run) build() {
	r.weather = r.pickWeather()
	r.air = r.NewChannel(oneOf(r.rng, air.Flat, air.WiFi))
	r.air.Info.MTU = oneOf(r.rng, air.UDPPayload, air.UDPPayload, 250)
	r.air.Info.Unicast = r.chance(0.8)
	settings := config.Default()
	settings.Radios, settings.Repair = nil, r.chance(0.85)
	settings.ChunkSize = oneOf(r.rng, 256, 2048, 8192, 0)
	settings.Strategy = oneOf(r.rng, config.PACS, config.PACS, config.Sequential, config.Random)
	settings.Pairwise = oneOf(r.rng, 0, 0, 0, 0, time.Second)
	settings.ReclaimAfter = oneOf(r.rng, settings.ReclaimAfter, 2*time.Second)
	count := 2 + r.rng.IntN(5)
	topology, joined := r.pickTopology(count)
	r.links = links{joined: joined, cut: map[[2]int]bool{}}
	r.tell("%d nodes in a %s, MTU %d, chunks of %d; %+v", count, topology, r.air.Info.MTU, settings.ChunkSize, r.weather)
	numbers := map[*world.Host]int{}
	for i := range count {
		numbers[r.addNode(settings).Host] = i
	}
	r.air.Loss = func(from, to *world.Host) float64 {
		a, honestFrom := numbers[from]
		b, honestTo := numbers[to]
		l := &r.links
		switch {
		case honestFrom && honestTo && !l.joined(a, b):
			return 1
		case !r.stormy:
			return 0
		case honestFrom && honestTo && (l.cut[[2]int{a, b}] || l.side != nil && l.side[a] != l.side[b]):
			return 1
		}
		return r.weather.loss
	}
	hear := r.addRogue()
	r.air.Tap = func(tx world.Transmission) {
		_, _ = r.frames.Write(tx.Data[max(len(tx.Data)-4, 0):]) // its checksum; a hash never fails
		if i, honest := numbers[tx.From]; honest {
			r.checkFrame(r.nodes[i], tx.Data)
			hear(tx.Data)
		}
	}
	r.truth = newTruth()
	for i := range 1 + r.rng.IntN(3) {
		r.addChannel(fmt.Sprint("channel", i), oneOf(r.rng, r.nodes...))
	}
	for _, n := range r.nodes {
		r.boot(n)
	}
}

// addRogue may add a misbehaving neighbor, and returns what shows it a frame.
func (r *run) addRogue() (hear func([]byte)) {
	if r.chance(0.5) {
		return func([]byte) {}
	}
	trick := oneOf(r.rng, rogue.WrongBlocks, oneOf(r.rng, rogue.Tricks...))
	bad := rogue.New(trick, oneOf(r.rng, rogue.Guises...), r.air.Info.MTU, r.rng.Uint64())
	r.tell("a neighbor sends %s under %s", bad.Trick, bad.Guise)
	r.events[string(trick)]++
	link, left := r.NewHost(r.air).Radios()[0], 300
	if trick == rogue.Listings { // every node checks the signature of each
		left = 30
	}
	return func(frame []byte) {
		if !r.stormy || left == 0 {
			return
		}
		if bad.Hear(frame); r.chance(0.7) {
			return
		}
		if data := bad.Next(r.Now()); data != nil {
			left--
			r.AfterFunc(0, func() { _ = link.Send([]radio.Frame{{Data: data}}) }) // it fits the MTU
		}
	}
}

// strike is one step of the storm.
func (r *run) strike() {
	w, l := &r.weather, &r.links
	if r.chance(w.partitions) {
		if was := l.side; was != nil {
			l.side = nil
		} else {
			for range r.nodes {
				l.side = append(l.side, r.chance(0.5))
			}
			r.events["partition"]++
		}
		r.tell("the sides are %v", l.side)
	}
	if r.chance(w.oneWay) {
		link := [2]int{r.rng.IntN(len(r.nodes)), r.rng.IntN(len(r.nodes))}
		l.cut[link] = !l.cut[link]
		r.note("one-way link", r.nodes[link[0]], fmt.Sprint("to ", r.nodes[link[1]].name, ": ", l.cut[link]), nil)
	}
	n := oneOf(r.rng, r.nodes...)
	switch {
	case n.Node == nil:
		r.boot(n)
	case r.chance(w.powerCuts):
		r.cutPower(n)
	case r.chance(w.restarts):
		r.note("restart", n, "", nil)
		r.stop(n)
	case r.chance(w.clockJumps):
		r.jump(n, oneOf(r.rng, -3*time.Second, -50*time.Millisecond, time.Second, time.Minute, 30*time.Hour))
	case r.chance(w.rot) && !r.publishes(n) && n.disk.Rot(r.rng.Uint()): // a publisher may hold the only copy
		n.rotten = true
		r.note("flipped bits", n, "", nil)
	}
}

func (r *run) jump(n *node, by time.Duration) {
	n.Clock.Ahead += by
	r.note("clock jump", n, by.String(), nil)
}
