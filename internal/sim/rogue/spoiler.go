package rogue

import (
	"bytes"
	"math/rand/v2"

	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

const (
	spoilerID = 2
	// spoiledBlocks is about how many wrong blocks a Spoiler sends of one content.
	spoiledBlocks = 24
)

// A Spoiler lies about updates. As soon as a file's new version is asked for, it
// sends whole chunks of well-formed wrong blocks. A receiver cannot check those
// before it has their hashes, and by then has copied the unchanged chunks from
// the old version.
type Spoiler struct {
	rng     *rand.Rand
	mtu     int
	seq     messages.Seq
	updates map[messages.ContentTag]messages.Content // heard of, and not yet spoiled
}

// NewSpoiler returns a Spoiler whose frames fit an MTU.
func NewSpoiler(mtu int, seed uint64) *Spoiler {
	return &Spoiler{rng: rand.New(rand.NewPCG(seed, 0)), mtu: mtu, updates: map[messages.ContentTag]messages.Content{}}
}

// Answer shows the Spoiler an honest node's frame, and returns the frames to send now.
func (s *Spoiler) Answer(heard messages.Frame) (frames [][]byte) {
	for _, m := range heard.Messages {
		switch m := m.(type) {
		case *messages.Certificate:
			if m.Version > 1 && !m.Deleted && m.Content.Size > int64(m.Content.ChunkSize) {
				s.updates[m.Content.Tag()] = m.Content
			}
		case *messages.Needs:
			content, ok := s.updates[m.Content]
			delete(s.updates, m.Content)
			for ok && len(frames) < spoiledBlocks {
				frames = append(frames, s.wrongChunk(content)...)
			}
		}
	}
	return frames
}

// wrongChunk returns every data block of one data chunk, filled with X.
func (s *Spoiler) wrongChunk(content messages.Content) (frames [][]byte) {
	index := messages.ChunkIndex(s.rng.IntN(int(content.DataChunks())))
	wrong := bytes.Repeat([]byte("X"), content.Len(index))
	layout := repair.Cut(len(wrong), min(s.mtu-messages.BlockOverhead, messages.MaxBlockSize))
	for stripe := range layout.Stripes() {
		_, count := layout.Stripe(stripe)
		for i := range messages.BlockIndex(count) {
			s.seq++
			block := &messages.Block{Content: content.Tag(), Chunk: index, Stripe: stripe, Index: i, Data: layout.Block(wrong, stripe, i)}
			frame := messages.Frame{Sender: spoilerID, Seq: s.seq, Messages: []messages.Message{block}}
			frames = append(frames, frame.Append(nil))
		}
	}
	return frames
}
