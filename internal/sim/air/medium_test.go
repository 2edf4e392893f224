package air

import (
	"math"
	"slices"
	"testing"
	"time"
)

var epoch = time.Unix(1, 0)

func newMedium(model Model, loss float64, stations int, seed uint64) *Medium {
	m := New(model, seed, func(_, _ int) float64 { return loss })
	for range stations {
		m.Join()
	}
	return m
}

// saturate has station 0 send frames back to back, and returns how many each heard.
func saturate(m *Medium, to, frames int) []int {
	heard := make([]int, len(m.Ledgers))
	for range frames {
		m.Send(Frame{To: to, Size: fullFrame}, epoch)
		m.Advance(epoch.Add(time.Hour), func(_ Frame, hearers []int) {
			for _, i := range hearers {
				heard[i]++
			}
		})
	}
	return heard
}

func TestAFullSenderReachesTheLimit(t *testing.T) {
	for name, c := range map[string]struct {
		model         Model
		to, receivers int
		want          float64
	}{
		"flat":         {Flat, 1, 1, 2_190_959},
		"wifi unicast": {WiFi, 1, 1, 4_085_161},
		"wifi crowd":   {WiFi, Everyone, 16, 625_299},
	} {
		m := newMedium(c.model, 0.1, c.receivers+1, 1)
		got := float64(saturate(m, c.to, 5000)[1]*UDPPayload) / m.freeAt.Seconds()
		if limit := c.model.Limit(0.1, c.receivers); math.Abs(limit/c.want-1) > 1e-4 || math.Abs(got/c.want-1) > 0.02 {
			t.Errorf("%s: carried %.0f B/s under a limit of %.0f; want %.0f", name, got, limit, c.want)
		}
	}
}

func TestLossIsForEachReceiverAndSeeded(t *testing.T) {
	run := func(seed uint64) []int {
		m := newMedium(Flat, 0, 4, seed)
		m.Loss = func(_, to int) float64 { return []float64{0, 0.5, 0.5, 1}[to] }
		return saturate(m, Everyone, 2000)
	}
	heard := run(1)
	if heard[0] != 0 || heard[3] != 0 || heard[1] == heard[2] || !slices.Equal(heard, run(1)) || slices.Equal(heard, run(2)) {
		t.Errorf("heard %v, then %v, and %v with another seed", heard, run(1), run(2))
	}
}

func TestStationsTakeTurnsAndFramesTakeTime(t *testing.T) {
	m := newMedium(Flat, 0, 3, 1)
	for _, from := range []int{1, 1, 2, 2} {
		m.Send(Frame{From: from, Size: fullFrame}, epoch)
	}
	var order []int
	each := Flat.airtime(fullFrame, 24)
	next, busy := m.Advance(epoch.Add(3*each), func(f Frame, _ []int) { order = append(order, f.From) })
	if !slices.Equal(order, []int{1, 2, 1}) || !busy || next.Sub(epoch) != 4*each {
		t.Errorf("order %v, next at %v", order, next.Sub(epoch))
	}
}

func TestLedgerCountsRetriesAndDrops(t *testing.T) {
	m := newMedium(WiFi, 1, 2, 1)
	for range DefaultQueue + 3 {
		m.Send(Frame{To: 1, Size: fullFrame}, epoch)
	}
	m.Advance(epoch.Add(time.Hour), func(_ Frame, hearers []int) {
		if len(hearers) > 0 {
			t.Error("heard out of range")
		}
	})
	got, wantAirtime := Total(m.Ledgers), DefaultQueue*7*WiFi.airtime(fullFrame, 54).Seconds()
	if got.Unicasts != DefaultQueue || got.QueueDrops != 3 || got.Bytes != DefaultQueue*fullFrame || math.Abs(got.Airtime-wantAirtime) > 1e-9 {
		t.Errorf("got %+v", got)
	}
}
