package storage

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/passby-net/passby/messages"
)

func TestEverySizeArrivesAndImports(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		for n, size := range []int{0, 1, 63, 64, 65, 32 * 64, 32*64 + 1, 1024*64 + 1} {
			sent, own := newSample(random(byte(n), size), 64), newSample(random(byte(100+n), size), 64)
			must(s.Accept(sent.as("sent", uint64(n+1)), true))
			sent.fetch(s)
			equal(t, "complete", fileAt(s, "sent").Complete(), true)
			sent.readsBack(t, s)
			equal(t, "complete", own.publish(s, "own", uint64(n+1)).File.Complete(), true)
			for i, chunk := range own.chunks {
				equal(t, "chunk", bytes.Equal(must(s.Chunk(own.Tag(), messages.ChunkIndex(i))), chunk), true)
			}
			is(t, errOf(s.Chunk(own.Tag(), own.Chunks())), ErrNotFound)
		}
	})
}

func TestOnlyProvedChunksAreStored(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		x := small(1, 3)
		is(t, errOf(s.PutChunk(x.Tag(), 3, x.chunks[3])), ErrNotFound)
		must(s.Accept(x.as("a", 1), true))
		is(t, errOf(s.PutChunk(x.Tag(), 0, x.chunks[0])), ErrNoParent)
		is(t, errOf(s.PutChunk(x.Tag(), 3, small(2, 3).chunks[3])), ErrWrongChunk)
		is(t, errOf(s.PutChunk(x.Tag(), 4, x.chunks[3])), ErrWrongChunk)
		equal(t, "gained", slices.Equal(x.put(s, 3).Chunks, []messages.ChunkIndex{3}), true)
		equal(t, "gained again", len(x.put(s, 3).Chunks), 0)
		for _, wrong := range [][]byte{nil, x.chunks[1], x.chunks[0][1:]} {
			is(t, errOf(s.PutChunk(x.Tag(), 0, wrong)), ErrWrongChunk)
		}
		is(t, errOf(s.Chunk(x.Tag(), 0)), ErrNotFound)
		must(s.Holding(x.Tag())).Have.SetAll()
		equal(t, "held", must(s.Holding(x.Tag())).Have.String(), "{3}")
	})
}

func TestAHeldChunkIsProvedToo(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		old := small(1, 4)
		next, wrong := old.edited(3), random(9, 64)
		old.publish(s, "a", 1)
		is(t, errOf(s.PutChunk(old.Tag(), 0, wrong)), ErrWrongChunk)
		equal(t, "whole", old.put(s, 0).Whole, true)

		must(s.Accept(next.as("a", 2), true))
		equal(t, "gained with the hash chunk", len(next.put(s, next.top()).Chunks), 4)
		is(t, errOf(s.PutChunk(next.Tag(), 0, wrong)), ErrWrongChunk)
		is(t, errOf(s.PutChunk(next.Tag(), next.top(), old.chunks[old.top()])), ErrWrongChunk)
		equal(t, "gained again", len(next.put(s, 0).Chunks), 0)
		next.fetch(s)
		next.readsBack(t, s)
	})
}

func TestAChunkHeldWithoutItsParentIsProvedToo(t *testing.T) {
	writesLeft := 100
	s := NewFaulty(func(op Op) error {
		if op == OpWrite {
			writesLeft--
		}
		if op == OpWrite && writesLeft < 0 {
			return ErrFull
		}
		return nil
	}).Store
	old := small(1, 4)
	next := old.edited(3)
	old.publish(s, "a", 1)
	must(s.Accept(next.as("a", 2), true))
	writesLeft = 1 // the copy from the basis ends after one chunk
	is(t, errOf(s.PutChunk(next.Tag(), next.top(), next.chunks[next.top()])), ErrFull)
	writesLeft = 100
	equal(t, "held", must(s.Holding(next.Tag())).Have.String(), "{0}")
	is(t, errOf(s.PutChunk(next.Tag(), 0, random(9, 64))), ErrWrongChunk)
	equal(t, "gained", len(next.put(s, 0).Chunks), 0)
	next.fetch(s)
	next.readsBack(t, s)
}

func TestAReaderNeverGoesOnInAnotherContentWithItsTag(t *testing.T) {
	s, x := NewMemory(), small(1, 2)
	x.publish(s, "a", 1)
	r := s.Open(x.Content)
	must(r.Read(make([]byte, 64)))
	impostor := must(s.record(x.Tag()))
	impostor.Root[0]++
	is(t, s.kv.apply(set(tagKey(spaceContents, x.Tag()), impostor.bytes())), nil)
	is(t, errOf(r.Read(make([]byte, 64))), ErrNotFound)
}

func TestBlocksLastUntilTheirChunkIsDecided(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		x := small(1, 4)
		must(s.Accept(x.as("a", 1), true))
		block := func(i messages.ChunkIndex, data string) messages.Block {
			return messages.Block{Content: x.Tag(), Chunk: i, Stripe: 300, Index: 255, Data: []byte(data)}
		}
		saved := func() (list string) {
			for _, b := range all(s.Blocks(x.Tag())) {
				equal(t, "stripe and index", b.Stripe+int(b.Index), 555)
				list += string(rune('0'+b.Chunk)) + string(b.Data)
			}
			return list
		}
		is(t, s.PutBlocks([]messages.Block{block(0, "a")}), nil)
		equal(t, "begun", all(s.Wants())[0].Begun, true)
		is(t, s.DropBlocks(x.Tag(), 0), nil)
		equal(t, "begun", all(s.Wants())[0].Begun, false)
		x.put(s, 4)
		is(t, s.PutBlocks([]messages.Block{
			block(1, "a"), block(1, "b"), block(1, "cc"), block(0, "d"), block(2, "e"),
			block(4, "held"), block(5, "no such chunk"), {Content: 1, Data: []byte("unknown")},
		}), nil)
		equal(t, "saved", saved(), "0d1b1cc2e")
		x.put(s, 1)
		is(t, errOf(s.PutChunk(x.Tag(), 0, x.chunks[1])), ErrWrongChunk)
		equal(t, "saved", saved(), "2e")
		equal(t, "files completed by an import", len(x.importInto(s).Files), 1)
		equal(t, "saved", saved(), "")
	})
}

func TestANewVersionCopiesFromItsBasis(t *testing.T) {
	old := small(1, 100)
	for name, c := range map[string]struct {
		old, next sample
		fetched   int
	}{
		"two edits":        {old, old.edited(0, 70), 2},
		"grown":            {old, newSample(slices.Concat(old.data, random(2, 100)), 64), 2},
		"shifted":          {old, newSample(slices.Concat(random(2, 3*64), old.data), 64), 3},
		"was one chunk":    {small(1, 1), small(1, 5), 4},
		"other chunk size": {old, newSample(old.data, 128), 50},
		"is one chunk":     {old, small(2, 1), 1},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s *Store) {
				c.old.publish(s, "a", 1)
				hasBasis := c.fetched < int(c.next.DataChunks())
				equal(t, "begun", must(s.Accept(c.next.as("a", 2), true)).Want.Begun, hasBasis)
				equal(t, "has a basis", must(s.Holding(c.next.Tag())).HasBasis, hasBasis)
				gain, fetched := c.next.fetch(s)
				equal(t, "data chunks fetched", fetched, c.fetched)
				equal(t, "files completed", len(gain.Files), 1)
				equal(t, "freed", reclaimAll(s), c.old.Size)
				c.next.readsBack(t, s)
			})
		})
	}
}

func TestASupersededPartialVersionIsABasisToo(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		v1 := small(1, 64)
		v2 := v1.edited(3)
		v4 := v2.edited(4)
		v1.publish(s, "a", 1)
		must(s.Accept(v2.as("a", 2), true))
		v2.put(s, v2.top())
		equal(t, "gained with the first hash chunk", len(v2.put(s, 64).Chunks), 32)
		v2.put(s, 3)
		must(s.Accept(v2.edited(9).as("a", 3), true))
		must(s.Accept(v4.as("a", 4), true))
		equal(t, "freed", reclaimAll(s), 0)
		_, fetched := v4.fetch(s)
		equal(t, "data chunks fetched", fetched, 1)
	})
}

func TestAFailedImportLeavesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		_, _, err := s.Import(bytes.NewReader(random(1, 640)), 641, 64)
		is(t, err, io.ErrUnexpectedEOF)
		_, _, err = s.Import(iotest.ErrReader(io.ErrClosedPipe), 1, 64)
		is(t, err, io.ErrClosedPipe)
		_, _, err = s.Import(strings.NewReader("a"), 1, 0)
		equal(t, "chunk size 0 is refused", err != nil, true)
		equal(t, "chunks", len(all(entries(s.kv, in(spaceChunks)))), 0)
	})
}

func TestReader(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		x := newSample(random(1, 200), 64)
		is(t, errOf(io.ReadAll(s.Open(x.Content))), ErrNotFound)
		must(s.Accept(x.as("a", 1), true))
		for _, i := range []messages.ChunkIndex{x.top(), 0, 2} {
			x.put(s, i)
		}
		var start bytes.Buffer
		_, err := s.Open(x.Content).WriteTo(&start)
		is(t, err, ErrNotFound)
		equal(t, "error", err.Error(), "offset 64: not in the store")
		equal(t, "the start", start.String(), string(x.data[:64]))
		equal(t, "past the gap", string(must(io.ReadAll(io.NewSectionReader(s.Open(x.Content), 130, 9)))), string(x.data[130:139]))
		x.fetch(s)
		is(t, iotest.TestReader(s.Open(x.Content), x.data), nil)
	})
}

func TestVerifyDropsWhatCannotBeProved(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		x, sound := small(1, 40), small(2, 1)
		x.publish(s, "a", 1)
		x.publish(s, "b", 1)
		sound.publish(s, "c", 1)
		at := must(s.record(x.Tag())).slot
		is(t, s.kv.apply(set(chunkKey(at, 0), x.chunks[1]), remove(chunkKey(at, 1)), set(chunkKey(at, 41), x.chunks[40][:8*32])), nil)

		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		is(t, errOf(s.Verify(cancelled)), context.Canceled)
		equal(t, "chunks checked by tag", must(s.Verify(t.Context(), sound.Tag(), 1)).Chunks, 1)
		found := must(s.Verify(t.Context()))
		equal(t, "checked", [...]int{found.Files, found.Chunks, int(found.Bytes)}, [...]int{3, 44, 41 * 64})
		equal(t, "dropped: two, a hash chunk and its eight", found.DamagedChunks, 11)
		equal(t, "damaged files", len(found.Damaged), 2)
		equal(t, "readable", found.Damaged[0].Readable, nil)
		equal(t, "bytes", found.Damaged[0].HaveBytes, 30*64)
		equal(t, "want", all(s.Wants())[0], Want{x.Content, true})
		audit(t, s)
		gain, fetched := x.fetch(s)
		equal(t, "fetched and completed", [...]int{fetched, len(gain.Files)}, [...]int{10, 2})
		x.readsBack(t, s)
	})
}
