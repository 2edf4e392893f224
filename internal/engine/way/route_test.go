package way

import (
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/params"
)

func TestOnlyItsTokenMakesARouteWork(t *testing.T) {
	c := newCell(wifi, config.WayAuto, 1)
	r := c.routes[0]
	r.Echoed(c.now, r.token+1)
	r.Reported(c.now, 0, true)
	if r.Works(c.now) {
		t.Error("a route works without its token")
	}
	r.Echoed(c.now, r.token)
	if !r.Works(c.now) || r.Works(c.now.Add(params.ConfirmedLife)) {
		t.Error("a route does not work for just ConfirmedLife after its echo")
	}
	r.Move("elsewhere", 1)
	if r.Works(c.now) || r.Spend() {
		t.Error("a new address is trusted like the old one")
	}
}

func TestAnUnansweredAddressGetsNoMoreFramesThanItSent(t *testing.T) {
	for _, heard := range []int{1, 3, 10 * maxCredit} {
		c := newCell(wifi, config.WayAuto, 1)
		for range heard - 1 {
			c.routes[0].Heard()
		}
		probes := 0
		for range 20 * maxCredit {
			c.Check(c.now, c.routes[0])
			probes, c.now = probes+len(c.probed()), c.now.Add(params.MaxProbeWait)
		}
		if probes != min(heard, maxCredit) {
			t.Errorf("%d frames drew %d probes", heard, probes)
		}
	}
}

func TestProbesBackOff(t *testing.T) {
	c := newCell(wifi, config.WayAuto, 1)
	var last time.Time
	wait := params.FirstProbeWait
	for end := c.now.Add(5 * params.MaxProbeWait); c.now.Before(end); c.now = c.now.Add(ms) {
		c.routes[0].Heard()
		c.Check(c.now, c.routes[0])
		if len(c.probed()) == 0 {
			continue
		}
		if !last.IsZero() {
			if c.now.Sub(last) != wait {
				t.Fatalf("a probe came after %s, want %s", c.now.Sub(last), wait)
			}
			wait = min(2*wait, params.MaxProbeWait)
		}
		last = c.now
	}
	if wait != params.MaxProbeWait {
		t.Errorf("the probes stopped at a wait of %s", wait)
	}
}

func TestACrowdIsProbedAFewAtATime(t *testing.T) {
	c := newCell(wifi, config.WayAuto, 3*maxProbes)
	for range 3 {
		for _, r := range c.routes {
			c.Check(c.now, r)
		}
		if got := len(c.probed()); got != maxProbes {
			t.Errorf("got %d probes at once", got)
		}
	}
}

func TestARouteFailsWhenReportsKeepMissingItsUnicasts(t *testing.T) {
	c := timedCell(1, ms, ms)
	r := c.routes[0]
	for i := range params.LostReports {
		r.Sent(c.now, 10)
		r.Reported(c.now, 10, false) // too early to tell
		if !r.Works(c.now) {
			t.Fatalf("the route failed after %d misses", i)
		}
		r.Reported(c.now, 11, false)
	}
	if c.Check(c.now, r) || len(c.probed()) != 1 {
		t.Error("the route still works, or is not probed again")
	}
}
