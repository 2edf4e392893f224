package protocol

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// wifiB carries 350 kB/s, as the podcasting paper measured 802.11b to.
var wifiB = air.Model{UnicastMbit: 2.95, BroadcastMbit: 2.95, Tries: 1}

// episodes publishes count episodes, a day apart, and returns the ticket.
func (s *scene) episodes(h *world.Host, channel string, count, size int) (ticket messages.Ticket) {
	for i := range count {
		ticket = s.episode(h, channel, i, size)
	}
	return ticket
}

func (s *scene) episode(h *world.Host, channel string, day, size int) messages.Ticket {
	details := actors.Details{Episode: fmt.Sprint(day), Title: fmt.Sprint("Day ", day), Date: s.start.AddDate(0, 0, day)}
	ticket, err := h.Put(s.t.Context(), channel, fmt.Sprintf("%02d", day), bytes.NewReader(s.RandomBytes(size)), int64(size), details)
	s.must(err)
	return ticket
}

// held returns the paths that are whole at a host.
func (s *scene) held(h *world.Host, channel string) string {
	files, err := h.Files(s.t.Context(), channel)
	s.must(err)
	var paths []string
	for _, f := range files {
		if f.Complete {
			paths = append(paths, f.Path)
		}
	}
	return strings.Join(paths, " ")
}

func (s *scene) expectHeld(h *world.Host, channel, want string) {
	s.t.Helper()
	if got := s.held(h, channel); got != want {
		s.t.Errorf("%s holds %q of %q, want %q", s.name(h), got, channel, want)
	}
}

func TestListingsSpread(t *testing.T) {
	t.Parallel()
	s, ctx := newScene(t, 1, air.Flat), t.Context()
	publisher, namesake, between, far := s.host(), s.host(), s.host(), s.host()
	ticket, err := publisher.Describe(ctx, "news", actors.About{Title: "Valley news", Description: strings.Repeat("é", 3000)})
	s.must(err)
	_, err = publisher.Describe(ctx, "private", actors.About{Unlisted: true})
	s.must(err)
	s.publish(publisher, "private", 1, 10)
	s.publish(publisher, "news", 2, kB)
	meet := func(hosts ...*world.Host) {
		s.only(0.2, hosts...)
		s.Run(5 * time.Second)
	}
	meet(publisher, between)
	meet(between, far)
	s.restart(far)
	if all, err := far.Nearby(ctx); err != nil || len(all) != 1 || all[0].Ticket != ticket || all[0].About.Title != "Valley news" ||
		all[0].Fingerprint != ticket.Publisher.Fingerprint() || all[0].Followed {
		t.Fatalf("got %+v, %v", all, err)
	}
	s.put(namesake, "news", "f000000.bin", s.files["news"]["f000000.bin"])
	meet(namesake, far)
	if _, err := far.Resolve(ctx, "news"); err == nil || !strings.Contains(err.Error(), "news@"+ticket.Publisher.Fingerprint()) {
		t.Errorf("an ambiguous name gave %v", err)
	}
	l, err := far.Resolve(ctx, "news@"+ticket.Publisher.Fingerprint()[:6])
	s.must(err)
	s.subscribe(far, l.Ticket)
	_, err = publisher.Describe(ctx, "news", actors.About{Title: "Valley news", Unlisted: true})
	s.must(err)
	meet(publisher, far)
	s.finish(0, far)
	meet(far, between)
	if all, _ := between.Nearby(ctx); len(all) != 1 || all[0].Ticket == ticket || s.channels(far)[0].About.Title != "Valley news" {
		t.Errorf("after unlisting: %+v", all)
	}
}

func TestListingsAreBoundedAndSigned(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	victim, outsider := s.host(), s.host()
	s.must(outsider.Stop())
	own := s.publish(victim, "own", 1, 1)
	s.air.Everyone(0)
	list := func(c *messages.Certificate) {
		s.must(s.air.Inject(outsider, messages.Frame{Sender: 7, Messages: []messages.Message{c}}.Append(nil)))
		s.Run(ms)
	}
	forged := &messages.Certificate{Version: 9, Details: map[string]string{"unlisted": "yes"}}
	s.must(forged.SignListing(outsider.Key, "own"))
	forged.Path = own.String()
	list(forged)
	for i := range 2 * config.MaxListings {
		c := &messages.Certificate{Version: 1}
		s.must(c.SignListing(outsider.Key, fmt.Sprint(i)))
		list(c)
	}
	all, err := victim.Nearby(t.Context())
	s.must(err)
	if _, err := victim.Resolve(t.Context(), "own"); err != nil || len(all) != config.MaxListings || victim.Counters().ForgedCertificates != 1 {
		t.Errorf("%d listings, %d forged, own: %v", len(all), victim.Counters().ForgedCertificates, err)
	}
}

func TestOneNewEpisodeAmongManyChannels(t *testing.T) {
	t.Parallel()
	for name, shared := range map[string]int{"the same channels": 2000, "half of them shared": 1000} {
		t.Run(name, func(t *testing.T) {
			testsize.SkipUnlessFull(t)
			t.Parallel()
			s := newScene(t, 1, air.WiFi)
			a, b := s.host(), s.host()
			for i := range 2000 {
				if ticket := s.episode(a, fmt.Sprint("a", i), 0, 10); i < shared {
					s.subscribe(b, ticket)
				} else {
					s.episode(b, fmt.Sprint("b", i), 0, 10)
				}
			}
			s.air.Everyone(0)
			s.Run(time.Minute)
			frames := s.talk()
			for i := range 5 {
				s.air.Loss = nil
				s.Run(time.Minute)
				channel := fmt.Sprint("a", s.Rand.IntN(shared))
				s.episode(a, channel, 1+i, 5*kB)
				s.restart(a) // so that nothing is remembered of the last meeting
				s.restart(b)
				*frames = nil
				s.air.Everyone(0)
				s.Run(2 * time.Second)
				first := slices.IndexFunc(*frames, world.Has[*messages.Block])
				if first < 0 {
					t.Fatal("no data flowed")
				}
				s.atMost("the first frame of data, beacons aside", float64(first+1), 10)
			}
		})
	}
}

func TestNineteenGetAnEpisodeAlmostAsSoonAsOne(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	seeds(t, 2, func(t *testing.T, seed uint64) {
		seconds := func(receivers, channels int) float64 {
			s := newScene(t, seed, wifiB)
			source := s.host()
			hosts := make([]*world.Host, receivers)
			for i := range hosts {
				hosts[i] = s.host()
			}
			for c := range channels {
				ticket := s.publish(source, fmt.Sprint("c", c), 1, 5*MB/channels)
				for _, h := range hosts {
					s.subscribe(h, ticket)
				}
			}
			s.air.Everyone(0.1)
			return s.finish(5*time.Minute, hosts...).Seconds()
		}
		s := newScene(t, seed, wifiB)
		one, all, small := seconds(1, 1), seconds(19, 1), seconds(19, 100)
		t.Log("seconds:", one, all, small)
		s.atMost("19 nodes over 1", all/one, 1.4)
		s.atMost("100 channels over 1", small/all, 1.2)
	})
}

func TestPairwiseServesOneAtATime(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	pairwise := func(h *world.Host) { h.Config.Pairwise = 500 * ms }
	source := s.host(pairwise)
	receivers := s.subscribers(3, s.publish(source, "c", 1, 4*MB), pairwise)
	var turns []*world.Host
	choked := false
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if b, ok := f.Messages[0].(*messages.Beacon); ok && tx.From == source {
			choked = choked || b.Choked
		}
		if tx.From == source && tx.To != nil && world.Has[*messages.Block](f) && (len(turns) == 0 || turns[len(turns)-1] != tx.To) {
			turns = append(turns, tx.To)
		}
	})
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == source || to == source {
			return 0.1
		}
		return 1
	}
	took := s.finish(time.Minute, receivers...)
	s.atLeast("associations", float64(len(turns)), took.Seconds()/0.8)
	s.atMost("associations", float64(len(turns)), took.Seconds()/0.25)
	if !choked || len(slices.Compact(slices.Clone(turns[:3]))) != 3 || turns[0] == turns[2] {
		t.Errorf("choked: %v; each should have a turn before any has a second", choked)
	}
}

func TestNeighborStates(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	a, _ := s.host(), s.host()
	var states []string
	watch := func(d time.Duration) {
		s.RunUntil(d, 5*ms, func() bool {
			status, err := a.Status(t.Context())
			s.must(err)
			state := "none"
			if len(status.Neighbors) > 0 {
				state = status.Neighbors[0].State
			}
			states = slices.Compact(append(states, state))
			return false
		})
	}
	s.Run(time.Second)
	s.air.Everyone(0)
	watch(10 * time.Second)
	s.air.Loss = nil
	watch(10 * time.Second)
	if got := strings.Join(states, ", "); got != "none, fading in, stable, away, none" {
		t.Error(got)
	}
}

func TestOrderOfEpisodes(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	order := func(seed uint64, o actors.Order) string {
		s := newScene(t, seed, air.Flat)
		source, receiver := s.host(), s.host()
		s.must(receiver.Subscribe(t.Context(), s.episodes(source, "c", 6, 2*MB), actors.SubscribeOptions{Order: o}))
		events := receiver.Events(t.Context())
		s.air.Everyone(0.1)
		s.Run(10 * time.Second)
		var paths []string
		for len(events) > 0 {
			if e := <-events; e.Kind == actors.FileWhole {
				paths = append(paths, e.Path)
			}
		}
		return strings.Join(paths, " ")
	}
	for o, want := range map[actors.Order]string{"": "05 04 03 02 01 00", actors.Newest: "05 04 03 02 01 00", actors.Oldest: "00 01 02 03 04 05"} {
		if got := order(1, o); got != want {
			t.Errorf("order %q gave %s", o, got)
		}
	}
	if first, second := order(1, actors.Shuffled), order(2, actors.Shuffled); first == second || len(first) != len("00 01 02 03 04 05") {
		t.Errorf("random orders: %s and %s", first, second)
	}
}

func TestPriority(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, receiver := s.host(), s.host()
	for name, priority := range map[string]int{"low": -1, "usual": 0, "high": 1} {
		s.must(receiver.Subscribe(t.Context(), s.episodes(source, name, 1, 4*MB), actors.SubscribeOptions{Priority: priority}))
	}
	s.air.Everyone(0.1)
	s.until(time.Minute, "the first", func() bool { return s.progress(receiver).WholeFiles == 1 })
	s.expectHeld(receiver, "high", "00")
	s.restart(receiver)
	s.until(time.Minute, "the second", func() bool { return s.progress(receiver).WholeFiles == 2 })
	s.expectHeld(receiver, "usual", "00")
}

func TestSinceAndKeep(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, since, keep := s.host(), s.host(), s.host()
	ticket := s.episodes(source, "c", 5, 10*kB)
	_, err := source.Put(t.Context(), "c", "04.notes", strings.NewReader("x"), 1, actors.Details{Episode: "4", Date: s.start.AddDate(0, 0, 4)})
	s.must(err)
	s.must(since.Subscribe(t.Context(), ticket, actors.SubscribeOptions{Since: s.start.AddDate(0, 0, 2)}))
	s.must(keep.Subscribe(t.Context(), ticket, actors.SubscribeOptions{Keep: 2}))
	s.air.Everyone(0.1)
	s.Run(3 * time.Second)
	s.expectHeld(since, "c", "02 03 04 04.notes")
	s.expectHeld(keep, "c", "03 04 04.notes")
	s.episode(source, "c", 5, 10*kB)
	s.Run(15 * time.Minute)
	s.expectHeld(keep, "c", "04 04.notes 05")
	if !s.progress(keep).Complete || keep.Counters().BytesReclaimed < 10*kB {
		t.Errorf("%+v, reclaimed %d", s.progress(keep), keep.Counters().BytesReclaimed)
	}
}

func TestCarrierBringsAnEpisode(t *testing.T) {
	t.Parallel()
	seeds(t, 5, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, air.WiFi)
		source, subscriber := s.host(), s.host()
		carrier := s.host(func(h *world.Host) { h.Config.Carry = 2500 * kB })
		s.episodes(source, "nobody asked", 1, MB)
		s.subscribe(subscriber, s.episodes(source, "c", 4, MB))
		secret, err := source.Describe(t.Context(), "secret", actors.About{Unlisted: true})
		s.must(err)
		s.subscribe(subscriber, secret)
		for _, other := range []*world.Host{subscriber, source, subscriber} {
			s.only(0.1, carrier, other)
			s.Run(3 * time.Second)
			s.air.Loss = nil
			s.restart(carrier)
			s.Run(time.Minute)
		}
		s.expectHeld(subscriber, "c", "02 03")
		if all := s.channels(carrier); len(all) != 1 || !all[0].Carried || all[0].HaveBytes != 2*MB {
			t.Errorf("the carrier has %+v", all)
		}
		carrier.Config.Carry = 0
		s.restart(carrier)
		if len(s.channels(carrier)) != 0 {
			t.Error("without --carry, nothing is carried")
		}
	})
}

func TestCarryingTakesOnlySpareTime(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, wisher := s.host(), s.host()
	carrier := s.host(func(h *world.Host) { h.Config.Carry = 100 * MB })
	s.subscribe(wisher, s.episodes(source, "wished", 1, 8*MB))
	s.subscribe(carrier, s.episodes(source, "wanted", 1, 8*MB))
	s.only(0.1, carrier, wisher)
	s.Run(3 * time.Second)
	s.only(0.1, carrier, source)
	took := s.until(time.Minute, "its own", func() bool { return s.held(carrier, "wanted") != "" })
	s.atMost("time for its own channel, in times the ideal", took.Seconds()*air.Flat.Limit(0.1, 1)/(8*MB), 1.2)
	s.until(time.Minute, "the rest", func() bool { return s.held(carrier, "wished") != "" })
}

func TestQuotaEvictsCarriedFirstAndNeverOwn(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, wisher := s.host(), s.host()
	node := s.host(func(h *world.Host) { h.Config.Carry, h.Config.Quota = 10*MB, 450*kB })
	s.subscribe(wisher, s.episodes(source, "carried", 2, 100*kB))
	s.subscribe(node, s.episodes(source, "followed", 2, 100*kB))
	s.air.Everyone(0.1)
	for _, step := range []struct {
		own               int
		followed, carried string
	}{{0, "00 01", "00 01"}, {1, "00 01", "01"}, {2, "00 01", ""}, {3, "01", ""}, {6, "", ""}} {
		for day := range step.own {
			s.episode(node, "own", day, 100*kB)
		}
		s.Run(15 * time.Minute)
		s.expectHeld(node, "followed", step.followed)
		s.expectHeld(node, "carried", step.carried)
	}
	s.expectHeld(node, "own", "00 01 02 03 04 05")
	if c := s.channels(node)[1]; c.Complete || !strings.Contains(c.Trouble, "quota") {
		t.Errorf("got %+v", c)
	}
}
