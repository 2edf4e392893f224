package tcp

import (
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const anyPort = "127.0.0.1:0"

func mustOpen(t *testing.T, kind radio.Kind, address string) radio.Radio {
	t.Helper()
	r, err := Open(radio.Spec{Kind: kind, Address: address})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func addressOf(r radio.Radio) string { return r.(*tcpRadio).listener.Addr().String() }

func dial(t *testing.T, s *drivertest.Station, say string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addressOf(s.Radio))
	if err == nil {
		t.Cleanup(func() { _ = conn.Close() })
		_, err = io.WriteString(conn, say)
	}
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func TestContract(t *testing.T) {
	hubs := map[*testing.T]radio.Radio{}
	drivertest.StarContract(t, func(t *testing.T) radio.Radio {
		if hub := hubs[t]; hub != nil {
			return mustOpen(t, radio.TCP, addressOf(hub))
		}
		hubs[t] = mustOpen(t, radio.TCPListen, anyPort)
		return hubs[t]
	})
}

func TestRedials(t *testing.T) {
	testsize.SkipIfQuick(t)
	hub := drivertest.Listen(t, mustOpen(t, radio.TCPListen, anyPort))
	leaf := drivertest.Listen(t, mustOpen(t, radio.TCP, addressOf(hub.Radio)))
	for range 2 {
		drivertest.AwaitAir(t, leaf)
		frames := drivertest.Frames(radio.Broadcast, 10)
		leaf.Say(frames...)
		hub.Expect(frames...)
		old := *leaf.Radio.(*tcpRadio).connections.Load()
		for _, c := range *hub.Radio.(*tcpRadio).connections.Load() {
			c.hangUp()
		}
		drivertest.Await(t, "a new connection", func() bool {
			now := *leaf.Radio.(*tcpRadio).connections.Load()
			return len(now) == 1 && now[0] != old[0]
		})
	}
}

func TestRecordsMayComeInPieces(t *testing.T) {
	hub := drivertest.Listen(t, mustOpen(t, radio.TCPListen, anyPort))
	conn := dial(t, hub, "\x00\x00\x00\x01a\x00")
	hub.Expect(radio.Frame{Data: []byte("a")})
	for _, c := range []byte("\x02bc\x80\x01d") {
		if _, err := conn.Write([]byte{c}); err != nil {
			t.Fatal(err)
		}
	}
	hub.Expect(radio.Frame{Data: []byte("bc")}, radio.Frame{Data: []byte("d"), Peer: "hub"})
}

func TestAReaderThatStallsHoldsNobodyUp(t *testing.T) {
	hub := drivertest.Listen(t, mustOpen(t, radio.TCPListen, anyPort))
	dial(t, hub, "\x00\x01a")
	flood := drivertest.Frames(hub.Next().Peer, slices.Repeat([]int{defaultMTU}, 64)...)
	drivertest.Await(t, "frames to be dropped", func() bool {
		err := hub.Send(flood)
		return err != nil && strings.Contains(err.Error(), "not keeping up")
	})
	leaf := drivertest.Listen(t, mustOpen(t, radio.TCP, addressOf(hub.Radio)))
	drivertest.AwaitAir(t, leaf)
	leaf.Say(drivertest.Frames(radio.Broadcast, 10)...)
	frames := drivertest.Frames(hub.Next().Peer, 10)
	hub.Say(frames...)
	leaf.Expect(frames...)
}

func TestStrangersHearNothingAndTakeNoPlace(t *testing.T) {
	listener := mustOpen(t, radio.TCPListen, anyPort)
	driverkit.Screen(listener, func(frame []byte) bool { return string(frame) == "friend" })
	hub := drivertest.Listen(t, listener)
	strangers := []net.Conn{dial(t, hub, "\x00\x03foe")}
	for range maxConnections + 1 {
		strangers = append(strangers, dial(t, hub, ""))
	}
	friend := dial(t, hub, "\x00\x06friend")
	hub.Expect(radio.Frame{Data: []byte("friend")})
	hub.Say(radio.Frame{Data: []byte("x")})
	if _, err := io.ReadFull(friend, make([]byte, 3)); err != nil {
		t.Error(err)
	}
	if err := hub.Close(); err != nil {
		t.Fatal(err)
	}
	for _, conn := range strangers {
		if heard, _ := io.ReadAll(conn); len(heard) > 0 {
			t.Errorf("a stranger heard %q", heard)
		}
	}
}
