package udp

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

// isolated has two cables that lead nowhere, va and vb, on one subnet.
func isolated(t *testing.T) bool {
	t.Helper()
	return drivertest.Isolated(t, `link add name va up type veth peer name va-end
link add name vb up type veth peer name vb-end
link set va-end up
link set vb-end up
addr add 10.77.0.1/24 dev va
addr add 10.77.0.2/24 dev vb`)
}

func TestIPv6(t *testing.T) {
	if !isolated(t) {
		return
	}
	for _, bind := range binders {
		on := func(t *testing.T, name string) (r radio.Radio) {
			drivertest.Await(t, "a link-local address", func() bool {
				var err error
				r, err = open(radio.Spec{Kind: radio.UDP6, Interface: name}, bind)
				return err == nil
			})
			return r
		}
		opened := 0
		drivertest.Contract(t, func(t *testing.T) radio.Radio { // two share an interface, and one is across the cable
			opened++
			return on(t, []string{"va", "va", "va-end"}[opened%3])
		})
		listener := drivertest.Listen(t, on(t, "vb"))
		drivertest.Listen(t, on(t, "va")).Say(drivertest.Frames(radio.Broadcast, 10)...)
		near := drivertest.Frames(radio.Broadcast, 10)
		drivertest.Listen(t, on(t, "vb-end")).Say(near...)
		listener.Expect(near...)
	}
}

func TestFixedNeighbors(t *testing.T) {
	if !isolated(t) { // for ports that are sure to be free
		return
	}
	for _, bind := range binders {
		opened := 0
		drivertest.Contract(t, func(t *testing.T) radio.Radio {
			opened++
			spec := radio.Spec{Kind: radio.UDP, Interface: "lo", Port: uint16(7000 + opened%3)}
			for _, other := range []int{opened + 1, opened + 2} {
				spec.Neighbors = append(spec.Neighbors, netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(7000+other%3)))
			}
			r, err := open(spec, bind)
			if err != nil {
				t.Fatal(err)
			}
			return r
		})
	}
}

func TestNodesShareAnInterface(t *testing.T) {
	if isolated(t) {
		for _, bind := range binders {
			drivertest.Contract(t, func(t *testing.T) radio.Radio { return mustOpen(t, "vb", 0, bind) })
		}
	}
}

func TestHearsOnlyItsOwnInterface(t *testing.T) {
	if !isolated(t) {
		return
	}
	on := func(name string) *drivertest.Station { return drivertest.Listen(t, mustOpen(t, name, 0, openSockets)) }
	listener := on("vb")
	on("va").Say(drivertest.Frames(radio.Broadcast, 10)...)
	near := drivertest.Frames(radio.Broadcast, 10)
	on("vb").Say(near...)
	listener.Expect(near...)
}

func TestSendGivesUpOnUnansweredARP(t *testing.T) {
	if !isolated(t) {
		return
	}
	r := mustOpen(t, "va", 0, openSockets)
	setOption(t, insides(r).own, unix.SOL_SOCKET, unix.SO_SNDBUF, 10_000)
	frames := drivertest.Frames("10.77.0.9:9", slices.Repeat([]int{ethernetMTU}, 200)...)
	if err := drivertest.Listen(t, r).Send(frames); !errors.Is(err, driverkit.ErrNoRoom) {
		t.Errorf("got %v", err)
	}
}
