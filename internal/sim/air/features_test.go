package air

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
)

const ms = time.Millisecond

// With these, a frame of msSize takes 1 ms.
const msSize = 900

var msModel = Model{UnicastMbit: 8, BroadcastMbit: 8, Tries: 7}

func changed(m Model, change func(*Model)) Model {
	change(&m)
	return m
}

// A room is a Medium or a Space in which all hear all.
type room struct {
	*stage.Virtual
	send     func(Frame)
	setModel func(Model)
	ledger   func() Ledger
	landed   []landing
}

type newRoom func(model Model, stations int, loss float64) *room

func (r *room) land(f Frame, hearers []int) {
	r.landed = append(r.landed, landing{f, slices.Clone(hearers), r.Elapsed()})
}

func mediumRoom(model Model, stations int, loss float64) *room {
	r, m, stop := new(room), newMedium(model, loss, stations, 1), func() {}
	_, r.Virtual = stage.NewVirtual()
	var advance func()
	advance = func() {
		stop()
		if next, more := m.Advance(r.Now(), r.land); more {
			stop = r.AfterFunc(next.Sub(r.Now()), advance)
		}
	}
	r.send = func(f Frame) { m.Send(f, r.Now()); advance() }
	r.setModel, r.ledger = m.SetModel, func() Ledger { return Total(m.Ledgers) }
	return r
}

func spaceRoom(model Model, stations int, loss float64) *room {
	r, s := newSpaceRoom(model, stations)
	s.Loss = func(_, _ int) float64 { return loss }
	return r
}

func newSpaceRoom(model Model, stations int) (*room, *Space) {
	r := new(room)
	_, r.Virtual = stage.NewVirtual()
	s := NewSpace(model, 1, r)
	s.Landed, s.Collisions, s.Distance = r.land, true, func(_, _ int) float64 { return 25 }
	for a := range stations {
		s.Join()
		for b := range a {
			s.Link(a, b, true)
			s.Link(b, a, true)
		}
	}
	r.send, r.setModel, r.ledger = s.Send, s.SetModel, func() Ledger { return Total(s.Ledgers) }
	return r, s
}

func inBoth(t *testing.T, test func(t *testing.T, open newRoom)) {
	t.Run("medium", func(t *testing.T) { test(t, mediumRoom) })
	t.Run("space", func(t *testing.T) { test(t, spaceRoom) })
}

// burst sends frames that are numbered by their Port.
func (r *room) burst(from, to, count int) {
	for i := range count {
		r.send(Frame{From: from, To: to, Size: msSize, Port: i})
	}
}

func (r *room) heard() []landing {
	return slices.DeleteFunc(slices.Clone(r.landed), func(l landing) bool { return len(l.hearers) == 0 })
}

func TestWhenFramesLand(t *testing.T) {
	const us = time.Microsecond
	for name, c := range map[string]struct {
		change func(*Model)
		want   []time.Duration // of five frames; the rest are dropped
	}{
		"overhead":      {func(m *Model) { m.Overhead = 1100 * us }, []time.Duration{2 * ms, 4 * ms, 6 * ms, 8 * ms, 10 * ms}},
		"delay":         {func(m *Model) { m.Delay = 10 * ms }, []time.Duration{11 * ms, 12 * ms, 13 * ms, 14 * ms, 15 * ms}},
		"queue":         {func(m *Model) { m.Queue = 2 }, []time.Duration{ms, 2 * ms, 3 * ms}},
		"lifetime":      {func(m *Model) { m.Lifetime = 1500 * us }, []time.Duration{ms, 2 * ms}},
		"back-pressure": {func(m *Model) { m.Queue, m.BackPressure, m.Lifetime = 1, true, 1500*us }, []time.Duration{ms, 2 * ms, 3 * ms, 4 * ms, 5 * ms}},
		"aggregate":     {func(m *Model) { m.Aggregate = 3 }, []time.Duration{ms, 3800 * us, 3800 * us, 3800 * us, 4800 * us}},
		"4 ms at most":  {func(m *Model) { m.Aggregate, m.UnicastMbit = 9, 4 }, []time.Duration{1900 * us, 5600 * us, 5600 * us, 9300 * us, 9300 * us}},
		"access point":  {func(m *Model) { m.AccessPoint = true }, []time.Duration{2 * ms, 4 * ms, 6 * ms, 8 * ms, 10 * ms}},
	} {
		t.Run(name, func(t *testing.T) {
			inBoth(t, func(t *testing.T, open newRoom) {
				r := open(changed(msModel, c.change), 2, 0)
				r.burst(0, 1, 5)
				r.Run(time.Second)
				var got []time.Duration
				for _, l := range r.heard() {
					got = append(got, l.at)
				}
				if drops := r.ledger().QueueDrops; !slices.Equal(got, c.want) || drops != 5-len(c.want) {
					t.Errorf("they landed at %v, and %d were dropped; want %v", got, drops, c.want)
				}
			})
		})
	}
}

func TestUnicastsOvertakeTheNewestHeldBroadcasts(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		r := open(changed(msModel, func(m *Model) { m.AccessPoint, m.DTIM = true, time.Second }), 3, 0)
		r.burst(0, Everyone, heldBroadcasts+10)
		r.burst(0, 1, 1)
		r.Run(2 * time.Second)
		got := r.heard()
		if len(got) != heldBroadcasts+1 || got[0].To != 1 || got[1].Port != 10 || got[1].at != time.Second+ms || !slices.Equal(got[1].hearers, []int{1, 2}) {
			t.Errorf("%d landed, first %+v", len(got), got[:2])
		}
	})
}

func TestAnAccessPointsQueueOverflowsDespiteBackPressure(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		r := open(changed(msModel, func(m *Model) { m.AccessPoint, m.BackPressure, m.Queue = true, true, 10 }), 3, 0)
		r.burst(0, 2, 100)
		r.burst(1, 2, 100) // two turns up for each turn down
		r.Run(time.Second)
		if drops := r.ledger().QueueDrops; drops < 85 || drops > 95 {
			t.Errorf("%d of 200 frames were dropped", drops)
		}
	})
}

// Bianchi's model of 802.11 gives the share of the tries that collide when every station always has a frame.
func TestCollisionsAreAsCommonAsBianchiSays(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		for stations, want := range map[int]float64{2: 0.105, 5: 0.272, 10: 0.384} {
			r := open(changed(msModel, func(m *Model) { m.Backoff, m.Queue = true, 5000 }), stations, 0)
			for from := range stations {
				r.burst(from, (from+1)%stations, 5000)
			}
			r.Run(5 * time.Second)
			if got := 1 - float64(len(r.heard()))*ms.Seconds()/r.ledger().Airtime; math.Abs(got-want) > 0.03 {
				t.Errorf("among %d stations, %.3f of the tries collided; want %.3f", stations, got, want)
			}
		}
	})
}

func TestOutagesKeepTheMeanLossAndHaveTheirLength(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		const frames = 100_000
		r := open(changed(msModel, func(m *Model) { m.Burst, m.Queue = 30*ms, frames }), 2, 0.25)
		r.burst(0, Everyone, frames)
		r.Run(time.Hour)
		outages, next := 0, 0
		for _, l := range r.heard() {
			if l.Port != next {
				outages++
			}
			next = l.Port + 1
		}
		lost := float64(frames - len(r.heard()))
		if share, length := lost/frames, lost/float64(outages); math.Abs(share-0.25) > 0.025 || math.Abs(length-30) > 3 {
			t.Errorf("%.3f were lost, in outages of %.1f ms", share, length)
		}
	})
}

func TestRatesChangeInMidRun(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		r := open(msModel, 2, 0)
		r.burst(0, 1, 2)
		r.setModel(changed(msModel, func(m *Model) { m.UnicastMbit = 0.8 }))
		r.Run(time.Second)
		if got := r.heard(); got[0].at != ms || got[1].Airtime != 9100*time.Microsecond {
			t.Errorf("landed %+v", got)
		}
	})
}

func TestEveryFrameLandsInOrderOrIsCountedAsDropped(t *testing.T) {
	inBoth(t, func(t *testing.T, open newRoom) {
		for seed := range uint64(150) {
			const sent = 1000
			random := rand.New(rand.NewPCG(seed, 0))
			first := randomModel(random)
			r := open(first, 4, 0.3)
			for i := range sent {
				r.Run(time.Duration(random.IntN(800)) * time.Microsecond)
				r.send(Frame{From: random.IntN(4), To: random.IntN(5) - 1, Size: 50 + random.IntN(1400), Port: i + 1})
				if random.IntN(300) == 0 {
					next := randomModel(random)
					next.AccessPoint, next.DTIM, next.Delay = first.AccessPoint, first.DTIM, first.Delay
					r.setModel(next)
				}
			}
			r.Run(time.Hour)
			if dropped := r.ledger().QueueDrops; len(r.landed)+dropped != sent {
				t.Fatalf("seed %d: of %d frames, %d landed and %d were dropped", seed, sent, len(r.landed), dropped)
			}
			last := map[[2]int]int{}
			for _, l := range r.heard() {
				flow := [2]int{l.From, l.To}
				if l.Port <= last[flow] || slices.Contains(l.hearers, l.From) {
					t.Fatalf("seed %d: %+v landed after frame %d", seed, l, last[flow])
				}
				last[flow] = l.Port
			}
		}
	})
}

func randomModel(r *rand.Rand) Model {
	maybe := func(most time.Duration) time.Duration { return time.Duration(r.IntN(2) * r.IntN(int(most))) }
	return Model{
		UnicastMbit: 5 + 200*r.Float64(), BroadcastMbit: 1 + 20*r.Float64(), Tries: 1 + r.IntN(7), Queue: r.IntN(40),
		Lifetime: maybe(50 * ms), BackPressure: r.IntN(2) == 0, AccessPoint: r.IntN(2) == 0, DTIM: maybe(time.Second),
		Backoff: r.IntN(2) == 0, Aggregate: r.IntN(2) * r.IntN(64), Delay: maybe(20 * ms), Burst: maybe(20 * ms),
		Standard: []Standard{"", "", G, N}[r.IntN(4)], Fading: []Fading{"", Nakagami, Rayleigh}[r.IntN(3)],
	}
}

// flood keeps the senders' queues full for a time, and returns the Mbit/s that arrive.
func (r *room) flood(lasts time.Duration, to int, senders ...int) float64 {
	r.landed = nil
	for range lasts / ms {
		for range 6 {
			for _, from := range senders {
				r.send(Frame{From: from, To: to, Size: fullFrame})
			}
		}
		r.Run(ms)
	}
	return float64(len(r.heard())*UDPPayload*8) / 1e6 / lasts.Seconds()
}

func TestMinstrelStartsColdAndFollowsTheDistance(t *testing.T) {
	r, s := newSpaceRoom(changed(AdHocG, func(m *Model) { m.Fading = "" }), 2)
	for _, c := range []struct {
		metres       float64
		after, lasts time.Duration
		least, most  float64
	}{
		{5, 0, 100 * ms, 6, 11},
		{5, 300 * ms, time.Second, 21, 24},
		{45, 2 * time.Second, time.Second, 16, 20}, // 36 Mbit/s is the fastest that works
		{60, 100 * ms, time.Second, 0, 0},
		{5, 5 * time.Second, time.Second, 21, 24},
	} {
		s.Distance = func(_, _ int) float64 { return c.metres }
		r.flood(c.after, 1, 0)
		if got := r.flood(c.lasts, 1, 0); got < c.least || got > c.most {
			t.Errorf("after %v at %v m, %.1f Mbit/s arrive; want %v to %v", c.after, c.metres, got, c.least, c.most)
		}
	}
}

func TestSendersBeyondSensingCollideUnlessOneIsFarStronger(t *testing.T) {
	broadcasts := func(places ...float64) float64 {
		r, s := newSpaceRoom(changed(AdHocG, func(m *Model) { m.Fading = "" }), 3)
		s.Distance = func(a, b int) float64 { return math.Abs(places[a] - places[b]) }
		r.flood(time.Second, Everyone, 0, 2)
		atMiddle := slices.DeleteFunc(r.landed, func(l landing) bool { return !slices.Contains(l.hearers, 1) })
		return float64(len(atMiddle))
	}
	if near, hidden, captured := broadcasts(-20, 0, 20), broadcasts(-40, 0, 40), broadcasts(-10, 0, 60); near < 380 || hidden > 50 || captured < 420 {
		t.Errorf("of about 440 frames, %v arrived between neighbors, %v between hidden senders, and %v beside a far one", near, hidden, captured)
	}
}

func TestFadingKeepsTheMeanPower(t *testing.T) {
	const draws = 50_000
	random := rand.New(rand.NewPCG(1, 1))
	var nakagami, rayleigh float64
	for i := range draws {
		nakagami += nakagamiGain(random) / draws
		rayleigh += rayleighGain(1, uint64(i%50), time.Duration(i)*ms) / draws
	}
	if math.Abs(nakagami-1) > 0.02 || math.Abs(rayleigh-1) > 0.05 {
		t.Errorf("the mean gains are %.3f and %.3f", nakagami, rayleigh)
	}
}

func TestSilenceInMidAggregateKeepsOnlyWhatIsOnTheAir(t *testing.T) {
	r, s := newSpaceRoom(changed(msModel, func(m *Model) { m.Aggregate = 3 }), 3)
	for i := range 10 {
		r.send(Frame{To: 1 + i%2, Size: msSize, Port: i})
	}
	r.Run(2 * ms)
	s.Silence(0)
	r.Run(time.Second)
	if !slices.EqualFunc(r.heard(), []int{0, 1, 3, 5}, func(l landing, port int) bool { return l.Port == port }) {
		t.Errorf("landed %+v", r.landed)
	}
}

// BenchmarkBroadcast is one frame to 39 stations.
func BenchmarkBroadcast(b *testing.B) {
	for _, model := range []Model{WiFi, Hotspot, changed(WiFi, func(m *Model) { m.Backoff, m.Burst = true, ms }), AdHocG} {
		open := mediumRoom
		if model.Standard != "" {
			open = spaceRoom
		}
		b.Run(cmp.Or(string(model.Standard), "medium"), func(b *testing.B) {
			r := open(model, 40, 0.1)
			for b.Loop() {
				r.landed = r.landed[:0]
				r.burst(0, Everyone, 1)
				r.Run(20 * ms)
			}
		})
	}
}
