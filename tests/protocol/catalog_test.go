package protocol

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

func (s *scene) author(channel string) world.Author {
	return world.Author{Key: ed25519.NewKeyFromSeed(s.RandomBytes(ed25519.SeedSize)), Channel: channel, Modified: s.start}
}

// sign returns the certificate of an empty file, which fills catalogs quickly.
func (s *scene) sign(a world.Author, file int, version uint64) *messages.Certificate {
	empty, err := messages.BuildTree(0, messages.MinChunkSize, nil, nil)
	s.must(err)
	c, err := a.Sign(fmt.Sprint("file-", file), version, empty)
	s.must(err)
	return c
}

// talk records the frames that are not beacons.
func (s *scene) talk() *[]messages.Frame {
	var frames []messages.Frame
	s.air.Watch(func(_ world.Transmission, f messages.Frame) {
		if !world.Has[*messages.Beacon](f) {
			frames = append(frames, f)
		}
	})
	return &frames
}

// paperCase is Broadside's: each node holds 10,000 of 20,000 files. It returns the common ones.
func paperCase(s *scene, differing int) (common []messages.FileID) {
	s.air.Info.MTU, s.air.Info.Unicast = 2304, false
	author, a, b := s.author("c"), s.host(), s.host()
	inA, inB := s.Rand.Perm(20000), s.Rand.Perm(20000)
	for i := range 20000 {
		if inA[i] >= 10000 && inB[i] >= 10000 {
			continue
		}
		versions := [2]*messages.Certificate{s.sign(author, i, 1)}
		versions[1] = versions[0]
		if inA[i] < 10000 && inB[i] < 10000 {
			common = append(common, versions[0].File())
			if len(common) <= differing {
				versions[i%2] = s.sign(author, i, 2)
			}
		}
		if inA[i] < 10000 {
			s.must(a.Give(versions[0]))
		}
		if inB[i] < 10000 {
			s.must(b.Give(versions[1]))
		}
	}
	s.subscribe(a, author.Ticket())
	s.subscribe(b, author.Ticket())
	return common
}

func TestPaperCaseFindsTheFirstDifference(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	seeds(t, 4, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, air.Flat)
		paperCase(s, 500)
		frames := s.talk()
		s.air.Everyone(0)
		s.Run(300 * ms)
		first := slices.IndexFunc(*frames, world.Has[*messages.Records]) + 1
		s.atLeast("frames until a file is identified", float64(first), 1)
		s.atMost("frames until a file is identified", float64(first), 3)
	})
}

func TestPaperCaseComparesAllCommonFiles(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	seeds(t, 2, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, air.Flat)
		left := paperCase(s, 0)
		frames := s.talk()
		s.air.Everyone(0)
		s.Run(300 * ms)
		asked := map[uint32]messages.Span{}
		for i, f := range *frames {
			for _, m := range f.Messages {
				switch m := m.(type) {
				case *messages.Filters:
					asked[m.Salt] = m.Span
				case *messages.Match:
					span := asked[m.Salt]
					left = slices.DeleteFunc(left, func(id messages.FileID) bool { return uint32(id>>32) >= span.First && uint32(id>>32) <= span.Last })
				}
			}
			if len(left) == 0 {
				s.atMost("frames until all common files are compared", float64(i+1), 60)
				return
			}
		}
		t.Errorf("%d common files were never compared", len(left))
	})
}

func TestOneChangeAmongManyIsFound(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	files := 100_000
	if !testsize.Full() {
		files = 5000
	}
	s := newScene(t, 1, air.WiFi)
	source, other := s.host(), s.host()
	author := s.author("c")
	author.Key = source.Key
	for i := range files {
		c := s.sign(author, i, 1)
		s.must(source.Give(c))
		s.must(other.Give(c))
	}
	s.subscribe(source, author.Ticket())
	s.subscribe(other, author.Ticket())
	frames := s.talk()
	s.air.Everyone(0)
	s.Run(10 * time.Second)
	s.atMost("frames between equal catalogs, beacons aside", float64(len(*frames)), 0)
	for i := range 10 {
		*frames = nil
		path := fmt.Sprint("file-", s.Rand.IntN(files)+i%2*files) // changed and new by turns
		s.put(source, "c", path, s.RandomBytes(10))
		s.Run(5 * time.Second)
		found := slices.IndexFunc(*frames, func(f messages.Frame) bool {
			return slices.ContainsFunc(f.Messages, func(m messages.Message) bool {
				c, ok := m.(*messages.Certificate)
				return ok && c.Path == path
			})
		})
		if found < 0 || !bytes.Equal(s.read(other, "c", path), s.files["c"][path]) {
			t.Fatalf("%s did not arrive", path)
		}
		s.atMost("frames until its certificate is there", float64(found+1), 11)
		t.Log("frames in all:", len(*frames))
	}
}

func (s *scene) records(h *world.Host, ticket messages.Ticket) (all []messages.Record) {
	for f, err := range h.Store.Files(ticket.Channel().Tag()) {
		s.must(err)
		all = append(all, f.Latest.Record())
	}
	return all
}

func TestRandomCatalogsConverge(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	pairs := 1000
	if !testsize.Full() {
		pairs = 5
	}
	// Signing is most of the work, so the pairs draw from one pool.
	const files, versions, channels = 1500, 3, 3
	pool := newScene(t, 0, air.Flat)
	var authors [channels]world.Author
	var certs [channels][files][versions]*messages.Certificate
	for c := range channels {
		authors[c] = pool.author(fmt.Sprint("c", c))
		for f := range files {
			for v := range versions {
				certs[c][f][v] = pool.sign(authors[c], f, uint64(v+1))
			}
		}
	}
	eachSeed(t, pairs, func(t *testing.T, seed uint64) {
		s := newScene(t, seed, air.WiFi)
		s.air.Info.MTU = []int{100, 250, 1472, 2304}[s.Rand.IntN(4)]
		pair := []*world.Host{s.host(), s.host()}
		want := map[int]map[messages.FileID]messages.Record{}
		for c := range 1 + s.Rand.IntN(channels) {
			n, unlike := s.Rand.IntN(1+files>>s.Rand.IntN(8)), []float64{0.002, 0.02, 0.3}[s.Rand.IntN(3)]
			want[c] = map[messages.FileID]messages.Record{}
			for _, f := range s.Rand.Perm(files)[:n] {
				held := [2]int{}
				if s.Rand.Float64() < unlike {
					held = [2]int{s.Rand.IntN(versions+1) - 1, s.Rand.IntN(versions+1) - 1}
				}
				for i, v := range held {
					if v >= 0 {
						s.must(pair[i].Give(certs[c][f][v]))
						newest := certs[c][f][max(held[0], held[1])].Record()
						want[c][newest.File] = newest
					}
				}
			}
			s.subscribe(pair[0], authors[c].Ticket())
			s.subscribe(pair[1], authors[c].Ticket())
		}
		if s.Rand.IntN(2) == 0 { // the digests of the whole catalogs will never agree
			s.publish(pair[0], "private", 1, 1)
		}
		s.air.Everyone(0.3)
		s.Run(time.Duration(s.Rand.IntN(300)) * ms)
		if s.Rand.IntN(2) == 0 {
			s.restart(pair[s.Rand.IntN(2)])
		}
		_, ok := s.RunUntil(time.Minute, time.Second, func() bool {
			for c := range want {
				for _, h := range pair {
					got := s.records(h, authors[c].Ticket())
					if len(got) != len(want[c]) || slices.ContainsFunc(got, func(r messages.Record) bool { return want[c][r.File] != r }) {
						return false
					}
				}
			}
			return true
		})
		if !ok {
			t.Error("the pair did not converge")
		}
	})
}

func TestSynchronisedCatalogsAreNotSearchedAgain(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	a, b := s.host(), s.host()
	s.subscribe(b, s.publish(a, "shared", 20, 100))
	s.publish(a, "only a", 5, 100)
	s.publish(b, "only b", 5, 100)
	s.air.Everyone(0.1)
	s.Run(10 * time.Second)
	frames := s.talk()
	s.Run(time.Minute)
	s.air.Loss = nil
	s.Run(time.Minute)
	s.air.Everyone(0.1)
	s.Run(time.Minute)
	s.atMost("frames beside beacons", float64(len(*frames)), 0)
	s.put(a, "shared", "news", s.RandomBytes(100))
	s.atMost("seconds for news to cross", s.finish(time.Minute, b).Seconds(), 0.1)
}

func TestSubsets(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, picky, other := s.host(), s.host(), s.host()
	var ticket messages.Ticket
	for _, path := range []string{"a.jpg", "maps/b.jpg", "maps/raw/c.jpg", "d.txt"} {
		ticket = s.put(source, "c", path, s.RandomBytes(50*kB))
	}
	paths := func(h *world.Host) (whole []string) {
		files, err := h.Files(t.Context(), "c")
		s.must(err)
		for _, f := range files {
			if f.Complete {
				whole = append(whole, f.Path)
			}
		}
		return whole
	}
	s.must(picky.Subscribe(t.Context(), ticket, actors.SubscribeOptions{Include: []string{"*.jpg"}, Exclude: []string{"raw/"}}))
	s.subscribe(other, ticket)
	s.only(0.1, source, picky)
	s.Run(3 * time.Second)
	s.atMost("kB sent", float64(source.Counters().BlockBytesSent)/kB, 140)
	s.only(0.1, picky, other)
	s.Run(3 * time.Second)
	want := []string{"a.jpg", "maps/b.jpg"}
	if !slices.Equal(paths(picky), want) || !slices.Equal(paths(other), want) || !s.progress(picky).Complete || s.progress(other).Files != 4 {
		t.Errorf("picky has %q and other %q of %d", paths(picky), paths(other), s.progress(other).Files)
	}
	s.subscribe(picky, ticket) // now for everything
	s.air.Everyone(0.1)
	s.finish(5*time.Second, picky, other)
}

func TestFewHeldAmongManyWanted(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, carrier, receiver := s.host(), s.host(), s.host()
	ticket := s.publish(source, "c", 3000, 100)
	s.must(carrier.Subscribe(t.Context(), ticket, actors.SubscribeOptions{Include: []string{"*99.bin"}}))
	s.only(0, source, carrier)
	s.until(time.Minute, "the carrier's share", func() bool { return s.progress(carrier).Complete })
	s.learnCertificates(receiver, source, ticket)
	s.only(0.1, carrier, receiver)
	took := s.until(time.Minute, "30 files", func() bool { return s.progress(receiver).WholeFiles == 30 })
	s.atMost("seconds", took.Seconds(), 0.5)
	s.Run(5 * time.Second)
	frames := s.talk()
	s.Run(time.Minute)
	s.atMost("frames beside beacons, once all is asked", float64(len(*frames)), 0)
}

func TestPartOfTheListIsNotComplete(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, relay, receiver := s.host(), s.host(), s.host()
	ticket := s.publish(source, "c", 5, 0)
	for f, err := range source.Store.Files(ticket.Channel().Tag()) {
		s.must(err)
		if f.Latest.Path != "f000003.bin" {
			s.must(relay.Give(f.Latest))
		}
	}
	s.subscribe(relay, ticket)
	s.subscribe(receiver, ticket)
	s.only(0, relay, receiver)
	s.Run(5 * time.Second)
	if c := s.channels(receiver)[0]; c.WholeFiles != 4 || c.AllKnown || c.Complete {
		t.Errorf("got %+v", c)
	}
	s.only(0, source, receiver)
	s.finish(5*time.Second, receiver)
}
