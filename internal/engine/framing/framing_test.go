package framing

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

func length(said []messages.Message) (n int) {
	for _, m := range said {
		n += messages.Len(m)
	}
	return n
}

func TestSplitKeepsTheOrderInAsFewFramesAsFit(t *testing.T) {
	const room = 100
	rapid.Check(t, func(t *rapid.T) {
		var said []messages.Message
		for _, size := range rapid.SliceOf(rapid.IntRange(1, room)).Draw(t, "sizes") {
			said = append(said, &messages.Block{Data: make([]byte, size)})
		}
		frames := Split(said, room)
		for i, f := range frames {
			if len(f) == 0 || len(f) > 1 && length(f) > room || i > 0 && length(frames[i-1])+length(f[:1]) <= room {
				t.Fatalf("frame %d has %d messages in %d bytes", i, len(f), length(f))
			}
		}
		if !slices.Equal(slices.Concat(frames...), said) {
			t.Fatal("the frames do not hold what was said")
		}
	})
}

func TestAFullBlockLeavesRoomForTheLongestAdvice(t *testing.T) {
	longest := messages.Advice{Askers: 1 << 20, Interval: time.Hour, Pause: time.Hour, Frame: time.Hour}
	for _, mtu := range []int{messages.MinMTU, smallMTU, smallMTU + 1, 1472, 65000} {
		var b Builder
		e, size := NewEncoder(1, mtu), BlockSize(mtu, true)
		b.Begin(e.Room())
		fits := b.Fits(size)
		b.AddBlock(messages.Block{Chunk: messages.MaxChunks, Stripe: 1000, Data: make([]byte, size)})
		advised := b.AddAdvice(longest)
		if got := e.Add(0, radio.Broadcast, b.End(time.Time{})); !fits || advised != (mtu > smallMTU) || got > mtu {
			t.Errorf("MTU %d: fits %t, advised %t, %d bytes", mtu, fits, advised, got)
		}
	}
}

func TestEachRiderGoesOnceIfItFitsAndIsFresh(t *testing.T) {
	var b Builder
	now, riders := time.Unix(1e9, 0), []*messages.Needs{{Content: 1}, {Content: 2}, {Content: 3}}
	block := messages.Block{Data: []byte("data")}
	b.SetRiders(riders, now.Add(time.Second))
	for i, c := range []struct {
		free  int
		after time.Duration
		want  []messages.Message
	}{
		{1, 0, []messages.Message{&block}},
		{100, 0, []messages.Message{&block, riders[0]}},
		{100, 0, []messages.Message{&block, riders[1]}},
		{100, time.Second, []messages.Message{&block}},
	} {
		b.Begin(messages.Len(&block) + c.free)
		b.AddBlock(block)
		if got := b.End(now.Add(c.after)); !reflect.DeepEqual(got, c.want) {
			t.Errorf("frame %d has %v, want %v", i, got, c.want)
		}
	}
}

func TestBatchesReadBackThoughMemoryIsReused(t *testing.T) {
	const mtu, frames = 1472, 100 // more than one buffer holds
	blocks := func(seq messages.Seq) []messages.Message {
		data := bytes.Repeat([]byte{byte(seq)}, 700)
		return []messages.Message{&messages.Block{Chunk: 1, Data: data}, &messages.Block{Chunk: 2, Data: data}}
	}
	var b Builder
	e := NewEncoder(7, mtu)
	encode := func(first messages.Seq) Batch {
		for seq := first; e.Len() < frames; seq++ {
			b.Begin(e.Room())
			for _, m := range blocks(seq) {
				b.AddBlock(*m.(*messages.Block))
			}
			e.Add(seq, "peer", b.End(time.Time{}))
		}
		return e.Take()
	}
	released, kept := encode(0), encode(frames)
	released.Release()
	for i, raw := range slices.Concat(kept.Frames, encode(2*frames).Frames) {
		seq := messages.Seq(frames + i)
		f, err := messages.ParseFrame(raw.Data)
		if err != nil || raw.Peer != "peer" || !reflect.DeepEqual(f, messages.Frame{Sender: 7, Seq: seq, Messages: blocks(seq)}) {
			t.Fatalf("frame %d to %q reads back as frame %d, %v", seq, raw.Peer, f.Seq, err)
		}
	}
}
