package radios

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/kiss"
)

// These would take hours, so they run in virtual time, on half-duplex air with
// 10% loss, as radios that say of themselves what the driver does.
func TestTimersFollowASlowRadio(t *testing.T) {
	testsize.SkipIfQuick(t)
	const size = 20_000
	for _, c := range []struct {
		options string
		mbit    float64
		least   float64 // the share of the radio's Rate that is file
	}{
		{"mtu=100,rate=1kbit/s", 0.001, 0.48},
		{"mtu=116,rate=9600bit/s", 0.0096, 0.50},
		{"mtu=250,rate=5470bit/s,duty=1%", 0.00547, 0.70},
	} {
		for seed := range uint64(3) {
			t.Run(fmt.Sprint(c.options, "/", seed), func(t *testing.T) {
				spec, err := radio.ParseSpec("kiss:unused:1," + c.options)
				must(t, err)
				driver, err := kiss.Open(spec) // dials nothing until it is started
				must(t, err)
				must(t, driver.Close())
				w := world.NewWorld(seed)
				defer func() { must(t, w.Close()) }()
				channel := w.NewChannel(air.Model{UnicastMbit: c.mbit, BroadcastMbit: c.mbit, Tries: 1})
				channel.Info, channel.Headers = driver.Info(), 3
				channel.Info.Down = ""
				channel.Everyone(0.1)
				from, to := w.NewHost(channel), w.NewHost(channel)
				must(t, from.Start())
				must(t, to.Start())
				data := bytes.Repeat([]byte("0123456789"), size/10)
				ticket, err := from.Put(t.Context(), "c", "f", bytes.NewReader(data), size, actors.Details{})
				must(t, err)
				must(t, to.Subscribe(t.Context(), ticket, actors.SubscribeOptions{}))

				frameTime, rate := channel.Info.FrameTime(), float64(channel.Info.Rate)
				took, _ := w.RunUntil(2000*frameTime, frameTime, func() bool { return to.Counters().ChunksVerified > 0 })
				share := size / took.Seconds() / rate
				t.Logf("%.2f of the rate", share)
				if share < c.least {
					t.Errorf("want %.2f", c.least)
				}
				w.RunUntil(100*frameTime, frameTime, func() bool { return false })
				file, err := to.Open(t.Context(), "c", "f")
				must(t, err)
				if got, err := io.ReadAll(file); err != nil || !bytes.Equal(got, data) {
					t.Errorf("got %d bytes, %v", len(got), err)
				}

				before := from.Counters().BytesSent
				idle, _ := w.RunUntil(2000*frameTime, 100*frameTime, func() bool { return false })
				share = float64(from.Counters().BytesSent-before) / idle.Seconds() / rate
				t.Logf("a settled node takes %.4f of its rate", share)
				if !(share > 0 && share <= 0.007) {
					t.Error("want some, and at most 0.007")
				}
			})
		}
	}
}
