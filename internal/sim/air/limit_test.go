package air

import (
	"fmt"
	"math"
	"testing"
	"time"
)

// blast has station 0 send full frames at an even pace, and returns the bytes a
// second that the mean receiver got. Each unicast receiver gets a run of frames in turn.
func blast(model Model, loss float64, receivers int, broadcast bool, gap time.Duration, frames int) float64 {
	m, heard := newMedium(model, loss, receivers+1, 1), 0
	const run = 500
	batch := max(1, min(model.Aggregate, model.queue()))
	for i := range frames + frames/4 {
		now, to := epoch.Add(time.Duration(i-i%batch)*gap), 1+i/run%receivers
		if broadcast {
			to = Everyone
		}
		count := func(_ Frame, hearers []int) {
			if i >= frames/4 { // the queues have filled
				heard += len(hearers)
			}
		}
		if i%batch == 0 {
			m.Advance(now, count)
		}
		m.Send(Frame{To: to, Size: fullFrame}, now)
	}
	return float64(heard*UDPPayload) / float64(receivers) / (time.Duration(frames) * gap).Seconds()
}

// bestBlast tries paces around the one that would just reach a limit.
func bestBlast(model Model, loss float64, receivers int, broadcast bool, limit float64) (best float64) {
	gap := UDPPayload / limit / float64(receivers) * 1e9
	if broadcast {
		gap = UDPPayload / limit * (1 - loss) * 1e9
	}
	for _, pace := range []float64{1, 1.1, 1.3, 1.6} {
		best = max(best, blast(model, loss, receivers, broadcast, time.Duration(gap/pace), 12_000))
	}
	return best
}

func TestLimitsAreWhatABlastGets(t *testing.T) {
	fast := Model{UnicastMbit: 600, BroadcastMbit: 24, Tries: 7, Aggregate: 64}
	for name, model := range map[string]Model{
		"flat": Flat, "slow": Slow, "hotspot": Hotspot, "sleepy": Sleepy, "aggregates": fast,
		"long DTIM":          changed(Sleepy, func(m *Model) { m.DTIM = 500 * ms }),
		"one try, relayed":   changed(Flat, func(m *Model) { m.AccessPoint = true }),
		"overhead and delay": changed(WiFi, func(m *Model) { m.Overhead, m.Delay = ms, 30*ms }),
		"back-off":           changed(WiFi, func(m *Model) { m.Backoff = true }),
		"back-off, relayed":  changed(Hotspot, func(m *Model) { m.Backoff = true }),
		"bursts":             changed(WiFi, func(m *Model) { m.Burst, m.Backoff = 5*ms, true }),
		"bursts, relayed":    changed(Hotspot, func(m *Model) { m.Burst = 5 * ms }),
		"4 ms aggregates":    changed(fast, func(m *Model) { m.UnicastMbit, m.Backoff = 30, true }),
		"short aggregates":   changed(fast, func(m *Model) { m.Queue, m.BackPressure = 16, true }),
		"relayed aggregates": changed(fast, func(m *Model) { m.AccessPoint = true }),
	} {
		for _, loss := range []float64{0, 0.2} {
			check := func(way string, got, limit float64) {
				if math.Abs(got/limit-1) > 0.07 {
					t.Errorf("%s, loss %v, %s: a blast got %.3f of the limit", name, loss, way, got/limit)
				}
			}
			limit := model.BroadcastLimit(loss)
			check("broadcast", bestBlast(model, loss, 3, true, limit), limit)
			for _, receivers := range []int{1, 3} {
				limit = model.UnicastLimit(loss, receivers)
				check(fmt.Sprint("unicast to ", receivers), bestBlast(model, loss, receivers, false, limit), limit)
			}
		}
	}
}
