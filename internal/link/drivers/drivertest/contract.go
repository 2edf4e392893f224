// Package drivertest holds the one test that every radio must pass. Only tests
// may import it.
package drivertest

import (
	"bytes"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/passby-net/passby/radio"
)

// patience is how long a frame may take before a test gives up on it.
const patience = 10 * time.Second

// A Station is a started radio and what it has heard.
type Station struct {
	radio.Radio
	t      testing.TB
	heard  chan radio.Frame
	isLeaf bool // of a star, and so out of range of the other leaves
}

// Listen starts r, and closes it when the test ends.
func Listen(t testing.TB, r radio.Radio) *Station {
	t.Helper()
	s := &Station{Radio: r, t: t, heard: make(chan radio.Frame, 1<<14)}
	var delivering atomic.Bool
	err := r.Start(func(frames []radio.Frame) {
		if delivering.Swap(true) {
			t.Error("deliver was called twice at once")
		}
		defer delivering.Store(false)
		for _, f := range frames {
			s.heard <- f
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// Say sends frames, none of which may be lost.
func (s *Station) Say(frames ...radio.Frame) {
	s.t.Helper()
	if err := s.Send(frames); err != nil {
		s.t.Fatal(err)
	}
}

// Next waits for a frame.
func (s *Station) Next() radio.Frame {
	s.t.Helper()
	select {
	case f := <-s.heard:
		return f
	case <-time.After(patience):
		s.t.Fatal("no frame came")
		return radio.Frame{}
	}
}

// Expect waits for exactly these frames, in any order, and returns them as they came.
func (s *Station) Expect(want ...radio.Frame) []radio.Frame {
	s.t.Helper()
	want = slices.Clone(want)
	got := make([]radio.Frame, len(want))
	for i := range got {
		got[i] = s.Next()
	}
	for _, f := range got {
		i := slices.IndexFunc(want, func(w radio.Frame) bool {
			return bytes.Equal(w.Data, f.Data) && f.Unicast == (w.Peer != radio.Broadcast)
		})
		if i < 0 {
			s.t.Fatalf("heard %d bytes (unicast: %v) that were not expected", len(f.Data), f.Unicast)
		}
		want = slices.Delete(want, i, i+1)
	}
	return got
}

// Await waits until done reports true.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > 3*patience {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

// AwaitAir waits until r is on the air.
func AwaitAir(t testing.TB, r radio.Radio) {
	t.Helper()
	Await(t, r.Info().Name+" to be on the air", func() bool { return r.Info().Down == "" })
}

// Frames makes a frame of random bytes for each size.
func Frames(to radio.Addr, sizes ...int) []radio.Frame {
	frames := make([]radio.Frame, len(sizes))
	for i, size := range sizes {
		frames[i] = radio.Frame{Peer: to, Data: make([]byte, size)}
		for j := range frames[i].Data {
			frames[i].Data[j] = byte(rand.Uint32())
		}
	}
	return frames
}

// LoopbackPort returns a UDP port that is the test's alone, so that it hears no other.
func LoopbackPort(t testing.TB) uint16 {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux is known to broadcast on loopback")
	}
	// Holding the port on one address keeps it from others, and leaves the broadcast address free.
	holder, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = holder.Close() })
	return holder.LocalAddr().(*net.UDPAddr).AddrPort().Port()
}

// Contract tests a driver. Each radio that open returns is in range of those
// before it, loses nothing, and does not hear itself.
func Contract(t *testing.T, open func(t *testing.T) radio.Radio) { contract(t, open, false) }

// StarContract is Contract for radios that are in range only of the first that a test opens.
func StarContract(t *testing.T, open func(t *testing.T) radio.Radio) { contract(t, open, true) }

func contract(t *testing.T, open func(t *testing.T) radio.Radio, isStar bool) {
	for name, test := range map[string]func(t *testing.T, a, b, c *Station){
		"broadcast reaches all":    broadcastReachesAll,
		"unicast reaches one":      unicastReachesOne,
		"frames keep their bounds": framesKeepTheirBounds,
		"bad frames go alone":      badFramesGoAlone,
		"close is final":           closeIsFinal,
	} {
		t.Run(name, func(t *testing.T) {
			var s [3]*Station
			for i := range s {
				s[i] = Listen(t, open(t))
				AwaitAir(t, s[i])
				s[i].isLeaf = isStar && i > 0
				if s[i].isLeaf {
					introduce(s[i], s[0])
				}
			}
			test(t, s[0], s[1], s[2])
		})
	}
	t.Run("close without start", func(t *testing.T) {
		r := open(t)
		if err := r.Close(); err != nil {
			t.Error(err)
		}
		if r.Start(func([]radio.Frame) {}) == nil {
			t.Error("a closed radio started")
		}
	})
}

// introduce returns the address of s.
func introduce(s *Station, others ...*Station) (address radio.Addr) {
	hello := Frames(radio.Broadcast, 20)
	s.Say(hello...)
	for _, other := range others {
		if !s.isLeaf || !other.isLeaf {
			address = other.Expect(hello...)[0].Peer
		}
	}
	return address
}

func broadcastReachesAll(t *testing.T, a, b, c *Station) {
	frames, before := Frames(radio.Broadcast, a.Info().MTU), time.Now()
	a.Say(frames...)
	atB, atC := b.Expect(frames...)[0], c.Expect(frames...)[0]
	if a.Info().Unicast && (atB.Peer == radio.Broadcast || atB.Peer != atC.Peer || atB.Peer == introduce(b, a, c)) {
		t.Errorf("origins %q and %q do not name the sender", atB.Peer, atC.Peer)
	}
	if atB.At.Before(before.Add(-time.Second)) || atB.At.After(time.Now()) || atB.At == atB.At.Round(0) { //nolint:staticcheck // == sees the monotonic reading
		t.Errorf("sent at %v, stamped %v; want a monotonic time since", before, atB.At)
	}
}

func unicastReachesOne(t *testing.T, a, b, c *Station) {
	if !a.Info().Unicast {
		t.Skip("the radio has no unicast")
	}
	frames := Frames(introduce(b, a, c), 100)
	a.Say(frames...)
	answer := Frames(b.Expect(frames...)[0].Peer, 30)
	b.Say(answer...)
	a.Expect(answer...)
	introduce(a, b, c) // the first thing that c hears since
}

func framesKeepTheirBounds(t *testing.T, a, b, c *Station) {
	mtu := a.Info().MTU
	sizes := append(slices.Repeat([]int{mtu}, 50), 1, mtu, mtu-1, mtu-1, 7, 8, mtu)
	sizes = append(sizes, slices.Repeat([]int{9}, 70)...)
	var sent, kept []radio.Frame
	for _, to := range []radio.Addr{introduce(b, a, c), radio.Broadcast} {
		for part := range slices.Chunk(Frames(to, sizes...), 70) {
			lent := slices.Clone(part)
			for i := range lent {
				lent[i].Data = bytes.Clone(lent[i].Data)
			}
			a.Say(lent...)
			for _, f := range lent {
				clear(f.Data) // as a node reuses its buffers
			}
			sent, kept = append(sent, part...), append(kept, b.Expect(part...)...)
		}
	}
	for _, f := range kept {
		_ = append(f.Data, 0xff) // must not reach the next frame
	}
	if !slices.EqualFunc(sent, kept, func(a, b radio.Frame) bool { return bytes.Equal(a.Data, b.Data) }) {
		t.Error("frames came out of order, or changed after they were delivered")
	}
}

func badFramesGoAlone(t *testing.T, a, b, c *Station) {
	to := introduce(b, a, c)
	bads := Frames(to, a.Info().MTU+1, 0)
	if a.Info().Unicast {
		bads = append(bads, Frames("nowhere", 50)...)
	}
	for _, bad := range bads {
		good := Frames(to, 50, 50)
		if a.Send([]radio.Frame{good[0], bad, good[1]}) == nil {
			t.Errorf("no error for %d bytes to %q", len(bad.Data), bad.Peer)
		}
		b.Expect(good...)
	}
}

func closeIsFinal(t *testing.T, a, b, c *Station) {
	gone := introduce(b, a, c)
	sayToGone := func(sizes ...int) {
		frames := Frames(gone, sizes...)
		a.Say(frames...)
		if !a.Info().Unicast {
			c.Expect(frames...)
		}
	}
	sayToGone(50, 50, 50)
	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
	heard := len(b.heard)
	for range 3 { // an ICMP error from one send must not fail the next
		sayToGone(50)
		introduce(a, c)
	}
	if len(b.heard) != heard {
		t.Error("a closed radio delivered")
	}
	if b.Send(Frames(radio.Broadcast, 50)) == nil {
		t.Error("a closed radio sent")
	}
}
