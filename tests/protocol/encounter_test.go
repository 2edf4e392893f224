package protocol

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/faultspec"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

var update = flag.Bool("update", false, "rewrite the transcripts in testdata")

// TestTranscript shows a whole first encounter, with one block lost.
func TestTranscript(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	receiver := s.subscribers(1, s.publish(source, "notes", 1, 5*kB))[0]
	s.Run(time.Second)
	var got strings.Builder
	blocks := 0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		fmt.Fprintln(&got, s.line(tx, f))
		if world.Has[*messages.Block](f) {
			blocks++
		}
	})
	dropped := false
	s.air.Loss = func(from, _ *world.Host) float64 {
		if from == source && blocks == 1 && !dropped {
			dropped = true
			return 1
		}
		return 0
	}
	s.finish(time.Second, receiver)
	const path = "testdata/encounter.txt"
	if *update {
		s.must(os.WriteFile(path, []byte(got.String()), 0o666))
	}
	want, err := os.ReadFile(path)
	s.must(err)
	if got.String() != strings.ReplaceAll(string(want), "\r", "") {
		t.Errorf("the frames differ from %s; -update rewrites it:\n%s", path, &got)
	}
}

func TestSameSeedSameRun(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	run := func(seed uint64) string {
		s := newScene(t, seed, air.WiFi)
		h := sha256.New()
		s.air.Watch(func(tx world.Transmission, _ messages.Frame) { fmt.Fprintf(h, "%v %x", tx.At, tx.Data) })
		receivers := s.subscribers(5, s.publish(s.host(), "c", 20, 40*kB))
		s.air.Everyone(0.3)
		s.finish(time.Minute, receivers...)
		return fmt.Sprintf("%x", h.Sum(nil))
	}
	if first := run(1); first != run(1) || first == run(2) {
		t.Error("a run must follow from its seed, and only from that")
	}
}

// learnCertificates gives h a channel's certificates, and no block.
func (s *scene) learnCertificates(h, source *world.Host, ticket messages.Ticket) {
	for f, err := range source.Store.Files(ticket.Channel().Tag()) {
		s.must(err)
		s.must(h.Give(f.Latest))
	}
	s.subscribe(h, ticket)
	s.restart(h)
}

func TestSecondFrameCarriesData(t *testing.T) {
	t.Parallel()
	seeds(t, 10, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, air.WiFi)
		source, receiver := s.host(), s.host()
		s.learnCertificates(receiver, source, s.publish(source, "c", 1, 5*MB))
		s.Run(time.Minute)
		var frames []messages.Frame
		s.air.Watch(func(tx world.Transmission, f messages.Frame) {
			if tx.Heard > 0 {
				frames = append(frames, f)
			}
		})
		// The encounter begins with the receiver's beacon.
		s.air.Loss = func(from, _ *world.Host) float64 {
			if from == source && len(frames) == 0 {
				return 1
			}
			return 0
		}
		s.until(time.Second, "two frames", func() bool { return len(frames) >= 2 })
		b, ok := frames[1].Messages[0].(*messages.Block)
		if !ok || int(b.Chunk) > 5*MB/(128*KiB) {
			t.Errorf("the second frame holds %s, want a block of a data chunk", describe(frames[1].Messages[0]))
		}
	})
}

func TestEverySizeArrives(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for _, c := range []struct{ mtu, chunk int }{{1472, 0}, {1472, 64}, {100, 4096}, {116, 20000}, {2304, 1 << 20}, {9000, 4 << 20}} {
		t.Run(fmt.Sprintf("mtu=%d,chunk=%d", c.mtu, c.chunk), func(t *testing.T) {
			t.Parallel()
			s := newScene(t, 1, air.Flat)
			s.air.Info.MTU = c.mtu
			source := s.host(func(h *world.Host) { h.Config.ChunkSize = c.chunk })
			chunk := max(c.chunk, 64)
			if c.chunk == 0 {
				chunk = 128 * KiB
			}
			sizes := []int{0, 1, chunk - 1, chunk, chunk + 1, min(33*chunk+1, 5*MB)}
			for _, block := range []int{c.mtu - messages.BlockOverhead, c.mtu - messages.BlockOverhead - 20} {
				sizes = append(sizes, block-1, block, block+1)
			}
			var ticket messages.Ticket
			for _, size := range sizes {
				ticket = s.put(source, "c", fmt.Sprint(size), s.RandomBytes(size))
			}
			s.put(source, "c", strings.Repeat("long/", 800)+"name", s.RandomBytes(10))
			s.put(source, "c", "twin", s.files["c"]["1"])
			receivers := s.subscribers(2, ticket)
			s.air.Everyone(0.2)
			s.finish(time.Minute, receivers...)
		})
	}
}

func TestResumeFromAnotherNode(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	seeds(t, 5, func(t *testing.T, seed uint64) {
		const size = 8 * MB
		s := newScene(t, seed, air.Flat)
		source := s.host()
		hosts := s.subscribers(2, s.publish(source, "c", 1, size))
		other, receiver := hosts[0], hosts[1]
		s.only(0, source, other)
		s.finish(time.Minute, other)
		s.only(0, source, receiver)
		s.until(time.Minute, "half", func() bool { return s.progress(receiver).HaveBytes >= size/2 })
		s.Run(25 * ms) // into the middle of a chunk
		s.air.Loss = nil
		s.Run(10 * ms)
		first := receiver.Counters().BlocksKept
		s.restart(receiver)
		s.only(0, other, receiver)
		s.finish(time.Minute, receiver)
		sent := other.Counters()
		s.atLeast("share of the blocks that came in the second meeting", float64(sent.DataBlocksSent)*1410/size, 0.4)
		s.atMost("blocks that were held already", float64(receiver.Counters().BlocksSurplus), 0)
		s.atMost("blocks in both meetings, over the file's", float64(first+sent.DataBlocksSent+sent.RepairBlocksSent)*1410/size, 1.005)
	})
}

func TestShortContactsAddUp(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	// No contact is long enough for one chunk.
	source := s.host(func(h *world.Host) { h.Config.ChunkSize = 2 << 20 })
	receiver := s.subscribers(1, s.publish(source, "c", 1, 2<<20))[0]
	contacts := 0
	for ; !s.progress(receiver).Complete && contacts < 20; contacts++ {
		s.air.Everyone(0.1)
		s.Run(400 * ms)
		s.air.Loss = nil
		s.Run(10 * time.Second)
		s.restart(receiver)
	}
	s.finish(0, receiver)
	s.atMost("contacts", float64(contacts), 4)
}

func TestBothDirectionsShareTheContact(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for name, model := range map[string]air.Model{"flat": air.Flat, "wifi": air.WiFi} {
		t.Run(name, func(t *testing.T) {
			seeds(t, 3, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, model)
				a, b := s.host(), s.host()
				s.subscribe(b, s.publish(a, "from a", 1, 20*MB))
				s.subscribe(a, s.publish(b, "from b", 100, 200*kB))
				s.air.Everyone(0.1)
				s.Run(4 * time.Second)
				toA, toB := float64(s.progress(a).HaveBytes-20*MB), float64(s.progress(b).HaveBytes-20*MB)
				s.atLeast("the smaller share", min(toA, toB)/(toA+toB), 0.45)
				s.atLeast("score of both", (toA+toB)/4/model.Limit(0.1, 1), 0.8)
			})
		})
	}
}

func TestGapsRideOnBlocks(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	a, b := s.host(), s.host()
	s.subscribe(b, s.publish(a, "sent", 1, 4*MB))
	elsewhere := s.host()
	s.learnCertificates(a, elsewhere, s.publish(elsewhere, "wanted", 1, MB))
	riders := 0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if tx.From == a && world.Has[*messages.Block](f) && world.Has[*messages.Needs](f) {
			riders++
		}
	})
	s.only(0, a, b)
	s.finish(time.Minute, b)
	s.atLeast("frames with a block and needs", float64(riders), 2)
}

func TestSendingStopsWhenTheReceiverLeaves(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	source := s.host()
	s.subscribers(1, s.publish(source, "c", 1, 20*MB))
	alone := float64(source.Counters().Actors)
	s.air.Everyone(0.1)
	s.Run(time.Second)
	s.air.Loss = nil
	left, before := s.Now(), source.Counters()
	var last time.Time
	wasted := 0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if world.Has[*messages.Block](f) {
			last, wasted = tx.At, wasted+len(tx.Data)
		}
	})
	s.Run(10 * time.Second)
	if before.BlockBytesSent < MB || last.IsZero() {
		t.Fatalf("the receiver must leave in mid-transfer: %d bytes of blocks before, and the last after at %s", before.BlockBytesSent, last)
	}
	s.atMost("seconds until the last block", last.Sub(left).Seconds(), 0.7)
	s.atMost("kB of blocks on the air for nobody, queued ones too", float64(wasted)/kB, 200)
	s.atMost("actors left", float64(source.Counters().Actors), alone)
}

func TestPacingFindsTheRate(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for _, mbit := range []float64{0.02, 0.25, 2, 300} {
		t.Run(fmt.Sprint(mbit, " Mbit/s"), func(t *testing.T) {
			t.Parallel()
			model := air.Model{UnicastMbit: mbit, BroadcastMbit: mbit, Tries: 1}
			s := newScene(t, 1, model)
			if mbit < 0.1 { // beacons at the pace of WiFi would fill such a radio
				s.air.Info.Rate, s.air.Info.MTU, s.air.Headers = int64(mbit*1e6/8), 250, 3
			}
			limit := model.Limit(0.1, 1)
			size := int(max(min(limit*20, 20*MB), 200*kB))
			receiver := s.subscribers(1, s.publish(s.host(), "c", 1, size))[0]
			s.air.Everyone(0.1)
			took := s.finish(10*time.Minute, receiver)
			s.atLeast("score", float64(size)/took.Seconds()/limit, 0.75)
			s.atMost("queue drops", float64(s.air.Ledger().QueueDrops), 0)
		})
	}
}

func TestRateCapHolds(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	s.air.Info.Rate = 100 * kB
	source := s.host()
	receiver := s.subscribers(1, s.publish(source, "c", 1, MB))[0]
	s.air.Everyone(0)
	took := s.finish(time.Minute, receiver)
	rate := float64(source.Counters().BytesSent) / took.Seconds()
	s.atMost("kB/s", rate/kB, 101)
	s.atLeast("kB/s", rate/kB, 90)
}

func TestFaults(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for _, c := range []struct {
		spec  string
		score float64
	}{
		{"loss=0.6", 0.28},
		{"loss=0.2,burst=20", 0.5},
		{"delay=150ms", 0.5},
		{"jitter=30ms", 0.7},
		{"reorder=0.2", 0.7},
		{"duplicate=0.3", 0.85},
		{"corrupt=0.1", 0.75},
		{"rate=500kB/s", 0.17},
		{"rate=500kB/s,queue=16", 0.15},
		{"on=700ms,off=700ms", 0.33},
		{"loss=0.2,burst=3,delay=10ms,jitter=10ms,reorder=0.05,duplicate=0.05,corrupt=0.05", 0.5},
	} {
		t.Run(c.spec, func(t *testing.T) {
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, air.Flat)
				spec, err := faultspec.Parse(c.spec)
				s.must(err)
				faulty := func(h *world.Host) { h.Fault = spec.Spec }
				receiver := s.subscribers(1, s.publish(s.host(faulty), "c", 2, 4*MB), faulty)[0]
				s.air.Everyone(0)
				took := s.finish(2*time.Minute, receiver)
				s.atLeast("share of a perfect air", 8*MB/took.Seconds()/air.Flat.Limit(0, 1), c.score)
				if got := receiver.Counters(); got.WrongChunks > 0 || (got.MalformedFrames > 0) != (spec.Corrupt > 0) {
					t.Errorf("corrupt frames must be counted, and go no further: %+v", got)
				}
			})
		})
	}
}

func TestFallsBackToBroadcast(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	source := s.host()
	receiver := s.subscribers(1, s.publish(source, "c", 1, 12*MB))[0]
	s.air.Everyone(0.1)
	s.Run(time.Second)
	s.air.NoUnicast = true // as when ARP fails
	before := s.progress(receiver).HaveBytes
	s.Run(4 * time.Second)
	s.atLeast("kB/s without unicast", float64(s.progress(receiver).HaveBytes-before)/4/kB, 450)
	s.air.NoUnicast = false
	s.atMost("seconds for the rest, once it is back", s.finish(time.Minute, receiver).Seconds(), 4)
}

func TestPing(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, behind, asker := s.host(), s.host(), s.host()
	s.learnCertificates(behind, source, s.publish(source, "c", 3, 1000))
	s.Run(time.Second)
	s.only(0.2, behind, asker)
	s.Run(time.Second)
	neighbors, err := asker.Ping(t.Context())
	s.must(err)
	if len(neighbors) != 1 || neighbors[0].Progress == nil || neighbors[0].Progress.Unfinished != 3 ||
		neighbors[0].Progress.MissingBytes != 3000 || !*neighbors[0].HearsUs {
		t.Errorf("got %+v", neighbors)
	}
}

func TestOneWayLinkIsReported(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	a, b, c := s.host(), s.host(), s.host()
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == a && to == b || from == c && to == a {
			return 0
		}
		return 1
	}
	s.Run(2 * time.Second)
	status, err := b.Status(t.Context())
	s.must(err)
	if len(status.Neighbors) != 1 || status.Neighbors[0].HearsUs == nil || *status.Neighbors[0].HearsUs {
		t.Errorf("got %+v", status.Neighbors)
	}
}
