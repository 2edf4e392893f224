package assemble

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bits-and-blooms/bitset"
	"pgregory.net/rapid"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

// Unless a test says otherwise, a chunk is four blocks.
const (
	chunkSize = 256
	blockSize = 64
)

var (
	honest = admit.Origin{ID: 1}
	other  = admit.Origin{ID: 2}
	liar   = admit.Origin{ID: 3}
	roomy  = needs.Budget{Gaps: 10, Bytes: 1000, Form: config.NeedsRange}
)

// A transfer is an Assembly, and the right bytes of its content.
type transfer struct {
	*Assembly
	t rapid.TB
}

func contentOf(dataChunks int) messages.Content {
	return messages.Content{Size: int64(dataChunks) * chunkSize, ChunkSize: chunkSize}
}

// newTransfer lacks every chunk.
func newTransfer(t rapid.TB, content messages.Content) transfer {
	return transfer{New(content, bitset.New(uint(content.Chunks())), false, nil), t}
}

// newProvable lacks only data chunks, so that each can be proved at once.
func newProvable(t rapid.TB, content messages.Content) transfer {
	have := bitset.New(uint(content.Chunks())).FlipRange(uint(content.DataChunks()), uint(content.Chunks()))
	return transfer{New(content, have, false, nil), t}
}

// right returns a chunk's bytes. An Assembly hashes nothing, so any bytes will do.
func (x transfer) right(chunk messages.ChunkIndex) []byte {
	data := make([]byte, x.content.Len(chunk))
	_, _ = rand.NewChaCha8([32]byte{byte(chunk), byte(chunk >> 8)}).Read(data) // it never fails
	return data
}

func (x transfer) block(chunk messages.ChunkIndex, size int, index messages.BlockIndex) *messages.Block {
	data := x.right(chunk)
	return &messages.Block{Chunk: chunk, Index: index, Data: repair.Cut(len(data), size).Block(data, 0, index)}
}

// send adds blocks that must all be kept. The liar's are wrong.
func (x transfer) send(from admit.Origin, chunk messages.ChunkIndex, indexes ...messages.BlockIndex) {
	x.t.Helper()
	for _, index := range indexes {
		b := x.block(chunk, blockSize, index)
		if from == liar {
			b.Data[0] ^= 1
		}
		if !x.Add(b, from) {
			x.t.Fatalf("block %d of chunk %d, from %d, is not kept", index, chunk, from.ID)
		}
	}
}

// store plays the store: it answers for the ready chunks, and adds up the verdicts.
func (x transfer) store() (sum Verdict) {
	for _, c := range x.Ready() {
		var v Verdict
		if bytes.Equal(c.Data, x.right(c.Index)) {
			v = x.Settle(c.Index, []messages.ChunkIndex{c.Index})
		} else {
			v = x.Refute(c.Index)
		}
		sum.Added, sum.Proven, sum.Liars = append(sum.Added, v.Added...), append(sum.Proven, v.Proven...), append(sum.Liars, v.Liars...)
	}
	return sum
}

// wantStored compares what store gives with "chunks added, senders proven, liars".
func (x transfer) wantStored(want string) {
	x.t.Helper()
	ids := func(origins []admit.Origin) (all []int) {
		for _, o := range origins {
			all = append(all, int(o.ID))
		}
		return all
	}
	v := x.store()
	if got := fmt.Sprintf("added %v, proven %v, liars %v", v.Added, ids(v.Proven), ids(v.Liars)); got != want {
		x.t.Fatalf("got %q, want %q", got, want)
	}
}

// wantNeeds compares the needs for a sender with its gaps, and then "chunk:blocks lacking" for each begun chunk.
func (x transfer) wantNeeds(of messages.SenderID, want string) {
	x.t.Helper()
	got := "nothing"
	if m := x.Needs(roomy, false, of); m != nil {
		got = fmt.Sprint(m.Chunks.Gaps)
		for _, b := range m.Begun {
			got += fmt.Sprintf(" %d:%d", b.Chunk, b.Lack)
		}
	}
	if got != want {
		x.t.Fatalf("it needs %q of %d, want %q", got, of, want)
	}
}

func TestAnyFourBlocksOfAnySendersMakeTheChunk(t *testing.T) {
	x := newProvable(t, contentOf(3))
	x.wantNeeds(messages.Anyone, "[{0 3}]")
	x.send(honest, 1, 0, 9)
	x.send(other, 1, 2)
	x.wantNeeds(messages.Anyone, "[{0 1} {2 1}] 1:1")
	x.wantStored("added [], proven [], liars []")
	x.send(other, 1, 200)
	x.wantStored("added [1], proven [1 2], liars []")
	x.wantNeeds(messages.Anyone, "[{0 1} {2 1}]")
	x.send(honest, 0, 0, 1, 2, 3)
	early := x.AllBegun()
	x.send(honest, 2, 4, 5, 6, 7)
	if early || !x.AllBegun() {
		t.Errorf("all begun: %v before the last chunk, and %v after", early, x.AllBegun())
	}
	x.wantStored("added [0 2], proven [1 1], liars []")
	x.wantNeeds(messages.Anyone, "nothing")
}

func TestUselessBlocksAreRefused(t *testing.T) {
	x := newProvable(t, contentOf(3))
	x.send(honest, 0, 0, 1, 2, 3)
	x.store()
	x.send(honest, 1, 0, 1, 2, 3)
	x.Ready()
	x.send(honest, 2, 0)
	before := x.Held()
	for name, b := range map[string]*messages.Block{
		"of a chunk that is held":               x.block(0, blockSize, 5),
		"of a chunk that is with the store":     x.block(1, blockSize, 5),
		"heard before":                          x.block(2, blockSize, 0),
		"of a chunk beyond the content":         {Chunk: 99, Data: make([]byte, blockSize)},
		"of a stripe beyond the chunk":          {Chunk: 2, Stripe: 1, Data: make([]byte, blockSize)},
		"without data":                          {Chunk: 2},
		"larger than the chunk it is a part of": {Chunk: 2, Data: make([]byte, 2*chunkSize)},
	} {
		if x.Add(b, other) || x.Held() != before {
			t.Errorf("a block %s is kept", name)
		}
	}
}

func TestAChunkWaitsForItsHashChunk(t *testing.T) {
	x := newTransfer(t, contentOf(2)) // chunk 2 has the hashes, in one block
	x.send(honest, 0, 0, 1, 2, 3)
	x.wantStored("added [], proven [], liars []")
	x.wantNeeds(messages.Anyone, "[{1 2}]")
	x.send(honest, 2, 0)
	x.wantStored("added [2 0], proven [1 1], liars []")
}

func TestAWrongHashChunkCostsNoDataChunk(t *testing.T) {
	x := newTransfer(t, contentOf(2))
	x.send(honest, 0, 0, 1, 2, 3)
	x.send(liar, 2, 0)
	if ready := x.Ready(); len(ready) != 2 {
		t.Fatalf("%d chunks are ready", len(ready))
	}
	if v := x.Refute(2); !slices.Equal(v.Liars, []admit.Origin{liar}) {
		t.Errorf("the verdict is %+v", v)
	}
	x.Settle(0, nil) // the store could not prove it
	x.send(honest, 2, 0)
	x.wantStored("added [2], proven [1], liars []")
	x.wantStored("added [0], proven [1], liars []") // after a lie, a hash chunk must be proved first
}

func TestAChunkThatCouldNotBeStoredIsAskedForAgainAndProvesNobody(t *testing.T) {
	x := newProvable(t, contentOf(1))
	x.send(honest, 0, 0, 1, 2, 3)
	x.Ready()
	x.wantNeeds(messages.Anyone, "nothing")
	backlog := x.Backlog()
	if v := x.Settle(0, nil); len(v.Added)+len(v.Proven)+len(v.Liars) > 0 || backlog != chunkSize || x.Backlog() != 0 {
		t.Errorf("the verdict is %+v, and the backlog went from %d to %d", v, backlog, x.Backlog())
	}
	x.wantNeeds(messages.Anyone, "[{0 1}]")
}

func TestAnUpdateAsksForItsHashesFirst(t *testing.T) {
	content := contentOf(4)
	x := transfer{New(content, bitset.New(uint(content.Chunks())), true, nil), t}
	x.wantNeeds(messages.Anyone, "[{4 1}]")
	if scope := x.Needs(roomy, false, messages.Anyone).Scope; scope != messages.ScopeSome {
		t.Errorf("the scope %v says that it holds the chunks that it does not name", scope)
	}
	x.send(honest, 4, 0, 1)
	x.Ready()
	x.Settle(4, []messages.ChunkIndex{4, 0, 1, 3}) // the store finds three in the old version
	x.wantNeeds(messages.Anyone, "[{2 1}]")
}

func TestALiarAmongHonestSendersIsFoundByTheNextRightChunk(t *testing.T) {
	x := newProvable(t, contentOf(1))
	x.send(honest, 0, 0, 1, 2)
	x.send(liar, 0, 3)
	x.wantStored("added [], proven [], liars []")
	x.wantNeeds(honest.ID, "[] 0:1") // its blocks were not lost
	x.wantNeeds(liar.ID, "[] 0:3")
	x.wantNeeds(other.ID, "[{0 1}]")
	x.send(other, 0, 0)
	x.send(honest, 0, 3)
	x.wantStored("added [0], proven [1], liars [3]")
}

func TestSendersArePooledAgainAfterEnoughRightChunks(t *testing.T) {
	x := newProvable(t, contentOf(wariness+2))
	x.send(liar, 0, 0, 1, 2, 3)
	x.wantStored("added [], proven [], liars [3]")
	x.send(honest, wariness, 0, 1)
	x.send(other, wariness, 2, 3)
	for chunk := range messages.ChunkIndex(wariness) {
		x.send(honest, chunk, 0, 1, 2, 3)
		x.wantStored(fmt.Sprintf("added [%d], proven [1], liars []", chunk))
	}
	x.send(honest, wariness+1, 0, 1)
	x.send(other, wariness+1, 2, 3)
	x.wantStored(fmt.Sprintf("added [%d], proven [1 2], liars []", wariness+1))
}

func TestSavedBlocksResumeAChunk(t *testing.T) {
	x := newProvable(t, contentOf(1))
	x.send(honest, 0, 0, 7)
	if young, _ := x.Unsaved(1); len(young) > 0 {
		t.Errorf("%d blocks of a chunk that may be about to finish are saved", len(young))
	}
	saved, _ := x.Unsaved(1)
	x.send(honest, 0, 2)
	later, _ := x.Unsaved(1)
	if len(saved) != 2 || len(later) != 1 {
		t.Fatalf("%d blocks are saved, and then %d; want each once", len(saved), len(later))
	}

	x.Assembly = New(x.content, bitset.New(1), false, append(saved, later...))
	if again, _ := x.Unsaved(0); len(again) > 0 {
		t.Errorf("%d blocks from the store are saved again", len(again))
	}
	x.wantNeeds(messages.Anyone, "[] 0:1")
	x.send(other, 0, 8)
	if added := x.store().Added; len(added) != 1 {
		t.Errorf("added %v", added)
	}
}

func TestGapsThatDoNotFitGetTheirTurn(t *testing.T) {
	const gaps = 7
	x := newProvable(t, contentOf(2*gaps))
	for gap := range messages.ChunkIndex(gaps) {
		x.send(honest, 2*gap+1, 0, 1, 2, 3)
	}
	x.store()
	named, tight := map[messages.Gap]bool{}, needs.Budget{Gaps: 2, Bytes: 100, Form: config.NeedsRange}
	for range 4 {
		m := x.Needs(tight, false, messages.Anyone)
		if len(m.Chunks.Gaps) > 2 || m.Scope == messages.ScopeAll {
			t.Fatalf("got %+v", m)
		}
		for _, gap := range m.Chunks.Gaps {
			named[gap] = true
		}
		x.Rider(tight, messages.Anyone) // it must not use up their turn
	}
	if len(named) != gaps {
		t.Errorf("of %d gaps, four needs name %v", gaps, named)
	}
}

func TestScatteredBlocksTakeBoundedMemoryAndTheChunkFurthestAlongStays(t *testing.T) {
	const large = 32 << 10
	for name, c := range map[string]struct {
		content messages.Content
		size    int
	}{
		"tiny blocks":  {contentOf(2 * maxPartials), blockSize},
		"large blocks": {messages.Content{Size: 1000 * 4 * large, ChunkSize: 4 * large}, large},
	} {
		x := newProvable(t, c.content)
		for index := range messages.BlockIndex(3) {
			x.Add(x.block(0, c.size, index), honest)
		}
		x.Unsaved(0)
		junk := make([]byte, c.size)
		x.Add(&messages.Block{Chunk: 1, Data: junk}, liar)
		x.Unsaved(0)
		for chunk := messages.ChunkIndex(2); chunk < c.content.DataChunks(); chunk++ {
			x.Add(&messages.Block{Chunk: chunk, Data: junk}, liar)
		}
		if _, dropped := x.Unsaved(9); x.Held() > maxHeld+1000 || len(x.partials) > maxPartials || !slices.Equal(dropped, []messages.ChunkIndex{1}) {
			t.Errorf("%s: %d bytes are held in %d chunks, and the store is to drop %v", name, x.Held(), len(x.partials), dropped)
		}
		x.Add(x.block(0, c.size, 3), honest)
		x.wantStored("added [0], proven [1], liars []")
	}
}

func TestNoMixOfBlocksFramesAnHonestSenderOrStopsOne(t *testing.T) {
	const chunks = 3
	rapid.Check(t, func(t *rapid.T) {
		x := newProvable(t, contentOf(chunks))
		idle, added := x.Held(), 0
		store := func() {
			v := x.store()
			added += len(v.Added)
			if slices.Contains(v.Liars, honest) || slices.Contains(v.Liars, other) || slices.Contains(v.Proven, liar) {
				t.Fatalf("the verdict is %+v", v)
			}
		}
		for range rapid.IntRange(0, 120).Draw(t, "blocks") {
			from := rapid.SampledFrom([]admit.Origin{honest, other, liar}).Draw(t, "from")
			b := x.block(messages.ChunkIndex(rapid.IntRange(0, chunks-1).Draw(t, "chunk")),
				rapid.SampledFrom([]int{blockSize, blockSize, 2 * blockSize}).Draw(t, "size"), messages.BlockIndex(rapid.IntRange(0, 7).Draw(t, "index")))
			if from == liar {
				b.Data[0] ^= 1
			}
			x.Add(b, from)
			if rapid.Bool().Draw(t, "the store answers") {
				store()
			}
		}
		for index := range messages.BlockIndex(8) { // a chunk's worth may go on finding the liar
			for chunk := range messages.ChunkIndex(chunks) {
				x.Add(x.block(chunk, blockSize, 100+index), honest)
				store()
			}
		}
		x.wantNeeds(honest.ID, "nothing")
		if added != chunks || x.Held() != idle || x.Backlog() != 0 {
			t.Fatalf("%d chunks were added; %d bytes are still held, and %d wait", added, x.Held()-idle, x.Backlog())
		}
	})
}
