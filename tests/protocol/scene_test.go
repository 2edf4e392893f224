// Package protocol tests the real actors on a simulated channel, in virtual
// time. Times and rates here are the model's, so they repeat exactly.
package protocol

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"hash/maphash"
	"io"
	"log/slog"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

const (
	kB  = 1000
	MB  = 1000 * kB
	KiB = 1024
	ms  = time.Millisecond
)

var showFrames = flag.Bool("frames", false, "print every frame on the air")

// A scene is a world with one channel, and the files published in it.
type scene struct {
	*world.World
	t     testing.TB
	air   *world.Channel
	start time.Time
	hosts []*world.Host
	files map[string]map[string][]byte // by channel and path
	// crashes says that actors are expected to crash.
	crashes bool

	chunks  map[uint64][]byte // by their hash
	scratch [32 * KiB]byte
}

func newScene(t testing.TB, seed uint64, model air.Model) *scene {
	s := &scene{World: world.NewWorld(seed), t: t, files: map[string]map[string][]byte{}, chunks: map[uint64][]byte{}}
	s.air, s.start = s.NewChannel(model), s.Now()
	var log bytes.Buffer
	s.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError}))
	if *showFrames {
		s.air.Watch(func(tx world.Transmission, f messages.Frame) { fmt.Fprintln(os.Stderr, s.line(tx, f)) })
	}
	t.Cleanup(func() {
		defer func() { *s = scene{} }() // testing keeps this function until all parallel tests have ended
		s.air.Tap = nil
		for _, h := range s.hosts {
			if h.Node != nil && h.Counters().SendErrors > 0 {
				t.Errorf("host %s sent a frame that the radio refused", s.name(h))
			}
		}
		s.must(s.Close())
		if log.Len() > 0 && !s.crashes {
			t.Errorf("errors were logged:\n%.3000s", strings.ReplaceAll(log.String(), `\n`, "\n"))
		}
	})
	return s
}

func (s *scene) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// host starts a host, after letting each of prepare change it.
func (s *scene) host(prepare ...func(*world.Host)) *world.Host {
	h := s.NewHost(s.air)
	h.Share = s.share
	for _, f := range prepare {
		f(h)
	}
	s.hosts = append(s.hosts, h)
	s.must(h.Start())
	return h
}

var chunkSeed = maphash.MakeSeed()

// share lets the stores of a crowd keep one copy of equal chunks.
func (s *scene) share(chunk []byte) []byte {
	sum := maphash.Bytes(chunkSeed, chunk)
	if !bytes.Equal(s.chunks[sum], chunk) {
		s.chunks[sum] = chunk
	}
	return s.chunks[sum]
}

func (s *scene) subscribers(n int, ticket messages.Ticket, prepare ...func(*world.Host)) (hosts []*world.Host) {
	for range n {
		h := s.host(prepare...)
		s.subscribe(h, ticket)
		hosts = append(hosts, h)
	}
	return hosts
}

func (s *scene) subscribe(h *world.Host, ticket messages.Ticket) {
	s.t.Helper()
	s.must(h.Subscribe(s.t.Context(), ticket, actors.SubscribeOptions{}))
}

func (s *scene) restart(h *world.Host) {
	s.must(h.Stop())
	s.must(h.Start())
}

func (s *scene) put(h *world.Host, channel, path string, data []byte) messages.Ticket {
	s.t.Helper()
	ticket, err := h.Put(s.t.Context(), channel, path, bytes.NewReader(data), int64(len(data)), actors.Details{})
	s.must(err)
	if s.files[channel] == nil {
		s.files[channel] = map[string][]byte{}
	}
	s.files[channel][path] = data
	return ticket
}

// publish puts count random files in a channel.
func (s *scene) publish(h *world.Host, channel string, count, size int) (ticket messages.Ticket) {
	for i := range count {
		ticket = s.put(h, channel, fmt.Sprintf("f%06d.bin", i), s.RandomBytes(size))
	}
	return ticket
}

func (s *scene) channels(h *world.Host) []actors.Channel {
	s.t.Helper()
	channels, err := h.Channels(s.t.Context())
	s.must(err)
	return channels
}

// progress adds up a host's channels.
func (s *scene) progress(h *world.Host) (sum actors.Channel) {
	sum.Complete = true
	for _, c := range s.channels(h) {
		sum.Files, sum.WholeFiles = sum.Files+c.Files, sum.WholeFiles+c.WholeFiles
		sum.Bytes, sum.HaveBytes = sum.Bytes+c.Bytes, sum.HaveBytes+c.HaveBytes
		sum.Complete = sum.Complete && c.Complete
	}
	return sum
}

func (s *scene) until(limit time.Duration, what string, done func() bool) time.Duration {
	s.t.Helper()
	took, ok := s.RunUntil(limit, max(limit/10000, 5*ms), done)
	if !ok {
		s.t.Fatalf("not within %s: %s", limit, what)
	}
	return took
}

// finish runs until the hosts hold every byte of their channels, and returns how long that took.
func (s *scene) finish(limit time.Duration, hosts ...*world.Host) time.Duration {
	s.t.Helper()
	left := slices.Clone(hosts)
	return s.until(limit, "all files arrive", func() bool {
		for len(left) > 0 && s.progress(left[0]).Complete && s.holdsAll(left[0]) {
			left = left[1:]
		}
		return len(left) == 0
	})
}

func (s *scene) holdsAll(h *world.Host) bool {
	for _, c := range s.channels(h) {
		if c.Files != len(s.files[c.Ticket.Name]) {
			return false
		}
		for path, want := range s.files[c.Ticket.Name] {
			if !s.holds(h, c.Name, path, want) {
				return false
			}
		}
	}
	return true
}

// holds compares as it reads, since a copy of each file would cost more than its transfer.
func (s *scene) holds(h *world.Host, channel, path string, want []byte) bool {
	r, err := h.Open(s.t.Context(), channel, path)
	for err == nil {
		var n int
		var same bool
		n, err = r.Read(s.scratch[:])
		want, same = bytes.CutPrefix(want, s.scratch[:n])
		if !same {
			return false
		}
	}
	return errors.Is(err, io.EOF) && len(want) == 0
}

// read returns a file's bytes, or nil if it cannot be read whole.
func (s *scene) read(h *world.Host, channel, path string) []byte {
	r, err := h.Open(s.t.Context(), channel, path)
	if err != nil {
		return nil
	}
	data, err := io.ReadAll(r)
	if err != nil {
		return nil
	}
	return data
}

// only puts the given hosts in range of each other, and nobody else.
func (s *scene) only(loss float64, hosts ...*world.Host) {
	s.air.Loss = func(from, to *world.Host) float64 {
		if slices.Contains(hosts, from) && slices.Contains(hosts, to) {
			return loss
		}
		return 1
	}
}

func (s *scene) name(h *world.Host) string {
	if i := slices.Index(s.hosts, h); i >= 0 {
		return fmt.Sprintf("%c%.0d", 'A'+i%26, i/26)
	}
	return "*"
}

// line describes a frame as a transcript shows it.
func (s *scene) line(tx world.Transmission, f messages.Frame) string {
	var parts []string
	for _, m := range f.Messages {
		parts = append(parts, describe(m))
	}
	lost := ""
	if tx.Heard == 0 {
		lost = " (lost)"
	}
	return fmt.Sprintf("%9.3f ms %s>%s %s%s", tx.At.Sub(s.start).Seconds()*1000, s.name(tx.From), s.name(tx.To), strings.Join(parts, "; "), lost)
}

func describe(m messages.Message) string {
	switch m := m.(type) {
	case *messages.Beacon:
		return fmt.Sprintf("beacon files=%d every=%s", m.Files, m.Interval)
	case *messages.Block:
		return fmt.Sprintf("block %04x chunk=%d stripe=%d index=%d", m.Content>>48, m.Chunk, m.Stripe, m.Index)
	case *messages.Needs:
		text := fmt.Sprintf("needs %04x %v", m.Content>>48, m.Chunks.Gaps)
		for _, b := range m.Begun {
			text += fmt.Sprintf(" chunk=%d lacks=%d", b.Chunk, b.Lack)
		}
		return text
	case *messages.Certificate:
		return fmt.Sprintf("certificate %q v%d", m.Path, m.Version)
	case *messages.Advice:
		return fmt.Sprintf("advice%s", map[bool]string{true: " prompt"}[m.Prompt])
	case *messages.Records:
		return fmt.Sprintf("records %d", len(m.Records))
	}
	return strings.ToLower(strings.TrimPrefix(fmt.Sprintf("%T", m), "*messages."))
}

// atLeast and atMost log a figure, and fail the test if it is out of bounds.
func (s *scene) atLeast(what string, got, want float64) {
	s.t.Helper()
	s.t.Logf("%s: %.4g (at least %g)", what, got, want)
	if !isNumber(got) || got < want {
		s.t.Errorf("%s is %.4g, want at least %g", what, got, want)
	}
}

func (s *scene) atMost(what string, got, want float64) {
	s.t.Helper()
	s.t.Logf("%s: %.4g (at most %g)", what, got, want)
	if !isNumber(got) || got > want {
		s.t.Errorf("%s is %.4g, want at most %g", what, got, want)
	}
}

// isNumber is false for what a division by zero gives, when the event that a test measures never happened.
func isNumber(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// seeds runs f for seeds 1 to n, or only for the first unless heavy cases are asked for.
func seeds(t *testing.T, n int, f func(t *testing.T, seed uint64)) {
	if !testsize.Full() {
		n = 1
	}
	eachSeed(t, n, f)
}

func eachSeed(t *testing.T, n int, f func(t *testing.T, seed uint64)) {
	for seed := range uint64(n) {
		t.Run(fmt.Sprint("seed=", seed+1), func(t *testing.T) {
			t.Parallel()
			f(t, seed+1)
		})
	}
}
