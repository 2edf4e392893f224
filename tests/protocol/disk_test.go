package protocol

import (
	"errors"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func (s *scene) channel(h *world.Host, name string) actors.Channel {
	s.t.Helper()
	for _, c := range s.channels(h) {
		if c.Name == name {
			return c
		}
	}
	s.t.Fatalf("%s has no channel %q", s.name(h), name)
	return actors.Channel{}
}

// In virtual time an actor's work is on one stack, which shows who reaches the disk, and for what.
func TestOnlyActorsThatMayWaitReachTheDisk(t *testing.T) {
	t.Parallel()
	s, chores := newScene(t, 1, air.Flat), map[string]int{}
	disk := storage.NewFaulty(func(storage.Op) error {
		stack := string(debug.Stack())
		for _, quick := range []string{"intake", "transfer", "radioActor", "neighbor", "beacon", "pushQueue"} {
			if strings.Contains(stack, "actors.(*"+quick+").Receive") {
				t.Errorf("the %s waits on the disk", quick)
			}
		}
		for _, chore := range []string{"(*Store).Verify", "(*Store).Reclaim"} {
			if strings.Contains(stack, chore) {
				chores[chore]++
				if strings.Contains(stack, "actors.(*writer)") || strings.Contains(stack, "actors.(*flusher)") || strings.Contains(stack, "actors.reader") {
					t.Errorf("%s holds up reception, sending or the flush", chore)
				}
			}
		}
		return nil
	})
	source := s.host(func(h *world.Host) { h.Config.ChunkSize = MB })
	ticket := s.publish(source, "c", 1, MB)
	h := s.subscribers(1, ticket, func(h *world.Host) { h.Store = disk.Store })[0]
	s.air.Everyone(0)
	s.until(time.Second, "some blocks", func() bool { return h.Counters().BlocksKept > 100 })
	s.air.Loss = nil
	s.Run(5 * ms)
	kept := h.Counters().BlocksKept
	s.restart(h)
	for want, err := range h.Store.Wants() {
		s.must(err)
		for _, err := range h.Store.Blocks(want.Content.Tag()) {
			s.must(err)
			kept--
		}
	}
	if kept != 0 {
		t.Errorf("closing the node lost %d blocks", kept)
	}
	s.air.Everyone(0)
	s.finish(time.Minute, h)
	disk.Rot(0)
	if s.read(h, "c", "f000000.bin") != nil {
		t.Fatal("the damage was not met")
	}
	s.finish(time.Minute, h)
	if len(chores) != 2 {
		t.Errorf("the chores done are %v", chores)
	}
}

func TestAStoreThatCannotBeWrittenIsTheTroubleOfWhatItHoldsUp(t *testing.T) {
	t.Parallel()
	s, full := newScene(t, 1, air.Flat), false
	source := s.host()
	h := s.host(func(h *world.Host) {
		h.Store = storage.NewFaulty(func(op storage.Op) error {
			if full && op == storage.OpWrite {
				return storage.ErrFull
			}
			return nil
		}).Store
	})
	s.subscribe(h, s.publish(source, "done", 1, kB))
	s.subscribe(h, s.publish(source, "changed", 1, kB))
	s.air.Everyone(0)
	s.finish(time.Minute, h)
	s.subscribe(h, s.publish(source, "begun", 1, 8*MB))
	s.Run(time.Second)
	full = true
	s.publish(source, "changed", 1, kB)
	s.Run(4 * time.Second)
	for name, heldUp := range map[string]bool{"done": false, "changed": true, "begun": true} {
		if c := s.channel(h, name); strings.Contains(c.Trouble, "the disk is full") != heldUp || c.Complete == heldUp {
			t.Errorf("channel %s: complete %t, trouble %q", name, c.Complete, c.Trouble)
		}
	}
	full = false
	s.atMost("seconds once there is room", s.finish(time.Minute, h).Seconds(), 6)
}

func TestAFileTooBigForTheDiskHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s, files := newScene(t, 1, air.Flat), vfs.NewCrashableMem()
	disk := storage.NewFaulty(func(storage.Op) error { return nil })
	backstage.Hand(disk, files)
	disk, err := disk.CutPower()
	s.must(err)
	t.Cleanup(func() { _ = disk.Close() })
	setFree := func(bytes uint64) { // an eighth of the disk is kept in reserve
		backstage.Take(disk).TestingSetDiskUsage(vfs.DiskUsage{TotalBytes: 80 * MB, AvailBytes: 10*MB + bytes})
	}
	setFree(5 * MB)
	source := s.host()
	h := s.subscribers(1, s.put(source, "c", "big.img", s.RandomBytes(6*MB)), func(h *world.Host) { h.Store = disk.Store })[0]
	events := h.Events(t.Context())
	s.put(source, "c", "note", s.RandomBytes(100*kB))
	s.subscribe(h, s.publish(source, "other", 3, 100*kB))
	s.air.Everyone(0)
	check := func() {
		t.Helper()
		s.Run(3 * time.Second)
		if c := s.channel(h, "c"); !strings.Contains(c.Trouble, `"big.img" needs 6.0 MB`) || c.WholeFiles != 1 || !s.channel(h, "other").Complete {
			t.Errorf("%d whole files, trouble %q", c.WholeFiles, c.Trouble)
		}
		s.atMost("kB of blocks", float64(source.Counters().BlockBytesSent)/kB, 450)
	}
	check()
	if got := warnings(events); !strings.Contains(got, "big.img") {
		t.Errorf("the warnings are %q", got)
	}
	s.restart(h)
	check()
	setFree(20 * MB)
	s.atMost("seconds once there is room", s.finish(time.Minute, h).Seconds(), 4)

	setFree(5 * MB)
	s.Run(2 * time.Second)
	s.put(source, "c", "second.img", s.RandomBytes(7*MB))
	s.put(source, "c", "third.img", s.RandomBytes(6*MB))
	s.Run(3 * time.Second)
	if trouble := s.channel(h, "c").Trouble; !strings.Contains(trouble, `"second.img"`) || !strings.Contains(trouble, `"third.img"`) {
		t.Errorf("not both files are named in %q", trouble)
	}
	s.must(h.Stop())
}

func TestAbsurdSignedValuesHoldUpNoOtherFile(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, outsider := s.host(), s.NewHost(s.air)
	h := s.subscribers(1, s.put(source, "c", "f", s.RandomBytes(MB)))[0]
	s.air.Everyone(0)
	for i, version := range []uint64{1<<64 - 3, 1<<64 - 1} {
		huge := messages.Content{Size: messages.MaxChunks * messages.MaxChunkSize, ChunkSize: messages.MaxChunkSize, Root: messages.Hash{byte(i)}}
		cert := &messages.Certificate{Path: "huge", Version: version, Modified: s.Now(), Content: huge}
		s.must(cert.Sign(source.Key, "c"))
		s.must(s.air.Inject(outsider, messages.Frame{Sender: 7, Seq: messages.Seq(i), Messages: []messages.Message{cert}}.Append(nil)))
		s.Run(time.Second)
	}
	if c := s.channel(h, "c"); c.Files != 2 || c.Bytes != MB+1<<44 || !s.holds(h, "c", "f", s.files["c"]["f"]) {
		t.Errorf("the channel is %+v", c)
	}
}

func TestADamagedFileIsNotCalledWholeWhileTheStoreCannotBeRead(t *testing.T) {
	t.Parallel()
	s, failing := newScene(t, 1, air.Flat), false
	s.air.Everyone(0)
	disk := storage.NewFaulty(func(op storage.Op) error {
		if failing && op == storage.OpRead {
			return errors.New("an I/O error")
		}
		return nil
	})
	source, h := s.host(), s.host(func(h *world.Host) { h.Store = disk.Store })
	s.subscribe(h, s.put(source, "c", "a", []byte("one chunk")))
	s.finish(time.Minute, h)
	s.must(source.Stop())
	disk.Rot(0)
	found, err := h.Verify(t.Context())
	s.must(err)
	failing = true
	s.Run(0)
	failing = false
	if sum := s.progress(h); len(found.Damaged) != 1 || sum.Complete || sum.WholeFiles != 0 {
		t.Errorf("with %d files damaged, it says %+v", len(found.Damaged), sum)
	}
}
