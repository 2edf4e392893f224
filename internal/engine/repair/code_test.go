package repair

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/klauspost/reedsolomon"
	"pgregory.net/rapid"

	"github.com/passby-net/passby/messages"
)

func random(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b) // never fails
	return b
}

func TestAnyBlocksRebuildTheChunk(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		chunk := random(rapid.IntRange(1, 40000).Draw(t, "size"))
		l := Cut(len(chunk), rapid.IntRange(64, 2000).Draw(t, "most"))
		if !l.Valid() {
			t.Fatalf("%+v is not valid", l)
		}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		stripes := make([][]Held, l.Stripes())
		for s := range stripes {
			_, count := l.Stripe(s)
			for _, i := range rng.Perm(count + rng.IntN(messages.BlockIndexes-count+1))[:count] {
				stripes[s] = append(stripes[s], Held{messages.BlockIndex(i), l.Block(chunk, s, messages.BlockIndex(i))})
			}
		}
		if !bytes.Equal(l.Join(stripes), chunk) {
			t.Fatal("the chunk differs")
		}
	})
}

// A second implementation can use any Cauchy Reed-Solomon coder over this field.
func TestRepairBlocksAreTheLibrarys(t *testing.T) {
	chunk := random(128 << 10)
	l := Cut(len(chunk), 1423)
	_, count := l.Stripe(0)
	encoder, err := reedsolomon.New(count, messages.BlockIndexes-count, reedsolomon.WithCauchyMatrix())
	if err != nil {
		t.Fatal(err)
	}
	blocks := make([][]byte, messages.BlockIndexes)
	for i := range blocks {
		blocks[i] = l.Block(chunk, 0, messages.BlockIndex(i))
	}
	if ok, err := encoder.Verify(blocks); !ok || count != 93 || l.BlockSize != 1410 {
		t.Errorf("%d blocks of %d bytes: %v, %v", count, l.BlockSize, ok, err)
	}
}

func BenchmarkRepairBlock(b *testing.B) {
	chunk := random(128 << 10)
	l := Cut(len(chunk), 1423)
	b.SetBytes(int64(l.BlockSize))
	for b.Loop() {
		l.Block(chunk, 0, 200)
	}
}

func BenchmarkJoin(b *testing.B) {
	chunk := random(128 << 10)
	l := Cut(len(chunk), 1423)
	for _, lost := range []int{0, 9, 28} {
		b.Run(fmt.Sprint("lost=", lost), func(b *testing.B) {
			var held []Held
			for i := range messages.BlockIndex(93) {
				i += messages.BlockIndex(lost)
				held = append(held, Held{i, l.Block(chunk, 0, i)})
			}
			b.SetBytes(int64(len(chunk)))
			for b.Loop() {
				l.Join([][]Held{held})
			}
		})
	}
}
