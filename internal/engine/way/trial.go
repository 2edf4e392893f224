package way

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
)

// A trial sends a few frames the way that is not in use, to time it.
type trial struct {
	left   int
	to     *Route // nil: by broadcast
	at     time.Time
	spent  time.Duration // the airtime of the blocks sent since it began
	earned time.Duration // the same, since the unused way was last timed
	count  int
	seen   time.Time // the last timing of the unused way that is known of
	usual  bool      // whether the last frame outside a trial went by unicast

	stepAt time.Time     // of the last frame
	steps  int           // of the first trials
	first  *Route        // their receiver
	before time.Duration // what a unicast cost before the last trial
}

// A Step says where one frame of blocks goes.
type Step struct {
	To    *Route // nil: by broadcast
	Trial bool
	Last  bool // of a trial, whose result is wanted at once
}

// Step returns where the next frame of a chunk goes. usual is its receiver, or nil if it is for all of
// heads. count is as for Unicast.
func (c *Chooser) Step(now time.Time, usual *Route, heads []*Route, count int) Step {
	t := &c.trial
	if t.usual != (usual != nil) {
		t.usual, t.left = usual != nil, 0
	}
	if now.Sub(t.stepAt) > params.WarmLife { // the next receivers may be others, on other air
		t.steps = 0
	}
	t.stepAt = now
	lane, unused := &c.lanes.Broadcast, &c.lanes.Unicast
	if usual != nil {
		lane, unused = &usual.Link.Lane, &c.lanes.Broadcast
	}
	if unused.TimedAt() != t.seen && t.left == 0 { // a timing that top-ups gave is as good as a trial's
		t.seen, t.earned = unused.TimedAt(), 0
	}
	if t.left == 0 && c.enabled && !c.forced && len(heads) > 0 && (usual == nil || count > 1) {
		c.beginTrial(now, unused, heads, count)
	}
	if t.left > 0 && (t.to == nil || t.to.Works(now)) {
		t.left--
		return Step{To: t.to, Trial: true, Last: t.left == 0}
	}
	t.left, t.earned, t.spent = 0, t.earned+c.lanes.Frame(lane), t.spent+c.lanes.Frame(lane)
	return Step{To: usual}
}

func (c *Chooser) beginTrial(now time.Time, unused *pace.Lane, heads []*Route, count int) {
	t := &c.trial
	broadcast, frame := c.lanes.Frame(&c.lanes.Broadcast), c.lanes.Frame(unused)
	if !t.usual && (!c.lanes.Broadcast.Known() || time.Duration(count)*c.lanes.Least() >= broadcast) {
		return // there is nothing to compare with yet, or the stated rate rules unicast out
	}
	frames := min(max(int(params.TrialTime/frame), params.MinQueue), params.CostFrames)
	budget := time.Duration(float64(time.Duration(frames)*frame) / params.TrialShare)
	if gain := float64(broadcast) / float64(time.Duration(count)*c.lanes.Frame(&c.lanes.Unicast)); max(gain, 1/gain) > 2*params.CostChange {
		budget *= 4 // only a great change would matter
	}
	// The first trials do not wait for a budget. They go to one neighbor, and get longer for as long as
	// they cannot be timed or keep getting faster, as they do while rate control warms up.
	if !t.usual && t.steps < params.FewNeighbors && (!unused.Known() || (t.steps < 2 || frame < t.before*3/4) && time.Duration(count)*frame < params.MaxWarming*broadcast) {
		if t.steps > 0 && (now.Sub(t.at) < params.CostHalfLife || !unused.TimedAt().After(t.at) && t.spent < params.ReportFrames*broadcast) {
			return
		}
		if to := c.target(now, heads, t.first); to != nil {
			t.begin(now, to, params.MinQueue<<min(t.steps, params.LostReports+1))
			t.steps, t.before, t.first = t.steps+1, frame, to
		}
		return
	}
	switch {
	case t.earned < budget, t.usual && c.lanes.Held(): // a few held frames show nothing of what a stream would cost
	case t.usual:
		t.begin(now, nil, frames)
	default:
		if to := c.target(now, heads, nil); to != nil {
			t.begin(now, to, frames)
			t.before = frame
		}
	}
}

func (t *trial) begin(now time.Time, to *Route, frames int) {
	t.to, t.left, t.at, t.earned, t.spent, t.count = to, frames, now, 0, 0, t.count+1
}

// target returns the receiver of a trial: the one preferred if it is still among heads, or else each in
// turn, in case one has a poor link. It returns nil while their routes are being probed.
func (c *Chooser) target(now time.Time, heads []*Route, preferred *Route) *Route {
	if preferred != nil && slices.Contains(heads, preferred) && preferred.Works(now) {
		return preferred
	}
	for i := range min(len(heads), params.LostReports) {
		if r := heads[(c.trial.count+i)%len(heads)]; c.Check(now, r) {
			return r
		}
	}
	return nil
}
