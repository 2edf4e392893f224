package protocol

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
)

var (
	firstChannel = flag.Uint64("first-channel", 1, "the seed of the first random channel")
	channelCount = flag.Uint64("channels", 0, "how many random channels to try, in place of the usual number")
)

// A randomChannel is an air with a job on it, all drawn from one seed.
type randomChannel struct {
	model, later air.Model // later replaces model a third of the way
	loss         float64
	receivers    int
	size         int
}

func drawChannel(seed uint64) randomChannel {
	rng := rand.New(rand.NewPCG(seed, 17))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
	lasting := func(low, high time.Duration) time.Duration {
		return time.Duration(between(float64(low), float64(high))).Round(100 * time.Microsecond)
	}
	oneIn := func(n int) bool { return rng.IntN(n) == 0 }
	const slowest, fastest = 0.25, 600

	m := air.Model{UnicastMbit: between(slowest, fastest), Tries: 7, Queue: int(between(32, 1000)), Backoff: oneIn(2), BackPressure: oneIn(3), AccessPoint: oneIn(2)}
	m.BroadcastMbit = max(m.UnicastMbit/between(1, 100), slowest)
	if oneIn(5) { // a packet radio
		m.BroadcastMbit, m.Tries, m.AccessPoint = m.UnicastMbit, 1, false
	}
	if m.Tries > 1 && m.UnicastMbit > 54 && !oneIn(4) {
		m.Aggregate = 32
	}
	if m.AccessPoint && oneIn(4) {
		m.DTIM = time.Duration(1+rng.IntN(3)) * 102400 * time.Microsecond
	}
	if m.Aggregate > 0 || m.DTIM > 0 { // the limit counts on room for full aggregates, and for all that was held
		m.Queue = max(m.Queue, 128)
	}
	if oneIn(3) {
		m.Delay = lasting(ms, 50*ms)
	}
	if oneIn(4) {
		m.Burst = lasting(2*ms, 50*ms)
	}
	c := randomChannel{model: m, later: m, loss: 0.3 * rng.Float64(), receivers: int(between(1, 41))}
	if oneIn(3) {
		c.later.UnicastMbit = min(max(m.UnicastMbit*between(0.1, 10), m.BroadcastMbit), fastest)
		if m.Tries == 1 {
			c.later.BroadcastMbit = c.later.UnicastMbit
		}
	}
	// The job takes about ten seconds, unless that is too few frames to judge by, or too many to simulate.
	const seconds, leastSize, mostInAll = 10, 1500 * kB, 40 * MB
	c.size = max(min(int(m.Limit(c.loss, c.receivers)*seconds), mostInAll/c.receivers), leastSize)
	return c
}

func (c randomChannel) String() string {
	m := c.model
	return fmt.Sprintf("%.3g/%.3g Mbit/s (then %.3g), tries %d, loss %.2f, burst %s, delay %s, queue %d, back-pressure %t, back-off %t, aggregate %d, access point %t, DTIM %s; %d kB to %d",
		m.UnicastMbit, m.BroadcastMbit, c.later.UnicastMbit, m.Tries, c.loss, m.Burst, m.Delay, m.Queue, m.BackPressure, m.Backoff, m.Aggregate, m.AccessPoint, m.DTIM, c.size/kB, c.receivers)
}

// score returns the bytes that the slowest receiver got, over what the air could have carried from the
// moment that the nodes came into range.
func (c randomChannel) score(t *testing.T, seed uint64) float64 {
	s := newScene(t, seed, c.model)
	receivers := s.subscribers(c.receivers, s.publish(s.host(), "c", 1, c.size))
	s.Run(100 * ms) // so that their beacons are out of step
	bytes, limit, laterLimit := float64(c.size), c.model.Limit(c.loss, c.receivers), c.later.Limit(c.loss, c.receivers)
	change := time.Duration(bytes / limit / 3 * float64(time.Second))
	s.AfterFunc(change, func() { s.air.SetModel(c.later) })
	s.air.Everyone(c.loss)
	took := s.finish(time.Minute+20*time.Duration(bytes/min(limit, laterLimit)*float64(time.Second)), receivers...)
	score := bytes / (limit*min(change, took).Seconds() + laterLimit*max(took-change, 0).Seconds())
	t.Logf("%.2f in %.1f s on %d: %s", score, took.Seconds(), seed, c)
	return score
}

// TestRandomChannels is what the sender is tuned against. To look at one channel:
//
//	go test ./tests/protocol -run RandomChannels -v -first-channel 7 -channels 1 -frames
func TestRandomChannels(t *testing.T) {
	testsize.SkipUnlessFull(t)
	count := uint64(200)
	if *channelCount > 0 {
		count = *channelCount
	}
	var mu sync.Mutex
	var scores []float64
	t.Run("all", func(t *testing.T) {
		for seed := *firstChannel; seed < *firstChannel+count; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				score := drawChannel(seed).score(t, seed)
				mu.Lock()
				defer mu.Unlock()
				scores = append(scores, score)
			})
		}
	})
	if len(scores) == 0 {
		t.Fatal("no channel was scored")
	}
	slices.Sort(scores)
	median, fifth := scores[len(scores)/2], scores[len(scores)/20]
	t.Logf("of %d channels: median %.3f, 5th percentile %.3f, lowest %.3f", len(scores), median, fifth, scores[0])
	// The aims are 0.85 and 0.65. These bounds keep what has been reached; docs/performance.md says what is left.
	if median < 0.82 || fifth < 0.45 {
		t.Error("want a median of at least 0.82, and a 5th percentile of at least 0.45")
	}
}

// Senders that all begin by broadcasting time each other's slow frames, and must still find unicast.
func TestSeveralSendersLeaveSlowBroadcast(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	seeds(t, 3, func(t *testing.T, seed uint64) {
		const nodes, size = 5, MB
		s := newScene(t, seed, air.Slow)
		for range nodes {
			s.host()
		}
		for i, source := range s.hosts {
			ticket := s.publish(source, fmt.Sprint("c", i), 1, size)
			for _, h := range s.hosts {
				if h != source {
					s.subscribe(h, ticket)
				}
			}
		}
		s.air.Everyone(0.1)
		took := s.finish(5*time.Minute, s.hosts...)
		s.atLeast("score", nodes*size/took.Seconds()/air.Slow.Limit(0.1, nodes-1), 0.55) // by broadcast it would be 0.12
	})
}
