package fuzz

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/bits-and-blooms/bitset"
	"pgregory.net/rapid"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/assemble"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// Needs, repair and proofs together: a sender that knows nothing but the needs on
// the wire finishes any content at any loss, and no block that they call for is surplus.
func TestAnsweringNeedsFinishesAnyContent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		source := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		random, loss := rand.New(source), rapid.Float64Range(0, 0.6).Draw(t, "loss")
		chunkSize, most := rapid.IntRange(64, 1500).Draw(t, "chunk size"), rapid.IntRange(64, 400).Draw(t, "block size")
		data := make([]byte, rapid.IntRange(1, 40*chunkSize).Draw(t, "size"))
		must(source.Read(data))
		budget := needs.Budget{
			Gaps: rapid.IntRange(1, 10).Draw(t, "gaps"), Bytes: rapid.IntRange(60, 300).Draw(t, "bytes"),
			Form: rapid.SampledFrom([]config.NeedsForm{config.NeedsAuto, config.NeedsRange, config.NeedsBits}).Draw(t, "form"),
		}
		from, to := storage.NewMemory(), storage.NewMemory()
		c, _, err := from.Import(bytes.NewReader(data), int64(len(data)), chunkSize)
		must(to.Accept(&messages.Certificate{Path: "a", Version: 1, Content: must(c, err)}, true))
		assembly := assemble.New(c, bitset.New(uint(c.Chunks())), false, nil)

		send := func(chunk messages.ChunkIndex, stripe, first, count int) {
			whole := must(from.Chunk(c.Tag(), chunk))
			for i := messages.BlockIndex(first); count > 0; i, count = i+1, count-1 {
				b := &messages.Block{Content: c.Tag(), Chunk: chunk, Stripe: stripe, Index: i, Data: repair.Cut(len(whole), most).Block(whole, stripe, i)}
				if random.Float64() >= loss && !assembly.Add(b, admit.Origin{ID: 1}) {
					t.Fatalf("block %d of chunk %d was asked for, and is surplus", i, chunk)
				}
			}
		}
		for round := 0; !must(to.Holding(c.Tag())).Have.All(); round++ {
			asked := assembly.Needs(budget, false, 1)
			if asked == nil || round > 2000 {
				t.Fatalf("after %d rounds it needs %+v", round, asked)
			}
			asked = must(messages.ParseFrame(messages.Frame{Sender: 2, Messages: []messages.Message{asked}}.Append(nil))).Messages[0].(*messages.Needs)
			for _, begun := range asked.Begun {
				send(begun.Chunk, begun.Stripe, begun.Next, begun.Lack)
			}
			for _, gap := range asked.Chunks.Gaps {
				for chunk := messages.ChunkIndex(gap.Start); int(chunk) < gap.End(); chunk++ {
					_, count := repair.Cut(c.Len(chunk), most).Stripe(0)
					send(chunk, 0, 0, count)
				}
			}
			for _, chunk := range assembly.Ready() {
				assembly.Settle(chunk.Index, must(to.PutChunk(c.Tag(), chunk.Index, chunk.Data)).Chunks)
			}
		}
		var got bytes.Buffer
		must(to.Open(c).WriteTo(&got))
		if !bytes.Equal(got.Bytes(), data) {
			t.Fatal("the bytes differ")
		}
	})
}
