package protocol

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

func rooted(root uint64) messages.Content {
	c := messages.Content{Size: 64, ChunkSize: 64}
	binary.BigEndian.PutUint64(c.Root[:], root)
	return c
}

// The pairs were found by a birthday search, in some minutes each.
func TestAFileThatClashesIsLeftOutAndHoldsUpNoOther(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	author := world.Author{Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), Channel: "clash", Modified: time.Unix(0, 0)}
	twins := [2]messages.Content{rooted(0xbbf8f2e78b52ac86), rooted(0xf40fc7ed805df586)}
	for name, c := range map[string]struct {
		paths    [2]string
		contents [2]messages.Content
		keep     int
	}{
		"file ids":                  {[2]string{"dbe3e44412fc79d9", "7dda4fb1f56f493f"}, [2]messages.Content{rooted(1), rooted(2)}, 0},
		"content tags":              {[2]string{"a", "b"}, twins, 0},
		"content tags under a plan": {[2]string{"a", "b"}, twins, 100},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, 1, air.Flat)
			source := s.host(func(h *world.Host) { h.Key = author.Key })
			s.publish(source, author.Channel, 20, kB)
			var holders []*world.Host
			for i, path := range c.paths {
				cert, err := author.Sign(path, uint64(1+i), c.contents[i])
				s.must(err)
				holders = append(holders, s.host(func(h *world.Host) { s.must(h.Give(cert)) }))
				s.subscribe(holders[i], author.Ticket())
			}
			reader := s.host()
			s.must(reader.Subscribe(t.Context(), author.Ticket(), actors.SubscribeOptions{Keep: c.keep}))
			events := reader.Events(t.Context())
			for _, h := range append(holders, source) {
				s.only(0, reader, h)
				s.Run(10 * time.Second)
			}
			for path, want := range s.files[author.Channel] {
				if !bytes.Equal(s.read(reader, author.Channel, path), want) {
					t.Errorf("%s has not arrived", path)
				}
			}
			if got := warnings(events); !strings.HasPrefix(got, "a file is left out: two names clash") || reader.Counters().StoreErrors > 0 {
				t.Errorf("%d errors of the store, and the warnings %q", reader.Counters().StoreErrors, got)
			}
		})
	}
}
