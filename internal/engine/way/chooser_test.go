package way

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const ms = time.Millisecond

var wifi = radio.Info{MTU: 1400, Unicast: true}

// A cell is a Chooser, and the routes to its neighbors.
type cell struct {
	*Chooser
	pacer  *pace.Pacer
	now    time.Time
	routes []*Route
}

// newCell returns a cell with no way timed, whose neighbors have each been heard once.
func newCell(info radio.Info, setting config.Way, neighbors int) *cell {
	c := &cell{pacer: pace.NewPacer(info, rand.New(rand.NewPCG(1, 1))), now: time.Unix(1e9, 0)}
	c.Chooser = NewChooser(c.pacer.Lanes, info, setting)
	c.SetCrowd(neighbors)
	for i := range neighbors {
		r := &Route{ID: messages.SenderID(i + 1)}
		r.Move(radio.Addr(fmt.Sprint("address ", i)), uint32(100+i))
		r.Heard()
		c.routes = append(c.routes, r)
	}
	return c
}

// timedCell returns a cell whose routes all work and are warm, and whose frames take the given times.
func timedCell(neighbors int, broadcast, unicast time.Duration) *cell {
	c := newCell(wifi, config.WayAuto, neighbors)
	c.measure(nil, broadcast)
	for _, r := range c.routes {
		c.measure(r, unicast)
	}
	for _, r := range c.routes {
		r.Echoed(c.now, r.token)
		r.Sent(c.now.Add(-2*params.WarmTime), 0)
		for range params.WarmFrames {
			r.Sent(c.now, 0)
		}
	}
	return c
}

// measure sends a burst to r, or to everyone, and reports that each frame took so long.
func (c *cell) measure(r *Route, frame time.Duration) {
	const frames = 2 * params.CostFrames
	first := messages.Seq(c.pacer.Next())
	for range frames + 1 {
		if r == nil {
			c.pacer.Sent(c.now, wifi.MTU, messages.Anyone, nil, true)
		} else {
			c.pacer.Sent(c.now, wifi.MTU, r.ID, &r.Link.Lane, true)
		}
	}
	if r == nil {
		r = c.routes[0]
	}
	c.now = c.now.Add((frames + 1) * frame)
	run := messages.Run{First: first, Last: first + frames, Heard: frames, Took: frames * frame}
	c.pacer.Report(c.now, c.now, r.ID, &r.Link, &messages.Report{Seq: run.Last, Room: 4096, Runs: []messages.Run{run}})
}

// probed sends the probes that are due, and returns their routes.
func (c *cell) probed() (routes []*Route) {
	c.Send(c.now, 0, func(r *Route, _ *messages.Probe) pace.FrameNo {
		routes = append(routes, r)
		return 0
	})
	return routes
}

func TestABlockIsBroadcastWhenCopiesWouldCostMore(t *testing.T) {
	for _, c := range []struct {
		heads, count int
		unicast      time.Duration // beside a broadcast's 6 ms
		want         bool
	}{
		{1, 1, ms, true}, {1, 1, 6 * ms, false},
		{3, 3, ms, true}, {3, 3, 3 * ms, false}, {8, 8, ms, false}, {8, 8, ms / 4, true},
		{1, 8, ms, false}, // seven more would keep a broadcast
	} {
		cell := timedCell(8, 6*ms, c.unicast)
		if got := cell.Unicast(cell.now, cell.routes[:c.heads], c.count); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestTheWayBeforeAnythingIsTimed(t *testing.T) {
	for name, c := range map[string]struct {
		info      radio.Info
		setting   config.Way
		neighbors int
		want      bool
	}{
		"one neighbor":          {wifi, config.WayAuto, 1, true},
		"a crowd":               {wifi, config.WayAuto, 5, false},
		"set to broadcast":      {wifi, config.WayBroadcast, 1, false},
		"set to unicast":        {wifi, config.WayUnicast, 5, true},
		"a radio of no unicast": {radio.Info{MTU: 1400}, config.WayUnicast, 1, false},
		"a radio that copies":   {radio.Info{MTU: 1400, Unicast: true, Copies: true}, config.WayAuto, 5, true},
	} {
		cell := newCell(c.info, c.setting, c.neighbors)
		cell.routes[0].Echoed(cell.now, cell.routes[0].token)
		if got := cell.Unicast(cell.now, cell.routes, c.neighbors); got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}

func TestUnicastIsGivenUpWhenTheCrowdGrows(t *testing.T) {
	c := timedCell(12, 6*ms, ms)
	if few, many := c.Unicast(c.now, c.routes[:3], 3), c.Unicast(c.now, c.routes, 12); !few || many {
		t.Errorf("unicast to a few: %t, and then to many: %t", few, many)
	}
}

func TestAnUnansweredRouteDoesNotDecideForTheOthers(t *testing.T) {
	c := timedCell(3, 6*ms, ms)
	mute := c.routes[0]
	mute.Move("elsewhere", 1)
	mute.Heard()
	unicast := c.Unicast(c.now, c.routes, 3)
	if probed := c.probed(); !unicast || len(probed) != 1 || probed[0] != mute {
		t.Errorf("unicast %t, with %d probes", unicast, len(probed))
	}
	for _, r := range c.routes {
		r.Move("elsewhere", 1)
	}
	if c.Unicast(c.now, c.routes, 3) {
		t.Error("unicast was chosen though no route works")
	}
}

func TestOneSlowRouteDoesNotPutTheOthersOnBroadcast(t *testing.T) {
	c := timedCell(3, 6*ms, ms)
	for range 4 {
		c.measure(c.routes[2], 6*ms)
	}
	for _, r := range c.routes[:2] {
		c.measure(r, ms)
	}
	if !c.Unicast(c.now, c.routes, 3) {
		t.Error("broadcast was chosen")
	}
}

func TestTrialsKeepToTheirShareOfTheAir(t *testing.T) {
	const broadcast, unicast = 2 * ms, ms
	for _, byUnicast := range []bool{false, true} {
		c := timedCell(2, broadcast, unicast)
		var usual *Route
		if byUnicast {
			usual = c.routes[0]
		}
		var trials, all time.Duration
		for all < time.Minute {
			c.routes[0].Reported(c.now, 0, true)
			step, frame := c.Step(c.now, usual, c.routes, 2), broadcast
			if step.To != nil {
				frame = unicast
			}
			if step.Trial == (step.To == usual) {
				t.Fatalf("got %+v, when the usual route is %v", step, usual)
			}
			if step.Trial {
				trials += frame
			}
			c.now, all = c.now.Add(frame), all+frame
		}
		if share := float64(trials) / float64(all); share < params.TrialShare/2 || share > params.TrialShare*1.2 {
			t.Errorf("usually by unicast %t: trials took %.3f of the air", byUnicast, share)
		}
	}
}

func TestTheFirstTrialWaitsOnlyForARoute(t *testing.T) {
	c := newCell(wifi, config.WayAuto, 3)
	c.measure(nil, 6*ms)
	step, probed := c.Step(c.now, nil, c.routes, 3), c.probed()
	if step.Trial || len(probed) == 0 {
		t.Fatalf("before any route works: %+v, with %d probes", step, len(probed))
	}
	r := probed[0]
	r.Echoed(c.now, r.token)
	for i := range params.MinQueue {
		if step := c.Step(c.now, nil, c.routes, 3); step != (Step{To: r, Trial: true, Last: i == params.MinQueue-1}) {
			t.Errorf("step %d is %+v", i, step)
		}
	}
}
