package protocol

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func (s *scene) remove(h *world.Host, channel, path string) {
	s.must(h.Delete(s.t.Context(), channel, path))
	delete(s.files[channel], path)
}

// cost returns the bytes on the air until the hosts are up to date.
func (s *scene) cost(loss float64, hosts ...*world.Host) float64 {
	before := s.air.Ledger().Bytes
	s.air.Everyone(loss)
	s.finish(2*time.Minute, hosts...)
	s.Run(time.Second)
	s.air.Loss = nil
	return float64(s.air.Ledger().Bytes - before)
}

func TestSmallEditCostsLittle(t *testing.T) {
	t.Parallel()
	size := 100 * MB
	if !testsize.Full() {
		size = 10 * MB
	}
	s := newScene(t, 1, air.WiFi)
	source := s.host()
	data := s.RandomBytes(size)
	receiver := s.subscribers(1, s.put(source, "c", "big", data))[0]
	s.cost(0, receiver)
	edited := bytes.Clone(data)
	copy(edited[size/2:], s.RandomBytes(kB))
	s.put(source, "c", "big", edited)
	s.atMost("kB on the air for 1 kB overwritten", s.cost(0.1, receiver)/kB, 220)
	s.put(source, "c", "big", append(edited, s.RandomBytes(kB)...))
	s.atMost("kB on the air for 1 kB appended", s.cost(0.1, receiver)/kB, 220)
}

func TestRenameCostsNoBlocks(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	data := s.RandomBytes(2 * MB)
	receiver := s.subscribers(1, s.put(source, "c", "old", data))[0]
	s.cost(0, receiver)
	before := source.Counters().BlockBytesSent
	s.remove(source, "c", "old") // the tombstone comes first, in a meeting of its own
	s.cost(0.1, receiver)
	s.put(source, "c", "new", data)
	s.cost(0.1, receiver)
	s.atMost("bytes of blocks", float64(source.Counters().BlockBytesSent-before), 0)
}

func TestOldVersionStaysUntilTheNewIsWhole(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	old := s.RandomBytes(MB)
	receiver := s.subscribers(1, s.put(source, "c", "f", old))[0]
	s.cost(0, receiver)
	f, err := receiver.Store.File(s.channels(receiver)[0].Ticket.Channel().Tag(), messages.FileIDOf(s.channels(receiver)[0].Ticket.Channel().Tag(), "f"))
	s.must(err)
	s.put(source, "c", "f", s.RandomBytes(4*MB))
	s.air.Everyone(0.1)
	s.until(time.Minute, "half", func() bool { p := s.progress(receiver); return p.Bytes == 4*MB && p.HaveBytes > 2*MB })
	s.air.Loss = nil
	s.Run(time.Hour)
	s.restart(receiver)
	if !bytes.Equal(s.read(receiver, "c", "f"), old) {
		t.Error("the old version must stay readable")
	}
	s.cost(0.1, receiver)
	s.Run(15 * time.Minute)
	if _, err := receiver.Store.Holding(f.Latest.Content.Tag()); !errors.Is(err, storage.ErrNotFound) || receiver.Counters().BytesReclaimed != MB {
		t.Errorf("the old version must be reclaimed: %v, %d bytes", err, receiver.Counters().BytesReclaimed)
	}
}

func TestDeletedFileDoesNotComeBack(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	hosts := s.subscribers(2, s.publish(source, "c", 2, 10*kB))
	s.cost(0.1, hosts...)
	s.remove(source, "c", "f000000.bin")
	s.only(0.1, source, hosts[0])
	s.finish(5*time.Second, hosts[0])
	s.only(0.1, hosts...) // one was away, and still has it
	s.finish(5*time.Second, hosts...)
	for _, h := range hosts {
		if _, err := h.Open(t.Context(), "c", "f000000.bin"); !errors.Is(err, actors.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	}
}

func warnings(events <-chan actors.Event) (all string) {
	for len(events) > 0 {
		if e := <-events; e.Kind == actors.Warning {
			all += e.Detail + "\n"
		}
	}
	return all
}

func TestForkIsSettledAlikeAndHeals(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	a := s.host()
	b := s.host(func(h *world.Host) { h.Key = a.Key })
	s.put(a, "c", "f", []byte("from a"))
	reader := s.subscribers(1, s.put(b, "c", "f", []byte("from b")))[0]
	eventsA, eventsB := a.Events(t.Context()), b.Events(t.Context())
	s.air.Everyone(0.1)
	s.Run(5 * time.Second)
	if got := s.read(a, "c", "f"); got == nil || !bytes.Equal(got, s.read(b, "c", "f")) || !bytes.Equal(got, s.read(reader, "c", "f")) {
		t.Error("all must keep the same side of the fork")
	}
	if got := warnings(eventsA) + warnings(eventsB); !strings.Contains(got, "two machines") {
		t.Errorf("warnings: %q", got)
	}
	s.put(a, "c", "f", []byte("healed"))
	s.finish(5*time.Second, a, b, reader)
}

func TestCertificatesThatChangeNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	genuine, impostor := s.author("c"), s.author("c")
	victim, outsider := s.host(), s.host()
	held := s.sign(genuine, 1, 5)
	s.must(victim.Give(held))
	s.subscribe(victim, genuine.Ticket())
	s.air.Everyone(0)
	forged, altered := s.sign(impostor, 1, 6), *held
	forged.Channel, altered.Version = held.Channel, 7
	for i, c := range []*messages.Certificate{forged, &altered, s.sign(genuine, 1, 4), s.sign(impostor, 1, 8)} {
		s.must(s.air.Inject(outsider, messages.Frame{Sender: messages.SenderID(7 + i), Messages: []messages.Message{c}}.Append(nil))) // a forger is shut out at its first
	}
	s.Run(time.Second)
	if got := s.records(victim, genuine.Ticket()); !slices.Equal(got, []messages.Record{held.Record()}) || victim.Counters().ForgedCertificates != 2 {
		t.Errorf("holds %v, counted %d", got, victim.Counters().ForgedCertificates)
	}
}

func TestSinkFollowsTheAuthority(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s, ctx := newScene(t, 1, air.Flat), context.Background()
	authority, sink, north, south, stranger := s.host(), s.host(), s.host(), s.host(), s.host()
	key := func(h *world.Host) messages.PublicKey { return messages.PublicKeyOf(h.Key) }
	// The authority is never on the air: its word is carried to one sensor by hand.
	carry := func() {
		text, err := authority.ExportTrust(ctx)
		s.must(err)
		_, err = north.ImportTrust(ctx, text)
		s.must(err)
	}
	report := func(reading string) {
		for _, h := range []*world.Host{north, south, stranger} {
			s.put(h, "readings", "now", []byte(reading))
		}
		s.Run(10 * time.Second)
	}
	expect := func(want ...string) {
		t.Helper()
		var got []string
		for _, c := range s.channels(sink) {
			got = append(got, c.Name+"="+string(s.read(sink, c.Name, "now")))
		}
		if !slices.Equal(got, want) {
			t.Fatalf("the sink has %q, want %q", got, want)
		}
	}
	s.must(authority.Certify(ctx, key(north), "north", 0))
	s.must(authority.Certify(ctx, key(south), "south", time.Hour))
	s.must(north.Trust(ctx, key(authority)))
	carry()
	s.must(sink.Trust(ctx, key(authority)))
	s.must(sink.Collect(ctx, "readings", actors.SubscribeOptions{}))
	s.only(0.1, sink, north, south, stranger)
	report("1")
	expect("readings/north=1", "readings/south=1")

	s.Run(time.Hour)
	report("2")
	expect("readings/north=2", "readings/south=1") // expired

	// A ticket needs no certificate. Without it, the channel is the collection's again.
	byTicket := messages.Ticket{Publisher: key(south), Name: "readings"}
	s.subscribe(sink, byTicket)
	s.Run(10 * time.Second)
	expect("readings=2", "readings/north=2")

	s.must(authority.Certify(ctx, key(south), "south", 0))
	s.must(authority.Revoke(ctx, "north"))
	carry()
	s.Run(10 * time.Second)
	s.must(sink.Unsubscribe(ctx, byTicket.String()))
	report("3")
	expect("readings/north=2", "readings/south=3")
	s.restart(sink)
	report("4")
	expect("readings/north=2", "readings/south=4")

	s.must(sink.Unsubscribe(ctx, "readings"))
	expect()
}
