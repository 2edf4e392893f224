package storage

import (
	"bytes"
	"errors"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/messages"
)

func TestAnyOrderOfCallsKeepsTheBooks(t *testing.T) {
	base := small(1, 4)
	samples := rapid.SampledFrom([]sample{small(0, 0), small(1, 1), base, base.edited(0), base.edited(0, 1), small(1, 34)})
	paths := rapid.SampledFrom([]string{"a", "b"})
	rapid.Check(t, func(rt *rapid.T) {
		s, version, now := NewMemory(), uint64(0), epoch
		chunk := func(rt *rapid.T) (sample, messages.ChunkIndex) {
			x := samples.Filter(func(x sample) bool { return x.Size > 0 }).Draw(rt, "content")
			return x, x.top() - messages.ChunkIndex(rapid.IntRange(0, int(x.top())).Draw(rt, "from the top"))
		}
		accept := func(rt *rapid.T) {
			version++
			must(s.Accept(samples.Draw(rt, "content").as(paths.Draw(rt, "path"), version), true))
		}
		put := func(rt *rapid.T) {
			x, lowest := chunk(rt)
			for i := x.Chunks(); i > lowest; i-- {
				if _, err := s.PutChunk(x.Tag(), i-1, x.chunks[i-1]); !errors.Is(err, ErrNotFound) {
					is(rt, err, nil)
				}
			}
		}
		rt.Repeat(map[string]func(*rapid.T){
			"":       func(rt *rapid.T) { audit(rt, s) },
			"accept": accept, "accept too": accept, "put": put, "put too": put,
			"supersede": func(rt *rapid.T) {
				version += 2
				must(s.Supersede(samples.Draw(rt, "content").as(paths.Draw(rt, "path"), version), true))
			},
			"set interim": func(rt *rapid.T) {
				older := max(version, 2) - 1
				if _, err := s.SetInterim(samples.Draw(rt, "content").as(paths.Draw(rt, "path"), older)); !errors.Is(err, ErrNotFound) {
					is(rt, err, nil)
				}
			},
			"drop interim": func(rt *rapid.T) {
				_, _, err := s.DropInterim(samples.Draw(rt, "content").Tag())
				is(rt, err, nil)
			},
			"delete": func(rt *rapid.T) { must(s.Accept(tombstone(paths.Draw(rt, "path"), version+1), true)) },
			"import": func(rt *rapid.T) { samples.Draw(rt, "content").importInto(s) },
			"want": func(rt *rapid.T) {
				for _, f := range all(s.Files(channel)) {
					must(s.SetWanted(channel, f.Latest.File(), rapid.Bool().Draw(rt, "wanted")))
				}
			},
			"block": func(rt *rapid.T) {
				x, i := chunk(rt)
				is(rt, s.PutBlocks([]messages.Block{{Content: x.Tag(), Chunk: i, Data: []byte{1}}}), nil)
			},
			"damage": func(rt *rapid.T) {
				x, i := chunk(rt)
				r, err := s.record(x.Tag())
				held := err == nil && must(s.holds(&r, i))
				if held {
					is(rt, s.kv.apply(set(chunkKey(r.slot, i), []byte("rot"))), nil)
				}
				equal(rt, "damage found", must(s.Verify(t.Context())).DamagedChunks > 0, held)
			},
			"reclaim": func(*rapid.T) {
				now = now.Add(time.Hour)
				must(s.Reclaim(now, time.Hour, 1000))
			},
		})
		must(s.DropChannel(channel))
		reclaimAll(s)
		audit(rt, s)
		equal(rt, "contents left", len(all(entries(s.kv, in(spaceContents)))), 0)
	})
}

func TestAChunkOnceHeldStaysReadableDuringOtherCalls(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		x := small(1, 40)
		must(s.Accept(x.as("a", 1), true))
		x.put(s, x.top())
		var calls sync.WaitGroup
		for _, call := range []func(){
			func() { x.fetch(s) },
			func() { x.importInto(s) },
			func() { reclaimAll(s) },
			func() {
				if n := must(s.Verify(t.Context())).DamagedChunks; n > 0 {
					t.Errorf("Verify dropped %d sound chunks", n)
				}
			},
			func() {
				for range 50 {
					if !must(s.Holding(x.Tag())).Have.Test(uint(x.top())) || !bytes.Equal(must(s.Chunk(x.Tag(), x.top())), x.chunks[x.top()]) {
						t.Error("the top chunk went missing")
					}
				}
			},
		} {
			calls.Go(func() {
				for range 20 {
					call()
				}
			})
		}
		calls.Wait()
		x.readsBack(t, s)
	})
}
