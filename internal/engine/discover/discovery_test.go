package discover

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const testChannel = 7

// A side is one node's discovery, over certificates that nobody signs.
type side struct {
	*Discovery
	certs map[messages.FileID]*messages.Certificate
}

func newSide(id messages.SenderID, versions map[string]uint64) *side {
	s, index := &side{certs: map[messages.FileID]*messages.Certificate{}}, NewIndex()
	index.Add(testChannel)
	lookUp := func(_ messages.ChannelTag, id messages.FileID) *messages.Certificate { return s.certs[id] }
	s.Discovery = New(id, index, lookUp, radio.Info{MTU: 1472}, rand.New(rand.NewPCG(uint64(id), 0)))
	for path, version := range versions {
		s.keep(&messages.Certificate{Channel: testChannel, Path: path, Version: version, Deleted: true})
	}
	return s
}

func (s *side) keep(c *messages.Certificate) bool {
	if s.index.Get(testChannel, c.File()).Compare(c.Record()) >= 0 {
		return false
	}
	s.certs[c.File()] = c
	s.index.Put(testChannel, Entry{Record: c.Record()})
	return true
}

// meet lets two sides beacon ten times a second, and returns how many filters were sent.
func meet(a, b *side, from time.Time, d time.Duration, tamper func(*messages.Filters), refuse bool) (filters int) {
	for now := from; now.Sub(from) < d; now = now.Add(time.Millisecond) {
		for _, pair := range [...][2]*side{{a, b}, {b, a}} {
			from, to := pair[0], pair[1]
			if now.Nanosecond()%int(100*time.Millisecond) == 0 {
				digest, files := from.index.Summary()
				to.Beacon(now, from.self, &messages.Beacon{Digest: digest, Files: files}, true, 1)
			}
			out, _ := from.Step(now)
			for _, o := range out {
				for _, m := range o.Messages {
					if f, ok := m.(*messages.Filters); ok {
						filters++
						tamper(f)
					}
					if c, ok := m.(*messages.Certificate); ok {
						to.Learned(now, from.self, c.Channel, !refuse && to.keep(c))
					} else {
						to.Handle(now, from.self, m)
					}
				}
			}
		}
	}
	return filters
}

func TestFalsePositiveDoesNotHideAFile(t *testing.T) {
	a, b := newSide(1, map[string]uint64{"same": 1, "changed": 1}), newSide(2, map[string]uint64{"same": 1, "changed": 2})
	start := time.Unix(0, 0)
	matchEverything := func(f *messages.Filters) { f.Versions.Bits = bytes.Repeat([]byte{0xff}, len(f.Versions.Bits)) }
	searches := meet(a, b, start, 10*time.Second, matchEverything, false)
	if a.index.digest == b.index.digest || searches < 4 || searches > 12 {
		t.Fatalf("%d searches while every version matched; they must go on, ever more rarely", searches)
	}
	meet(a, b, start.Add(10*time.Second), 10*time.Second, func(*messages.Filters) {}, false)
	if a.index.digest != b.index.digest {
		t.Error("the newer version stayed hidden")
	}
}

func TestRefusedCertificatesAreNotAskedForWithoutEnd(t *testing.T) {
	a, b := newSide(1, map[string]uint64{"same": 1}), newSide(2, map[string]uint64{"same": 1, "forged": 1})
	if filters := meet(a, b, time.Unix(0, 0), time.Minute, func(*messages.Filters) {}, true); filters == 0 || filters > 60 {
		t.Errorf("%d filters in a minute", filters)
	}
}
