package system

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/rogue"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/udp"
)

// A flooder misbehaves in every way at once, on a test's own loopback port.
type flooder struct {
	link   radio.Radio
	mu     sync.Mutex
	deaf   bool
	rogues []*rogue.Rogue
}

func newFlooder(n *node, spec string) *flooder {
	parsed, err := radio.ParseSpec(spec)
	n.must(err)
	f := new(flooder)
	f.link, err = udp.Open(parsed)
	n.must(err)
	n.Cleanup(func() { n.must(f.link.Close()) })
	for _, trick := range rogue.Tricks {
		for _, guise := range rogue.Guises {
			f.rogues = append(f.rogues, rogue.New(trick, guise, f.link.Info().MTU, uint64(len(f.rogues))))
		}
	}
	n.must(f.link.Start(func(frames []radio.Frame) {
		f.mu.Lock()
		defer f.mu.Unlock()
		for i := 0; i < len(frames) && !f.deaf; i++ {
			for _, r := range f.rogues {
				r.Hear(frames[i].Data)
			}
		}
	}))
	return f
}

// pour sends until the node has taken in count more frames, since the system drops what it is too slow for.
func (f *flooder) pour(n *node, count int64, next func() *rogue.Rogue) {
	f.mu.Lock()
	f.deaf = true // or it would learn from itself
	f.mu.Unlock()
	taken := func() int64 {
		c := n.status().Counters
		return c.FramesReceived + c.ForeignFrames + c.MalformedFrames
	}
	for end, tries := taken()+count, 0; taken() < end; tries++ {
		if tries == 1000 {
			n.Fatal("the node takes in no frames")
		}
		for range min(count, 50_000) / 50 {
			var batch []radio.Frame
			for len(batch) < 50 {
				if data := next().Next(time.Now()); len(data) > 0 {
					batch = append(batch, radio.Frame{Data: data})
				}
			}
			_ = f.link.Send(batch) // a full queue only loses frames
		}
	}
}

// flood returns the victim, which has served and fetched a file since, and is still running.
func flood(t testing.TB, frames, senders int64) *node {
	spec, folder := newRadio(t), t.TempDir()
	source, victim, late := newNode(t), newNode(t), newNode(t)
	rng := rand.NewChaCha8([32]byte{})
	publish := func(name string) string {
		data := make([]byte, 2*MB)
		_, _ = rng.Read(data) // never fails
		source.must(os.WriteFile(filepath.Join(folder, name), data, 0o600))
		return source.publish(folder)
	}
	f, ticket := newFlooder(victim, spec), publish("first")
	victim.subscribe(ticket)
	source.run(spec)
	victim.run(spec, "--carry", "10MB")
	victim.awaitComplete()
	source.stop()

	pick := rand.New(rng)
	f.pour(victim, frames, func() *rogue.Rogue {
		r := f.rogues[pick.IntN(len(f.rogues))]
		for r.Trick != rogue.Junk && r.Trick != rogue.Mutations && pick.IntN(20) > 0 { // mostly those two
			r = f.rogues[pick.IntN(len(f.rogues))]
		}
		return r
	})
	madeUp := rogue.New(rogue.Absurd, rogue.Fresh, f.link.Info().MTU, 1)
	f.pour(victim, senders, func() *rogue.Rogue { return madeUp })

	late.subscribe(ticket)
	late.run(spec)
	late.awaitComplete()
	late.expectCopyOf(folder)
	publish("second")
	source.run(spec)
	victim.await("it has the next file", func() bool { return victim.differences(folder) == "" })
	if c := victim.status().Counters; c.ActorRestarts > 0 || c.MalformedFrames == 0 || c.IgnoredFrames == 0 {
		t.Errorf("got %+v\n%s", c, victim.logged())
	}
	return victim
}

func TestANodeServesAfterAFlood(t *testing.T) {
	testsize.SkipUnlessFull(t)
	flood(t, 10_000, 5_000)
}

func BenchmarkFlood(b *testing.B) {
	for b.Loop() {
		victim := flood(b, 1_000_000, 100_000)
		b.ReportMetric(victim.peak(), "MB-peak")
		b.ReportMetric(float64(len(victim.status().Neighbors)), "neighbors")
	}
}
