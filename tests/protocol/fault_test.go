package protocol

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

func TestAnyActorMayCrash(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for _, name := range []string{"radio", "neighbor", "beacon", "push queue", "transmitter", "intake", "transfer", "catalog", "store writer", "store reader", "store flusher", "store janitor"} {
		t.Run(name, func(t *testing.T) {
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, air.WiFi)
				s.crashes = true
				rng, on, left := rand.New(rand.NewPCG(seed, 2)), false, 40
				sabotage := func(h *world.Host) {
					h.Sabotage = func(actor string) bool {
						crash := on && actor == name && left > 0 && (left == 40 || rng.IntN(10) == 0)
						if crash {
							left--
						}
						return crash
					}
				}
				source := s.host(sabotage)
				s.publish(source, "c", 30, 20*kB)
				receivers := s.subscribers(2, s.put(source, "c", "big", s.RandomBytes(3*MB)), sabotage)
				s.air.Everyone(0.1)
				on = true
				s.Run(30 * time.Second)
				on = false
				t.Log(s.finish(20*time.Second, receivers...))
				restarts := source.Counters().ActorRestarts + receivers[0].Counters().ActorRestarts + receivers[1].Counters().ActorRestarts
				if restarts == 0 || restarts != int64(40-left) {
					t.Errorf("%d crashes, %d restarts", 40-left, restarts)
				}
			})
		})
	}
}

func TestBadFramesAreCountedAndDropped(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	victim, outsider := s.host(), s.host()
	s.must(outsider.Stop())
	s.Run(10 * ms) // its last beacon leaves the air
	s.air.Everyone(0)
	good := messages.Frame{Sender: 7, Messages: []messages.Message{&messages.Beacon{Files: 1}}}.Append(nil)
	for cut := 1; cut < len(good); cut++ {
		s.must(s.air.Inject(outsider, good[:cut]))
	}
	s.must(s.air.Inject(outsider, []byte("M-SEARCH * HTTP/1.1")))
	s.must(s.air.Inject(outsider, nil))
	s.Run(time.Second)
	if c := victim.Counters(); c.MalformedFrames != int64(len(good)-1) || c.ForeignFrames != 2 || c.FramesReceived != 0 {
		t.Errorf("got %+v", c)
	}
}

func TestWrongBlocksAreNeverPassedOn(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	hosts := s.subscribers(2, s.publish(source, "c", 1, 2*MB))
	relay, far, liar := hosts[0], hosts[1], s.host()
	s.must(liar.Stop())
	lies := 0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if b, ok := f.Messages[0].(*messages.Block); ok && tx.From == source && b.Index == 0 && lies < 5 {
			lies++
			wrong := &messages.Block{Content: b.Content, Chunk: b.Chunk, Index: 200, Data: s.RandomBytes(len(b.Data))}
			s.AfterFunc(0, func() {
				s.must(s.air.Inject(liar, messages.Frame{Sender: 7, Seq: messages.Seq(lies), Messages: []messages.Message{wrong}}.Append(nil)))
			})
		}
	})
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == relay || to == relay {
			return 0
		}
		return 1
	}
	s.finish(time.Minute, relay, far)
	if got := fmt.Sprint(relay.Counters().WrongChunks > 0, far.Counters().WrongChunks); got != "true 0" {
		t.Errorf("the relay must meet wrong chunks, and the next node none: %s", got)
	}
}

func TestStrayNeedsAndBlocksCrashNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	receiver := s.subscribers(1, s.publish(source, "c", 1, 3*MB))[0]
	outsider := s.host()
	s.must(outsider.Stop())
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		b, ok := f.Messages[0].(*messages.Block)
		if !ok || tx.From != source || s.Rand.IntN(20) > 0 {
			return
		}
		small := func(bits int) int { return s.Rand.IntN(1 << s.Rand.IntN(bits+1)) }
		missing := messages.Vector{Gaps: []messages.Gap{{Start: small(6), Len: 1 + small(6)}}}
		frame := messages.Frame{Sender: 7, Seq: messages.Seq(small(16)), Messages: []messages.Message{
			&messages.Report{About: f.Sender, Seq: messages.Seq(small(16)), Room: small(10), Runs: []messages.Run{{First: f.Seq - 9, Last: f.Seq}}},
			&messages.Needs{
				Content: b.Content, Scope: messages.Scope(s.Rand.IntN(3)), Chunks: messages.Vector{Gaps: []messages.Gap{{Start: 20 + small(22), Len: 1 + small(22)}}},
				Begun: []messages.Begun{{
					Chunk: messages.ChunkIndex(small(23)), Stripe: small(2), BlockSize: len(b.Data) + small(1), Lack: 1, Next: small(8), Missing: missing,
				}},
			},
			&messages.Block{Content: b.Content, Chunk: messages.ChunkIndex(small(23)), Stripe: small(10), Data: s.RandomBytes(1 + small(9))},
		}}
		s.AfterFunc(0, func() { s.must(s.air.Inject(outsider, frame.Append(nil))) })
	})
	s.air.Everyone(0.1)
	s.finish(time.Minute, receiver)
	s.atMost("frames that did not parse", float64(source.Counters().MalformedFrames), 0)
}
