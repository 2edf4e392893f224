package protocol

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/storage"
)

// abandonedVersion leaves a receiver with most of a version that its publisher has replaced and no longer holds.
func abandonedVersion(t *testing.T, chunks int, prepare ...func(*world.Host)) (s *scene, receiver *world.Host) {
	const chunkSize = 1024
	s = newScene(t, 1, air.Flat)
	publisher := s.host(func(h *world.Host) { h.Config.ChunkSize, h.Config.ReclaimAfter = chunkSize, time.Second })
	ticket := s.put(publisher, "news", "log", s.RandomBytes(chunks*chunkSize))
	receiver = s.subscribers(1, ticket, prepare...)[0]
	s.air.Loss = func(_, _ *world.Host) float64 {
		if receiver.Counters().ChunksVerified >= int64(chunks*2/3) {
			return 1
		}
		return 0
	}
	s.Run(5 * time.Second)
	if have := s.progress(receiver); have.HaveBytes < have.Bytes/2 || have.WholeFiles > 0 {
		t.Fatalf("the receiver has %d of %d bytes", have.HaveBytes, have.Bytes)
	}
	s.put(publisher, "news", "log", s.RandomBytes(chunks*chunkSize))
	s.until(5*time.Minute, "the first version is reclaimed", func() bool { return publisher.Counters().BytesReclaimed > 0 })
	s.air.Everyone(0)
	return s, receiver
}

// With 100 chunks, the last hash chunk is so short that it shares a frame with the top one.
func TestAVersionThatNobodyHoldsIsGivenUp(t *testing.T) {
	for _, chunks := range []int{33, 100, 128} {
		t.Run(fmt.Sprint(chunks, " chunks"), func(t *testing.T) {
			s, receiver := abandonedVersion(t, chunks)
			s.finish(time.Minute, receiver)
		})
	}
}

func TestAVersionIsGivenUpDespiteAReadErrorAtTheStart(t *testing.T) {
	testsize.SkipIfQuick(t)
	for failing, reached := 1, true; reached; failing++ {
		t.Run(fmt.Sprint("read ", failing), func(t *testing.T) {
			readsLeft := 0
			disk := storage.NewFaulty(func(op storage.Op) error {
				if op != storage.OpRead || readsLeft == 0 {
					return nil
				}
				readsLeft--
				if readsLeft > 0 {
					return nil
				}
				return errors.New("an injected read error")
			})
			reached = false
			s, receiver := abandonedVersion(t, 64, func(h *world.Host) { h.Store = disk.Store })
			s.until(time.Minute, "the new version is learned", func() bool {
				files, err := receiver.Files(t.Context(), "news")
				s.must(err)
				return files[0].Version == 2
			})
			s.must(receiver.Stop())
			readsLeft = failing
			if receiver.Start() != nil {
				s.must(receiver.Start())
			}
			s.Run(0)
			reached, readsLeft = readsLeft == 0, 0
			s.finish(time.Minute, receiver)
		})
	}
}
