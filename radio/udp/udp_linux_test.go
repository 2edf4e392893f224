package udp

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/sockio"
)

func insides(r radio.Radio) *linuxSockets { return r.(*udpRadio).sockets.(*linuxSockets) }

func setOption(t testing.TB, fd, level, name, value int) {
	t.Helper()
	if err := unix.SetsockoptInt(fd, level, name, value); err != nil {
		t.Fatal(err)
	}
}

func TestRunLength(t *testing.T) {
	for want, frames := range map[int][]radio.Frame{
		1:  drivertest.Frames("a", 10, 11),
		2:  append(drivertest.Frames("a", 10, 10), drivertest.Frames("b", 10)...),
		3:  drivertest.Frames("a", 10, 10, 9, 9),
		44: drivertest.Frames("a", slices.Repeat([]int{1472}, 100)...),
		64: drivertest.Frames("a", slices.Repeat([]int{100}, 100)...),
	} {
		if got := runLength(frames); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

func TestFallsBackWhenCuttingIsRefused(t *testing.T) {
	port := drivertest.LoopbackPort(t)
	a, b := drivertest.Listen(t, mustOpen(t, "lo", port, openSockets)), drivertest.Listen(t, mustOpen(t, "lo", port, openSockets))
	s := insides(a.Radio)
	setOption(t, s.own, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1) // the kernel cuts only what has checksums
	for range 2 {
		frames := drivertest.Frames(radio.Broadcast, slices.Repeat([]int{100}, writeSlots+6)...)
		a.Say(frames...)
		b.Expect(frames...)
	}
	if s.writer.cutsBroadcast {
		t.Error("it will ask again")
	}
}

func TestBufferHoldsWhatItClaimsAndCountsTheRest(t *testing.T) {
	port := drivertest.LoopbackPort(t)
	a, late := drivertest.Listen(t, mustOpen(t, "lo", port, openSockets)), mustOpen(t, "lo", port, openSockets)
	const limit, sent = 100_000, 200
	setOption(t, insides(late).shared, unix.SOL_SOCKET, unix.SO_RCVBUF, limit/2) // the kernel doubles it
	for _, f := range drivertest.Frames(radio.Broadcast, slices.Repeat([]int{ethernetMTU}, sent)...) {
		a.Say(f)
	}
	b, claimed := drivertest.Listen(t, late), sockio.Capacity(insides(late).shared, ethernetMTU, netif.UDP6Headers)/ethernetMTU
	for range claimed {
		b.Next()
	}
	a.Say(drivertest.Frames(radio.Broadcast, 1)...) // the count rides on the next frame
	held := claimed
	for len(b.Next().Data) > 1 {
		held++
	}
	if drops := int(b.Info().Drops); held+drops != sent || held > 2*claimed {
		t.Errorf("of %d frames it claimed to hold %d, held %d and counted %d drops", sent, claimed, held, drops)
	}
}

func TestBatchesAreInOrderOfArrival(t *testing.T) {
	at := func(ms int, data string, frameSize int) run {
		return run{radio.Frame{Data: []byte(data), At: time.UnixMilli(int64(ms))}, frameSize}
	}
	batch, _ := copyOut([]run{at(1, "aabbc", 2), at(3, "ee", maxPayload), at(2, "d", maxPayload)}, nil)
	var got []string
	for _, f := range batch {
		got = append(got, string(f.Data))
	}
	if want := []string{"aa", "bb", "c", "d", "ee"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// BenchmarkLoopback sends full frames as fast as the receiver's buffer allows.
func BenchmarkLoopback(b *testing.B) {
	for name, bind := range binders {
		b.Run(name, func(b *testing.B) {
			port := drivertest.LoopbackPort(b)
			from, to := drivertest.Listen(b, mustOpen(b, "lo", port, bind)), mustOpen(b, "lo", port, bind)
			const batch = 44
			var heard atomic.Int64
			progress := make(chan struct{}, 1)
			err := to.Start(func(frames []radio.Frame) {
				heard.Add(int64(len(frames)))
				select {
				case progress <- struct{}{}:
				default:
				}
			})
			if err != nil || to.Send(drivertest.Frames(radio.Broadcast, 1)) != nil {
				b.Fatal("the receiver did not start", err)
			}
			b.Cleanup(func() { _ = to.Close() })
			frames := drivertest.Frames(from.Next().Peer, slices.Repeat([]int{ethernetMTU}, batch)...)
			window := int64(max(to.Info().Buffer/ethernetMTU/2, 2*batch))
			b.SetBytes(batch * ethernetMTU)
			b.ReportAllocs()
			for sent := int64(batch); b.Loop(); sent += batch {
				for sent-heard.Load() > window {
					<-progress
				}
				from.Say(frames...)
			}
		})
	}
}
