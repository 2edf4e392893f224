package protocol

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A liar sends an unchanged chunk of a new version before the hash chunk has
// come. The store then takes that chunk from the old version, and so must the folder.
func TestWrongBlocksForAnUnchangedChunkAreNotExported(t *testing.T) {
	t.Parallel()
	const chunk = 128 * KiB
	s, dir := newScene(t, 1, air.Flat), t.TempDir()
	source, receiver, liar := s.host(), s.host(), s.NewHost(s.air)
	data := s.RandomBytes(8 * chunk)
	s.must(receiver.Subscribe(t.Context(), s.put(source, "c", "f", data), actors.SubscribeOptions{To: dir}))
	s.air.Everyone(0)
	s.finish(time.Minute, receiver)
	s.Run(5 * time.Second)

	var asked *messages.Needs
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		for _, m := range f.Messages {
			if needs, ok := m.(*messages.Needs); ok && tx.From == receiver && asked == nil {
				asked = needs
				s.only(0, receiver, liar)
			}
		}
	})
	data = bytes.Clone(data)
	data[len(data)-1]++
	s.put(source, "c", "f", data)
	s.until(time.Minute, "the receiver asks for the new version", func() bool { return asked != nil })
	wrong, layout := bytes.Repeat([]byte("X"), chunk), repair.Cut(chunk, 1400)
	_, count := layout.Stripe(0)
	before := receiver.Counters().BlocksKept
	for i := range messages.BlockIndex(count) {
		block := &messages.Block{Content: asked.Content, Index: i, Data: layout.Block(wrong, 0, i)}
		frame := messages.Frame{Sender: 1, Seq: messages.Seq(i) + 1, Messages: []messages.Message{block}}
		s.must(s.air.Inject(liar, frame.Append(nil)))
		s.Run(2 * ms)
	}
	s.Run(200 * ms)
	s.atLeast("wrong blocks received", float64(receiver.Counters().BlocksKept-before), float64(count))

	s.air.Everyone(0)
	s.finish(time.Minute, receiver)
	got, err := os.ReadFile(filepath.Join(dir, "f"))
	s.must(err)
	if !bytes.Equal(got, data) {
		t.Errorf("the exported file is not the signed one; it begins %q", got[:8])
	}
}
