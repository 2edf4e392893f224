package protocol

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// slowAir carries about 450 kB a second.
var slowAir = air.Model{UnicastMbit: 4, BroadcastMbit: 4, Tries: 1}

// A churn is files of channel "c" that keep changing.
type churn struct {
	*scene
	source   *world.Host
	ticket   messages.Ticket
	paths    []string
	next     func(old []byte) []byte
	versions map[string][][]byte
	read     map[*world.Host]map[string][]int // the versions that each host could read, in order
}

func (s *scene) churn(source *world.Host, files int, next func(old []byte) []byte) *churn {
	c := &churn{scene: s, source: source, next: next, versions: map[string][][]byte{}, read: map[*world.Host]map[string][]int{}}
	for i := range files {
		c.paths = append(c.paths, fmt.Sprint("f", i))
	}
	c.change()
	return c
}

func (s *scene) rewritten(size int) func([]byte) []byte {
	return func([]byte) []byte { return s.RandomBytes(size) }
}

func (s *scene) appended(first, more int) func([]byte) []byte {
	return func(old []byte) []byte {
		if old == nil {
			return s.RandomBytes(first)
		}
		return slices.Concat(old, s.RandomBytes(more))
	}
}

func (c *churn) change() {
	for _, path := range c.paths {
		data := c.next(c.files["c"][path])
		c.ticket, c.versions[path] = c.put(c.source, "c", path, data), append(c.versions[path], data)
	}
}

// run changes the files so many times, and notes what the hosts can read in between.
func (c *churn) run(times int, every time.Duration, hosts ...*world.Host) {
	for range times {
		c.Run(every)
		for _, h := range hosts {
			c.look(h)
		}
		c.change()
	}
}

func (c *churn) look(h *world.Host) {
	if c.read[h] == nil {
		c.read[h] = map[string][]int{}
	}
	for _, path := range c.paths {
		data, seen := c.scene.read(h, "c", path), c.read[h][path]
		if data == nil {
			if seen != nil {
				c.t.Fatalf("%s can no longer read %s", c.name(h), path)
			}
			continue
		}
		version := 1 + slices.IndexFunc(c.versions[path], func(v []byte) bool { return bytes.Equal(v, data) })
		switch {
		case version == 0 || len(seen) > 0 && version < seen[len(seen)-1]:
			c.t.Fatalf("%s reads version %d of %s after %v", c.name(h), version, path, seen)
		case !slices.Contains(seen, version):
			c.read[h][path] = append(seen, version)
		}
	}
}

// fewest returns the fewest versions of any file that any of the hosts has read.
func (c *churn) fewest(hosts ...*world.Host) float64 {
	fewest := len(c.versions[c.paths[0]])
	for _, h := range hosts {
		for _, path := range c.paths {
			fewest = min(fewest, len(c.read[h][path]))
		}
	}
	return float64(fewest)
}

func surplus(h *world.Host) float64 {
	c := h.Counters()
	return float64(c.BlocksSurplus) / float64(c.BlocksKept+c.BlocksSurplus)
}

// chain puts each group of hosts in range of itself and of the next.
func (s *scene) chain(loss float64, groups ...[]*world.Host) {
	place := func(h *world.Host) int {
		return slices.IndexFunc(groups, func(group []*world.Host) bool { return slices.Contains(group, h) })
	}
	s.air.Loss = func(from, to *world.Host) float64 {
		if apart := place(from) - place(to); apart < -1 || apart > 1 {
			return 1
		}
		return loss
	}
}

func TestASlowReceiverFinishesVersions(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for name, c := range map[string]struct {
		files, size, receivers int
		every                  time.Duration
		times                  int
		set                    func(*config.Config)
		versions               float64
	}{
		"twice as slow":        {1, 3 * MB, 1, 3 * time.Second, 12, nil, 4},
		"twenty times as slow": {1, MB, 1, 120 * ms, 100, nil, 3},
		"one chunk":            {1, 128 * KiB, 1, 100 * ms, 40, nil, 8},
		"many files":           {12, 200 * kB, 1, time.Second, 30, nil, 3},
		"many small files":     {60, 20 * kB, 1, time.Second, 20, nil, 2},
		"a crowd":              {1, MB, 12, time.Second, 16, nil, 4},
		"nothing old is kept":  {1, 2 * MB, 1, time.Second, 16, func(c *config.Config) { c.ReclaimAfter = 0 }, 3},
		"under a quota":        {1, 2 * MB, 1, time.Second, 16, func(c *config.Config) { c.Quota = 7 * MB }, 3},
	} {
		t.Run(name, func(t *testing.T) {
			if c.files > 1 || c.receivers > 1 || c.set != nil {
				testsize.SkipUnlessFull(t)
			}
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, slowAir)
				prepare := func(h *world.Host) {
					if c.set != nil {
						c.set(&h.Config)
					}
				}
				files := s.churn(s.host(prepare), c.files, s.rewritten(c.size))
				receivers := s.subscribers(c.receivers, files.ticket, prepare)
				s.air.Everyone(0.05)
				files.run(c.times, c.every, receivers...)
				s.atLeast("versions read", files.fewest(receivers...), c.versions)
				alone := float64(c.files*c.size) / slowAir.Limit(0.05, 1)
				longest := 3.0
				if c.receivers > 1 { // those that learn of the last version late finish another first
					longest = 4.5
				}
				s.atMost("time for the last, over that of one version", s.finish(time.Minute, receivers...).Seconds()/alone, longest)
				// What is on its way at each change is surplus, as are a crowd's top-ups for each other.
				most := 0.06
				if c.size < 200*kB || c.receivers > 1 {
					most = 0.35
				}
				s.atMost("share of surplus blocks", surplus(receivers[0]), most)
			})
		})
	}
}

func TestASlowReceiverExportsVersionsAndIsNotComplete(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s, out := newScene(t, 1, slowAir), t.TempDir()
	files, receiver := s.churn(s.host(), 1, s.rewritten(2*MB)), s.host()
	s.must(receiver.Subscribe(t.Context(), files.ticket, actors.SubscribeOptions{To: out}))
	events := receiver.Events(t.Context())
	s.air.Everyone(0)
	for range 8 {
		files.run(1, 2*time.Second, receiver)
		if s.progress(receiver).WholeFiles > 0 {
			t.Fatal("an old version counts as whole")
		}
	}
	s.finish(time.Minute, receiver)
	var exported, whole []int
	for len(events) > 0 {
		switch e := <-events; e.Kind {
		case actors.FileExported:
			exported = append(exported, int(e.Version))
		case actors.FileWhole:
			whole = append(whole, int(e.Version))
		default:
		}
	}
	read := files.read[receiver]["f0"]
	if len(read) < 3 || len(exported) <= len(read) || !slices.Equal(exported[:len(read)], read) || !slices.Equal(whole, []int{9}) {
		t.Errorf("versions read %v, exported %v, called whole %v", read, exported, whole)
	}
}

func TestChangingFilesPassARelay(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for name, c := range map[string]struct {
		size, receivers int
		every           time.Duration
		times           int
		versions        float64
	}{
		"large":                {MB, 1, time.Second, 30, 4},
		"one chunk":            {128 * KiB, 1, 150 * ms, 80, 9},
		"one chunk to a crowd": {128 * KiB, 6, 150 * ms, 80, 8},
	} {
		t.Run(name, func(t *testing.T) {
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, slowAir)
				files := s.churn(s.host(), 1, s.rewritten(c.size))
				relay, far := s.subscribers(1, files.ticket), s.subscribers(c.receivers, files.ticket)
				s.chain(0.05, []*world.Host{files.source}, relay, far)
				files.run(c.times, c.every, far...)
				s.atLeast("versions read", files.fewest(far...), c.versions)
				s.finish(30*time.Second, far...)
			})
		})
	}
}

func TestACarrierPassesOnTheVersionThatItHas(t *testing.T) {
	t.Parallel()
	seeds(t, 3, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, slowAir)
		files := s.churn(s.host(), 1, s.rewritten(MB))
		hosts := s.subscribers(2, files.ticket)
		carrier, far := hosts[0], hosts[1]
		s.only(0, files.source, carrier)
		s.finish(time.Minute, carrier)
		files.change()
		s.until(time.Minute, "the new version is known", func() bool { return s.progress(carrier).WholeFiles == 0 })
		s.only(0.1, carrier, far)
		s.Run(6 * time.Second)
		if !bytes.Equal(s.read(far, "c", "f0"), files.versions["f0"][0]) || s.progress(far).Complete {
			t.Error("the first version must be readable, and the channel not complete")
		}
		s.only(0.1, files.source, far)
		s.finish(5*time.Second, far)
	})
}

func TestVersionsAddUpOverShortContactsAndRestarts(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for _, chunk := range []int{0, 2 << 20} {
		t.Run(fmt.Sprint("chunk=", chunk), func(t *testing.T) {
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, slowAir)
				files := s.churn(s.host(func(h *world.Host) { h.Config.ChunkSize = chunk }), 1, s.rewritten(2*MB))
				receivers := s.subscribers(2, files.ticket) // between contacts each lacks what the other asks for
				for range 16 {
					s.air.Everyone(0.05)
					s.Run(1500 * ms)
					s.only(0.05, receivers...)
					files.run(1, 2*time.Minute, receivers...)
					s.restart(receivers[0])
					s.restart(files.source)
				}
				s.atLeast("versions read", files.fewest(receivers...), 3)
				s.air.Everyone(0.05)
				s.finish(20*time.Second, receivers...)
			})
		})
	}
}

// halfway returns a receiver that has version 1 of a file whole, and half of version 2, which has size bytes.
func (s *scene) halfway(size int, prepare ...func(*world.Host)) (*churn, *world.Host) {
	files := s.churn(s.host(prepare...), 1, s.rewritten(size))
	receiver := s.subscribers(1, files.ticket, prepare...)[0]
	s.air.Everyone(0)
	s.finish(time.Minute, receiver)
	files.change()
	kept := receiver.Counters().BlocksKept
	s.until(time.Minute, "half", func() bool { return receiver.Counters().BlocksKept > kept*3/2 })
	return files, receiver
}

func TestAVersionThatNobodyHasIsGivenUp(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for name, set := range map[string]func(*config.Config){
		"many chunks": func(*config.Config) {},
		"one chunk":   func(c *config.Config) { c.ChunkSize = 1 << 20 },
		"lock-step":   func(c *config.Config) { c.LockStep = true },
	} {
		t.Run(name, func(t *testing.T) {
			seeds(t, 2, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, slowAir)
				files, receiver := s.halfway(MB, func(h *world.Host) { set(&h.Config) })
				s.air.Loss = nil
				files.change()
				s.Run(time.Hour) // the source reclaims version 2
				s.air.Everyone(0.05)
				most := 4.5
				if receiver.Config.LockStep { // its holders never say what they lack
					most = 18
				}
				s.atMost("seconds", s.finish(time.Minute, receiver).Seconds(), most)
			})
		})
	}
}

func TestAStaleVersionIsNotFinishedAtGreatCost(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	const size = 12 * MB
	for name, c := range map[string]struct {
		next   func(first, second []byte) []byte
		mostMB float64
	}{
		"small":                   {func(_, _ []byte) []byte { return []byte("small") }, 0.25},
		"the first again":         {func(first, _ []byte) []byte { return first }, 0.25},
		"an edit of the first":    {func(first, _ []byte) []byte { return slices.Concat(first[:size/2], []byte("x"), first[size/2+1:]) }, 1.2},
		"the second, cut short":   {func(_, second []byte) []byte { return second[:size/3] }, 4.5},
		"the second, appended to": {func(_, second []byte) []byte { return slices.Concat(second, []byte("line")) }, 6.5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScene(t, 1, slowAir)
			files, receiver := s.halfway(size)
			before := files.source.Counters().BlockBytesSent
			s.put(files.source, "c", "f0", c.next(files.versions["f0"][0], files.versions["f0"][1]))
			s.finish(time.Minute, receiver)
			s.Run(5 * time.Second)
			s.atMost("MB of blocks", float64(files.source.Counters().BlockBytesSent-before)/MB, c.mostMB)
		})
	}
}

func TestAGrowingLogCostsLittleMoreThanItsSize(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for name, c := range map[string]struct {
		more  int
		every time.Duration
	}{"a line now and then": {10, 3 * time.Second}, "half the link": {100 * kB, 500 * ms}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScene(t, 1, slowAir)
			files := s.churn(s.host(), 1, s.appended(4*MB, c.more))
			receiver := s.subscribers(1, files.ticket)[0]
			s.air.Everyone(0)
			files.run(int(15*time.Second/c.every), c.every, receiver)
			s.atLeast("versions read", files.fewest(receiver), 2)
			s.finish(time.Minute, receiver)
			s.atMost("bytes of blocks, over the last version's", float64(files.source.Counters().BlockBytesSent)/float64(len(s.files["c"]["f0"])), 1.15)
		})
	}
}

func TestSendingStopsWhenAFileIsNoLongerWanted(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	ways := map[string]func(s *scene, source *world.Host, receivers []*world.Host, ticket messages.Ticket){
		"deleted":    func(s *scene, source *world.Host, _ []*world.Host, _ messages.Ticket) { s.remove(source, "c", "f") },
		"superseded": func(s *scene, source *world.Host, _ []*world.Host, _ messages.Ticket) { s.put(source, "c", "f", nil) },
		"unsubscribed": func(s *scene, _ *world.Host, receivers []*world.Host, _ messages.Ticket) {
			for _, h := range receivers {
				s.must(h.Unsubscribe(s.t.Context(), "c"))
			}
		},
		"excluded": func(s *scene, _ *world.Host, receivers []*world.Host, ticket messages.Ticket) {
			for _, h := range receivers {
				s.must(h.Subscribe(s.t.Context(), ticket, actors.SubscribeOptions{Exclude: []string{"f"}}))
			}
		},
	}
	for name, end := range ways {
		for _, c := range []struct {
			model     air.Model
			receivers int
			seconds   float64 // what is queued for the air, and in a crowd, the repeat of a lost cancel
		}{{air.WiFi, 1, 0.08}, {air.WiFi, 3, 0.08}, {air.Flat, 12, 0.5}} {
			t.Run(fmt.Sprint(name, ",receivers=", c.receivers), func(t *testing.T) {
				if c.receivers > 1 {
					testsize.SkipUnlessFull(t)
				}
				t.Parallel()
				s := newScene(t, 1, c.model)
				source := s.host()
				ticket := s.put(source, "c", "f", s.RandomBytes(12*MB))
				file, err := source.Store.File(ticket.Channel().Tag(), messages.FileIDOf(ticket.Channel().Tag(), "f"))
				s.must(err)
				receivers := s.subscribers(c.receivers, ticket)
				s.air.Everyone(0.05)
				s.Run(time.Second)
				other := s.publish(source, "other", 1, 8*MB) // it keeps the reports coming
				for _, h := range receivers {
					s.subscribe(h, other)
				}
				s.Run(500 * ms)
				var lastBlock time.Time
				s.air.Watch(func(tx world.Transmission, f messages.Frame) {
					if b, ok := f.Messages[0].(*messages.Block); ok && b.Content == file.Latest.Content.Tag() {
						lastBlock = tx.At
					}
				})
				s.Run(200 * ms)
				if lastBlock.IsZero() {
					t.Fatal("the file was not being sent")
				}
				end(s, source, receivers, ticket)
				s.until(5*time.Second, "no receiver wants it", func() bool {
					return !slices.ContainsFunc(receivers, func(h *world.Host) bool { return s.progress(h).Bytes > 8*MB })
				})
				unwanted := s.Now()
				s.Run(2 * time.Second)
				s.atMost("seconds until its last block", lastBlock.Sub(unwanted).Seconds(), c.seconds)
			})
		}
	}
}

// A receiver of the first release sends no cancel. It goes on reporting, and no longer names the file.
func TestSendingStopsForAReceiverThatOnlyCeasesToAsk(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, receiver := s.host(), s.NewHost(s.air)
	channel := s.put(source, "c", "f", s.RandomBytes(8*MB)).Channel().Tag()
	file, err := source.Store.File(channel, messages.FileIDOf(channel, "f"))
	s.must(err)
	content := file.Latest.Content
	var seq messages.Seq
	say := func(said ...messages.Message) {
		seq++
		frame := messages.Frame{Sender: 7, Seq: seq, Messages: said}.Append(nil)
		s.AfterFunc(0, func() { s.must(s.air.Inject(receiver, frame)) })
	}
	blocks := 0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if tx.From == source && world.Has[*messages.Block](f) {
			blocks++
			if blocks%8 == 0 {
				say(&messages.Report{About: f.Sender, Seq: f.Seq, Room: 1024})
			}
		}
	})
	s.air.Everyone(0)
	say(&messages.Needs{Content: content.Tag(), Scope: messages.ScopeAll, Chunks: messages.Vector{Gaps: []messages.Gap{{Len: int(content.Chunks())}}}})
	s.Run(5 * time.Second)
	s.atLeast("blocks", float64(blocks), 16)
	s.atMost("blocks", float64(blocks), 60)
}
