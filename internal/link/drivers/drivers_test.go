package drivers

import (
	"fmt"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func openOne(t *testing.T, port uint16, options, faults string) radio.Radio {
	t.Helper()
	radios, err := Open([]string{fmt.Sprintf("udp:lo:%d%s", port, options)}, faults, nil)
	if err != nil || len(radios) != 1 {
		t.Fatalf("got %d radios, %v", len(radios), err)
	}
	return radios[0]
}

func TestContract(t *testing.T) {
	for name, c := range map[string]struct{ options, faults string }{
		"small frames": {options: ",mtu=100"},
		"delayed":      {faults: "delay=2ms,jitter=1ms,rate=100Mbit/s"},
	} {
		t.Run(name, func(t *testing.T) {
			port := drivertest.LoopbackPort(t)
			drivertest.Contract(t, func(t *testing.T) radio.Radio { return openOne(t, port, c.options, c.faults) })
		})
	}
}

func TestSeeds(t *testing.T) {
	port := drivertest.LoopbackPort(t)
	var receivers []*drivertest.Station
	for _, faults := range []string{"corrupt=1,seed=0", "corrupt=1,seed=0", "corrupt=1", "corrupt=1"} {
		receivers = append(receivers, drivertest.Listen(t, openOne(t, port, "", faults)))
	}
	drivertest.Listen(t, openOne(t, port, "", "")).Say(drivertest.Frames(radio.Broadcast, 999, 999, 999, 999)...)
	heard := make([]string, len(receivers))
	for i, r := range receivers {
		for range 4 {
			heard[i] += string(r.Next().Data)
		}
	}
	if heard[0] != heard[1] || heard[2] == heard[3] {
		t.Error("want the same faults with one seed, and different ones with none")
	}
}

func TestCheck(t *testing.T) {
	if err := Check([]string{"udp:not-there"}, "loss=0.1"); err != nil {
		t.Error(err)
	}
	for want, err := range map[string]error{
		"no radio":             Check(nil, ""),
		`unknown kind "pigeon`: Check([]string{"udp:lo", "pigeon"}, ""),
		"named twice":          Check([]string{"udp:lo", "udp:lo:27729,mtu=200"}, ""),
		`unknown option "los"`: Check([]string{"udp:lo"}, "los=1"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMissingInterface(t *testing.T) {
	radios, err := Open([]string{fmt.Sprintf("udp:lo:%d", drivertest.LoopbackPort(t)), "udp:not-there"}, "", nil)
	if radios != nil || err == nil || !strings.Contains(err.Error(), `no interface named "not-there", only lo`) {
		t.Errorf("got %v, %v", radios, err)
	}
}
