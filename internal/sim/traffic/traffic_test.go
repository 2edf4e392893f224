package traffic

import (
	"testing"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

func newRoom(model air.Model, hosts int, loss float64) (w *world.World, c *world.Channel, h []*world.Host) {
	w = world.NewWorld(1)
	c = w.NewChannel(model)
	c.Everyone(loss)
	for range hosts {
		h = append(h, w.NewHost(c))
	}
	return w, c, h
}

// share lets ten seconds pass, and returns the flow's share of what the air can carry.
func share(w *world.World, f *Flow, model air.Model) float64 {
	before := f.Received()
	w.Run(10 * time.Second)
	return float64(f.Received()-before) / 10 / model.Limit(0, 1)
}

func TestAFlowFillsTheAirAndItsQueue(t *testing.T) {
	for _, model := range []air.Model{air.WiFi, air.Hotspot} {
		w, c, h := newRoom(model, 2, 0)
		c.Tap = func(world.Transmission) { t.Fatal("the tap saw a packet of another program") }
		idle := StartPing(w, c, h[0], h[1])
		w.Run(time.Second)
		idle.Stop()
		f, busy := StartFlow(w, c, h[0], h[1]), StartPing(w, c, h[0], h[1])
		got := share(w, f, model)
		alone, _ := idle.Median()
		beside, _ := busy.Median()
		if got < 0.75 || got > 0.9 || alone > time.Millisecond || beside < 50*time.Millisecond || len(idle.RoundTrips) != idle.Sent {
			t.Errorf("the flow got %.2f of the air, and a ping took %v alone and %v beside it", got, alone, beside)
		}
	}
}

func TestFlowsShareAnAccessPoint(t *testing.T) {
	model := air.Hotspot
	model.Backoff = true // with strict turns, the same flow always finds the queue full
	w, c, h := newRoom(model, 4, 0)
	a, b := StartFlow(w, c, h[0], h[1]), StartFlow(w, c, h[2], h[3])
	w.Run(30 * time.Second)
	if ratio := float64(a.Received()) / float64(b.Received()); ratio < 0.5 || ratio > 2 {
		t.Errorf("one flow got %.2f times as much as the other", ratio)
	}
}

func TestAFlowYieldsToLossAndOutlivesAnOutage(t *testing.T) {
	model := air.Flat
	model.Delay = 10 * time.Millisecond
	w, c, h := newRoom(model, 2, 0.03)
	f := StartFlow(w, c, h[0], h[1])
	lossy := share(w, f, model)
	c.Everyone(1)
	w.Run(3 * time.Second)
	c.Everyone(0)
	w.Run(5 * time.Second)
	if clean := share(w, f, model); lossy < 0.05 || lossy > 0.4 || clean < 0.8 {
		t.Errorf("the flow got %.2f of the air at 3%% loss, and %.2f after an outage", lossy, clean)
	}
}
