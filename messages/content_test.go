package messages

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// treeOf returns the content of data and its chunks, each emitted exactly once.
func treeOf(t rapid.TB, data []byte, chunkSize int) (Content, map[ChunkIndex][]byte) {
	rest, chunks := bytes.NewBuffer(data), map[ChunkIndex][]byte{}
	c, err := BuildTree(int64(len(data)), chunkSize,
		func(n int) ([]byte, error) { return rest.Next(n), nil },
		func(i ChunkIndex, chunk []byte) error {
			if chunks[i] != nil {
				return fmt.Errorf("chunk %d is emitted twice", i)
			}
			chunks[i] = bytes.Clone(chunk)
			return nil
		})
	if err != nil {
		t.Fatal(err)
	}
	return c, chunks
}

// plainTree builds the tree a whole level at a time, as the specification reads.
func plainTree(data []byte, chunkSize int) (root Hash, chunks [][]byte) {
	root = sha256.Sum256([]byte{0})
	for kind := byte(0); len(data) > 0; kind, chunkSize = 1, Fanout*sha256.Size {
		var hashes []byte
		for chunk := range slices.Chunk(data, chunkSize) {
			root = sha256.Sum256(append([]byte{kind}, chunk...))
			chunks, hashes = append(chunks, chunk), append(hashes, root[:]...)
		}
		data = hashes
		if len(hashes) == sha256.Size {
			break
		}
	}
	return root, chunks
}

// drawShape favours the sizes at which the tree gains a chunk or a level.
func drawShape(t *rapid.T, chunkSizes *rapid.Generator[int], mostChunks int64) Content {
	chunkSize := chunkSizes.Draw(t, "chunk size")
	edges := rapid.SampledFrom([]int64{0, 1, 2, 32, 64, 1 << 10, 1 << 15, 1 << 20, MaxChunks})
	chunks := min(mostChunks, rapid.OneOf(edges, rapid.Int64Range(0, mostChunks)).Draw(t, "chunks"))
	size := chunks*int64(chunkSize) + rapid.Int64Range(-1, 1).Draw(t, "extra bytes")
	return Content{Size: max(0, min(size, mostChunks*int64(chunkSize))), ChunkSize: chunkSize}
}

func TestEveryChunkOfATreeIsProvedAndNothingElse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := drawShape(t, rapid.IntRange(MinChunkSize, 100), 1100)
		data := make([]byte, shape.Size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		c, chunks := treeOf(t, data, shape.ChunkSize)
		root, want := plainTree(data, shape.ChunkSize)
		if c.Root != root || len(chunks) != len(want) || int(c.Chunks()) != len(want) {
			t.Fatalf("root %x, %d chunks emitted and %d counted; want %x and %d", c.Root, len(chunks), c.Chunks(), root, len(want))
		}
		for i := range c.Chunks() {
			above, _, _ := c.Parent(i)
			chunk, parent := chunks[i], chunks[above]
			if !bytes.Equal(chunk, want[i]) || c.Len(i) != len(chunk) || !c.Proves(i, chunk, parent) {
				t.Fatalf("chunk %d is wrong, or is not proved", i)
			}
			changed := bytes.Clone(chunk)
			changed[int(i)%len(changed)] ^= 1
			if c.Proves(i, changed, parent) || c.Proves(i, chunk[1:], parent) || c.Proves(i+1, chunk, parent) {
				t.Fatalf("chunk %d is proved when changed, cut or moved", i)
			}
			if top := i == c.Chunks()-1; c.Proves(i, chunk, nil) != top {
				t.Fatalf("chunk %d: only the top chunk needs no parent", i)
			}
		}
	})
}

func TestParentAndChildrenAgreeAtAnySize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawShape(t, rapid.IntRange(MinChunkSize, MaxChunkSize), MaxChunks)
		if _, _, ok := c.Parent(c.Chunks()); ok || c.Len(c.Chunks()) != 0 || c.Check() != nil {
			t.Fatal("the shape is refused, or has a chunk past its last")
		}
		if c.Size == 0 {
			return
		}
		i := ChunkIndex(rapid.Uint32Max(uint32(c.DataChunks()-1)).Draw(t, "data chunk"))
		for parent, place, ok := c.Parent(i); ok; parent, place, ok = c.Parent(i) {
			first, count := c.Children(parent)
			if parent <= i || first+ChunkIndex(place) != i || place >= count || count > Fanout {
				t.Fatalf("chunk %d is at place %d of %d, which holds %d from %d", i, place, parent, count, first)
			}
			i = parent
		}
		if i != c.Chunks()-1 {
			t.Fatalf("the climb ends at %d of %d chunks", i, c.Chunks())
		}
	})
}

func TestAHashChunkCannotPassForData(t *testing.T) {
	c, chunks := treeOf(t, make([]byte, 128), 64)
	if (Content{Size: 64, ChunkSize: 64, Root: c.Root}).Proves(0, chunks[2], nil) {
		t.Fatal("two hashes pass for a file of 64 bytes")
	}
}

func TestBuildTreeFails(t *testing.T) {
	next := func(n int) ([]byte, error) { return make([]byte, n), nil }
	emit := func(ChunkIndex, []byte) error { return nil }
	for _, c := range []Content{
		{Size: 1}, {Size: 1, ChunkSize: MinChunkSize - 1}, {Size: 1, ChunkSize: MaxChunkSize + 1},
		{Size: -1, ChunkSize: 64}, {Size: 64*MaxChunks + 1, ChunkSize: 64},
	} {
		if _, err := BuildTree(c.Size, c.ChunkSize, next, emit); err == nil {
			t.Errorf("%d bytes in chunks of %d are accepted", c.Size, c.ChunkSize)
		}
	}
	if _, err := BuildTree(1, 64, func(int) ([]byte, error) { return nil, io.EOF }, emit); !errors.Is(err, io.EOF) {
		t.Errorf("next's error became %v", err)
	}
	if _, err := BuildTree(1, 64, next, func(ChunkIndex, []byte) error { return io.EOF }); !errors.Is(err, io.EOF) {
		t.Errorf("emit's error became %v", err)
	}
}
