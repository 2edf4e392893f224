package protocol

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/storage"
)

var errDisk = errors.New("the disk failed")

// failing gives a host a disk that fails while *down is set.
func failing(down *bool) func(*world.Host) {
	return func(h *world.Host) {
		h.Store = storage.NewFaulty(func(storage.Op) error {
			if *down {
				return errDisk
			}
			return nil
		}).Store
	}
}

func TestADiskErrorIsNotAMissingFile(t *testing.T) {
	t.Parallel()
	s, down := newScene(t, 1, air.Flat), false
	h := s.host(failing(&down))
	s.put(h, "c", "a", []byte("a"))
	down = true
	err := h.Delete(t.Context(), "c", "a")
	down = false
	if !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
}

func TestACatalogThatRestartsOnABadDiskRecovers(t *testing.T) {
	t.Parallel()
	s, down, crash := newScene(t, 1, air.Flat), false, false
	s.crashes = true
	ticket, out := s.publish(s.host(), "c", 1, kB), t.TempDir()
	h := s.host(failing(&down), func(h *world.Host) {
		h.Sabotage = func(actor string) (now bool) {
			now = crash && actor == "catalog"
			if now {
				crash = false
			}
			return now
		}
	})
	s.must(h.Subscribe(t.Context(), ticket, actors.SubscribeOptions{To: out, Temporary: true}))
	down, crash = true, true
	s.air.Everyone(0)
	s.Run(3 * time.Second)
	down = false
	s.until(time.Minute, "the file stands in the temporary folder", func() bool {
		_, err := os.Stat(filepath.Join(out, "f000000.bin"))
		return err == nil
	})
	if restarts := h.Counters().ActorRestarts; restarts != 1 {
		t.Errorf("%d restarts", restarts)
	}
}

func TestAChunkLostInTheWritersCrashIsAskedForAgain(t *testing.T) {
	t.Parallel()
	for nth := range 4 { // the file's chunks
		s, left := newScene(t, 1, air.Flat), -1
		s.crashes = true
		ticket := s.publish(s.host(func(h *world.Host) { h.Config.ChunkSize = 256 }), "c", 1, 600)
		h := s.subscribers(1, ticket, func(h *world.Host) {
			h.Sabotage = func(actor string) bool {
				if actor == "store writer" && left >= 0 {
					left--
					return left < 0
				}
				return false
			}
		})[0]
		left = nth
		s.air.Everyone(0)
		s.finish(time.Minute, h)
		if restarts := h.Counters().ActorRestarts; restarts != 1 {
			t.Errorf("the writer was to crash at message %d, and there were %d restarts", nth, restarts)
		}
	}
}
