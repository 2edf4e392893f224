package chaos

import (
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/rogue"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// A network says who hears whom, and holds the neighbors that misbehave.
type network struct {
	*scene
	air    *world.Channel
	joined func(a, b int) bool // the topology, by the nodes' numbers
	side   []bool              // of a partition; nil without one
	cut    map[[2]int]bool     // links that are down one way
	// Until then a rogue drowns out the honest nodes.
	jammedUntil time.Duration
	rogues      []func(data []byte, frame messages.Frame)
}

func newNetwork(s *scene) *network {
	w := &network{scene: s, air: s.NewChannel(s.plan.model), cut: map[[2]int]bool{}}
	w.air.Info.MTU, w.air.Info.Unicast = s.plan.mtu, s.chance(0.8)
	w.air.Loss = w.loss
	w.pickTopology(s.plan.nodes)
	return w
}

func (w *network) pickTopology(n int) {
	parent := make([]int, n)
	for i := 1; i < n; i++ {
		parent[i] = w.rng.IntN(i)
	}
	name := oneOf(w.rng, "room", "room", "line", "ring", "star", "tree")
	w.tell("the nodes form a %s", name)
	w.joined = map[string]func(a, b int) bool{
		"room": func(_, _ int) bool { return true },
		"line": func(a, b int) bool { return a-b == 1 || b-a == 1 },
		"ring": func(a, b int) bool { return (a+1)%n == b || (b+1)%n == a },
		"star": func(a, b int) bool { return a == 0 || b == 0 },
		"tree": func(a, b int) bool { return parent[a] == b || parent[b] == a },
	}[name]
}

// number returns a host's place among the nodes, or -1 for a rogue.
func (w *network) number(h *world.Host) int {
	return slices.IndexFunc(w.nodes, func(n *node) bool { return n.host == h })
}

func (w *network) loss(from, to *world.Host) float64 {
	a, b := w.number(from), w.number(to)
	honest := a >= 0 && b >= 0
	switch {
	case honest && !w.joined(a, b):
		return 1
	case !w.stormy:
		return 0
	case honest && w.Elapsed() < w.jammedUntil:
		return 1
	case honest && (w.cut[[2]int{a, b}] || w.side != nil && w.side[a] != w.side[b]):
		return 1
	}
	return w.weather.loss
}

// connect adds the rogues, and shows them and see every frame of an honest node.
func (w *network) connect(see func(from *node, data []byte, frame messages.Frame)) {
	if w.weather.rogue {
		w.addRogue()
	}
	if w.plan.spoiler {
		w.addSpoiler()
	}
	w.air.Tap = func(tx world.Transmission) {
		from := w.number(tx.From)
		if from < 0 {
			return
		}
		frame, err := messages.ParseFrame(tx.Data)
		if err != nil {
			w.fail("%s sent a malformed frame: %v", w.nodes[from].name, err)
		}
		see(w.nodes[from], tx.Data, frame)
		for _, hear := range w.rogues {
			if w.stormy {
				hear(tx.Data, frame)
			}
		}
	}
}

func (w *network) addRogue() {
	trick := oneOf(w.rng, rogue.WrongBlocks, oneOf(w.rng, rogue.Tricks...))
	bad := rogue.New(trick, oneOf(w.rng, rogue.Guises...), w.plan.mtu, w.rng.Uint64())
	w.tell("a neighbor sends %s under %s", bad.Trick, bad.Guise)
	w.events[string(trick)]++
	send, left := w.newSender(), 300
	if trick == rogue.Listings { // every node checks the signature of each
		left = 30
	}
	w.rogues = append(w.rogues, func(heard []byte, _ messages.Frame) {
		if left == 0 {
			return
		}
		bad.Hear(heard)
		if w.chance(0.7) {
			return
		}
		if data := bad.Next(w.Now()); data != nil {
			left--
			send(data)
		}
	})
}

func (w *network) addSpoiler() {
	spoiler, send := rogue.NewSpoiler(w.plan.mtu, w.rng.Uint64()), w.newSender()
	w.rogues = append(w.rogues, func(_ []byte, heard messages.Frame) {
		frames := spoiler.Answer(heard)
		if len(frames) > 0 {
			w.events["spoiled update"]++
			// The wrong chunks must be whole before their hashes come.
			airtime := float64(len(frames)*w.plan.mtu*8) / w.plan.model.BroadcastMbit * float64(time.Microsecond)
			w.jammedUntil = w.Elapsed() + time.Duration(1.5*airtime)
			w.tell("a neighbor sends %d wrong blocks of an update", len(frames))
		}
		for _, data := range frames {
			send(data)
		}
	})
}

// newSender returns a function that broadcasts from a radio of its own.
func (w *network) newSender() func(data []byte) {
	link := w.NewHost(w.air).Radios()[0]
	return func(data []byte) {
		w.AfterFunc(0, func() { w.must(link.Send([]radio.Frame{{Data: data}})) })
	}
}

// togglePartition parts the nodes into two sides, or joins them again.
func (w *network) togglePartition() {
	if w.side != nil {
		w.side = nil
	} else {
		for range w.nodes {
			w.side = append(w.side, w.chance(0.5))
		}
		w.events["partition"]++
	}
	w.tell("the sides are %v", w.side)
}

// toggleLink takes one link down in one direction, or brings it back.
func (w *network) toggleLink() {
	link := [2]int{w.rng.IntN(len(w.nodes)), w.rng.IntN(len(w.nodes))}
	w.cut[link] = !w.cut[link]
	w.note("one-way link", w.nodes[link[0]], fmt.Sprint("to ", w.nodes[link[1]].name, ": ", w.cut[link]), nil)
}
