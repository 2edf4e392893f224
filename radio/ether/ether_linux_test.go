package ether

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// isolated has three interfaces with no address, e0 to e2, on one switch.
func isolated(t *testing.T) bool {
	t.Helper()
	setUp := "link add name switch up mtu 2304 type bridge\n"
	for i := range 3 {
		setUp += fmt.Sprintf("link add name p%d up mtu 2304 master switch type veth peer name e%[1]d mtu 2304\nlink set e%[1]d up\n", i)
	}
	if !drivertest.Isolated(t, setUp) {
		return false
	}
	drivertest.Await(t, "the switch to forward", func() bool { return strings.Count(drivertest.IP(t, "link show master switch"), "state UP") == 3 })
	return true
}

func on(t *testing.T, i int) radio.Radio {
	t.Helper()
	r, err := Open(radio.Spec{Kind: radio.Ether, Interface: fmt.Sprint("e", i)})
	if err != nil || r.Info().MTU != 2302 {
		t.Fatal(r, err)
	}
	return r
}

func TestContract(t *testing.T) {
	if opened := 0; isolated(t) {
		drivertest.Contract(t, func(t *testing.T) radio.Radio { opened++; return on(t, opened%3) })
	}
}

func TestPaddingIsCutOffAndShortPacketsAreDropped(t *testing.T) {
	if !isolated(t) {
		return
	}
	a, b := drivertest.Listen(t, on(t, 0)).Radio.(*etherRadio), drivertest.Listen(t, on(t, 1))
	to := &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: a.link.Index, Halen: macSize, Addr: [8]byte{255, 255, 255, 255, 255, 255}}
	for _, packet := range []string{"\x00", "\x00\x09short", "\x00\x00empty", "\x00\x02hi" + strings.Repeat("\x00", 42)} {
		if err := unix.Sendto(a.fd, []byte(packet), 0, to); err != nil {
			t.Fatal(err)
		}
	}
	b.Expect(radio.Frame{Data: []byte("hi")})
}

func TestWithoutPermission(t *testing.T) {
	got := make(chan error)
	go func() {
		runtime.LockOSThread() // and never unlocked, so the thread ends with its capabilities
		var none [2]unix.CapUserData
		if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
			got <- os.NewSyscallError("capset", err)
			return
		}
		got <- netif.CheckRaw()
	}()
	if err := <-got; err == nil || !strings.Contains(err.Error(), "setcap cap_net_raw") {
		t.Errorf("got %v", err)
	}
}
