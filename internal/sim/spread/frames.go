package spread

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// frames is the frame engine: a real node for each simulated one, on a modelled channel.
type frames struct {
	*run
	world   *world.World
	space   *air.Space
	hosts   []*world.Host
	file    *file
	rng     *rand.Rand
	startAt time.Duration // on the world's clock

	have     []*bitset.BitSet
	faded    []bool               // each receiver, and last the access point, is in a burst of loss
	starting map[[2]int32]float64 // when each contact began, until it has passed wanted data
	heard    int64
	wanted   int64
	killing  bool
}

func newFrames(ctx context.Context, r *run) (engine, error) {
	e := &frames{run: r, rng: r.stream(engineStream), faded: make([]bool, len(r.nodes)+1), starting: map[[2]int32]float64{}}
	e.world = world.NewWorld(e.rng.Uint64())
	var channel *world.Channel
	channel, e.space = e.world.NewSpace(r.AirModel(), r.stream(airStream).Uint64(), e.landed)
	e.space.Lost, e.space.Distance, e.space.Collisions, channel.Info.MTU = e.lost, e.distance, r.Collisions, r.MTU
	if r.Faults.Outage > 0 && r.Faults.Loss > 0 {
		e.space.Loss = func(_, _ int) float64 { return r.Faults.Loss }
	}
	if r.StateRate {
		channel.Info.Rate, channel.Info.Overhead = max(r.Rate, r.BroadcastRate), channel.Headers
	}
	var err error
	if e.file, err = publish(ctx, e.world, r.Scenario, e.rng); err != nil {
		return nil, err
	}
	for i := range int32(len(r.nodes)) {
		h := e.world.NewHost(channel)
		h.Config, h.Share = r.Node, func(data []byte) []byte { return e.share(i, data) }
		h.Config.Strategy, h.Config.Radios = config.Strategy(r.Strategy), nil
		if r.Faults.ActorKills > 0 {
			h.Sabotage = func(string) bool { return e.killing && e.rng.Float64() < r.Faults.ActorKills }
		}
		e.hosts, e.have = append(e.hosts, h), append(e.have, bitset.New(uint(r.chunks)))
	}
	for node, chunk := range r.roles.given {
		e.have[node].Set(uint(chunk))
	}
	for i, h := range e.hosts {
		if err := e.file.startHost(ctx, h, e.have[i]); err != nil {
			return nil, err
		}
	}
	e.startAt, e.killing = e.world.Elapsed(), true
	return e, nil
}

func (e *frames) clock() float64 { return (e.world.Elapsed() - e.startAt).Seconds() }

func (e *frames) advance(t float64) {
	// Stopping a node whose actors are down takes time, so the clock may be ahead.
	if d := e.startAt + time.Duration(t*1e9) - e.world.Elapsed(); d > 0 {
		e.world.Run(d)
	}
}

func pairOf(a, b int32) [2]int32 { return [2]int32{min(a, b), max(a, b)} }

func (e *frames) link(a, b int32, up bool) {
	if !e.deaf(a, b) {
		e.space.Link(int(a), int(b), up)
	}
	if !e.deaf(b, a) {
		e.space.Link(int(b), int(a), up)
	}
	if up {
		e.starting[pairOf(a, b)] = e.clock()
	} else {
		delete(e.starting, pairOf(a, b))
	}
}

func (e *frames) power(node int32, on bool) error {
	e.killing = false
	defer func() { e.killing = true }()
	h := e.hosts[node]
	if on {
		return h.Start()
	}
	e.count(h)
	defer e.space.Silence(int(node))
	return h.Stop()
}

func (e *frames) count(h *world.Host) {
	if h.Node != nil {
		c := h.Counters()
		e.ActorRestarts, e.WrongChunks = e.ActorRestarts+c.ActorRestarts, e.WrongChunks+c.WrongChunks
	}
}

// lost draws bursts for each receiver as radio/fault does, but for each try, so that retries meet them too.
func (e *frames) lost(from, to int) bool {
	happens := func(chance float64) bool { return chance > 0 && e.rng.Float64() < chance }
	faded := &e.faded[len(e.nodes)]
	if to != air.AccessPoint {
		faded = &e.faded[to]
	}
	switch f := &e.Faults; {
	case f.Outage > 0: // the space draws those
	case f.Burst == 0:
		*faded = happens(f.Loss)
	case *faded:
		*faded = !happens(1 / f.Burst)
	default:
		*faded = happens(f.Loss / (1 - f.Loss) / f.Burst)
	}
	return *faded || e.Fade > 0 && !e.AccessPoint && happens(e.fading(int32(from), int32(to), e.clock()))
}

// distance has the first source carry the access point, as with a phone's hotspot.
func (e *frames) distance(a, b int) float64 {
	p, hasA := e.crowd.Place(max(a, 0), e.clock())
	q, hasB := e.crowd.Place(max(b, 0), e.clock())
	if !hasA || !hasB {
		return math.Inf(1)
	}
	return p.Distance(q)
}

func (e *frames) landed(f air.Frame, hearers []int) []byte {
	e.heard++
	frame, err := messages.ParseFrame(f.Data)
	if err != nil {
		return f.Data // its hearers will count it
	}
	if e.roles.corrupts(int32(f.From)) {
		return corrupt(frame, e.rng)
	}
	carried := false
	for _, to := range hearers {
		if e.wants(to, frame) {
			carried = true
			e.passed(int32(f.From), int32(to), f.Airtime.Seconds())
		}
	}
	if carried {
		e.wanted++
	}
	return f.Data
}

// corrupt spoils a frame's blocks, and makes its checksum right again.
func corrupt(f messages.Frame, rng *rand.Rand) []byte {
	for _, m := range f.Messages {
		if b, ok := m.(*messages.Block); ok {
			b.Data[0] ^= byte(1 + rng.IntN(255))
		}
	}
	return f.Append(nil)
}

func (e *frames) wants(node int, f messages.Frame) bool {
	for _, m := range f.Messages {
		if b, ok := m.(*messages.Block); ok && int(b.Chunk) < e.chunks && !e.have[node].Test(uint(b.Chunk)) {
			return true
		}
	}
	return false
}

func (e *frames) passed(from, to int32, airtime float64) {
	now := e.clock()
	if e.First == Never && e.nodes[to].target {
		e.mark(now)
		e.open(max(now-airtime, 0))
	}
	e.used(airtime)
	if since, ok := e.starting[pairOf(from, to)]; ok {
		e.startedUp(max(now-airtime-since, 0))
		delete(e.starting, pairOf(from, to))
	}
}

// share is handed what a node is about to store. Only the store can say whether it then holds the chunk.
func (e *frames) share(node int32, data []byte) []byte {
	chunk, shared := e.file.find(data)
	if shared == nil {
		return data
	}
	e.world.AfterFunc(0, func() {
		if _, err := e.hosts[node].Store.Chunk(e.file.tag, messages.ChunkIndex(chunk)); err == nil && !e.have[node].Test(uint(chunk)) {
			e.have[node].Set(uint(chunk))
			e.gain(e.clock(), e.clock(), node, chunk)
		}
	})
	return shared
}

// close leaves the nodes to the garbage collector: in virtual time they hold nothing else.
func (e *frames) close() {
	for _, h := range e.hosts {
		e.count(h)
	}
	total := air.Total(e.space.Ledgers)
	e.Frames, e.Bytes, e.Airtime = int64(total.Broadcasts+total.Unicasts), total.Bytes, total.Airtime
	e.FrameEfficiency = ratio(e.wanted, e.heard)
	e.note(e.Airtime, int32(e.Frames), int32(e.Bytes))
}
