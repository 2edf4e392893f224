package race

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

// Blast returns the best goodput of evenly paced, full packets, measured as Race.NS3 was.
func (r Race) Blast(seed uint64) Goodput {
	g := Goodput{Unicast: newBlast(r, seed, false).best()}
	if !r.Chain {
		g.Broadcast = newBlast(r, seed, true).best()
	}
	return g
}

type blast struct {
	*Scene
	broadcast bool
	flows     []Flow
	sockets   []*world.Socket
	heard     []int // packets, by host
}

func newBlast(r Race, seed uint64, broadcast bool) *blast {
	b := &blast{Scene: r.NewScene(seed), broadcast: broadcast, flows: r.Flows, heard: make([]int, len(r.Places))}
	if r.Links != nil { // hidden sources do best one at a time
		b.flows = r.Flows[:1]
	}
	port := b.Channel.NewPort()
	for i, h := range b.Hosts {
		b.sockets = append(b.sockets, b.Channel.Listen(h, port, func(*world.Host, []byte) {
			b.heard[i]++
			if r.Chain && i+1 < len(b.Hosts) {
				b.sockets[i].Send(b.Hosts[i+1], air.UDPPayload, nil)
			}
		}))
	}
	return b
}

// best floods the air, and then tries paces a little above what got through,
// since less can be more where frames are relayed or collide.
func (b *blast) best() float64 {
	flood, lasts := 3000.0, 3*time.Second
	if b.broadcast {
		flood, lasts = 600, 2*time.Second
	} else if b.Race.Model.Standard == air.N {
		flood = 6000
	}
	if slices.ContainsFunc(b.Race.Places, func(p world.Place) bool { return p.VX != 0 || p.VY != 0 }) {
		goodput, _ := b.step(flood, 0, b.Race.Lasts)
		return goodput
	}
	const warmUp = 700 * time.Millisecond
	best, pace := b.step(flood/float64(len(b.flows)), warmUp, 2*time.Second)
	shares := []float64{1.1}
	if b.Race.Chain || b.Race.Model.AccessPoint {
		shares = append(shares, 1.4)
	}
	for _, share := range shares {
		goodput, _ := b.step(max(pace, 10)*share, warmUp, lasts)
		best = max(best, goodput)
	}
	return best
}

// step has each source offer so many packets a second. It returns the goodput, and
// the packets a second that each source got through.
func (b *blast) step(pace float64, warmUp, lasts time.Duration) (goodput, through float64) {
	b.Up()
	end := b.Elapsed() + warmUp + lasts
	for _, f := range b.flows {
		b.offer(f, time.Duration(1e9/pace), end)
	}
	b.Run(warmUp)
	clear(b.heard)
	b.Run(lasts)
	least, sum, receivers := b.heard[b.flows[0].Receivers[0]], 0, b.Race.receivers()
	for _, host := range receivers {
		least, sum = min(least, b.heard[host]), sum+b.heard[host]
	}
	through = float64(sum) / lasts.Seconds() / float64(len(b.flows))
	if b.broadcast {
		through = float64(slices.Max(b.heard)) / lasts.Seconds() / float64(max(len(b.flows)-1, 1))
	}
	b.Run(b.Race.Model.Lifetime) // the queues drain
	return megabytesPerSecond(int64(least)*air.UDPPayload, lasts), through
}

// offer sends to each receiver in turn. It starts at a random moment, so that sources are out of step.
func (b *blast) offer(f Flow, gap, end time.Duration) {
	sent := 0
	var send func()
	send = func() {
		if b.Elapsed() >= end {
			return
		}
		var to *world.Host
		if b.Race.Chain {
			to = b.Hosts[f.Source+1]
		} else if !b.broadcast {
			to = b.Hosts[f.Receivers[sent%len(f.Receivers)]]
		}
		b.sockets[f.Source].Send(to, air.UDPPayload, nil)
		sent++
		b.AfterFunc(gap, send)
	}
	b.AfterFunc(time.Duration(b.Rand.Int64N(int64(gap))), send)
}
