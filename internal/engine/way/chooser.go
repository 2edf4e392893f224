// Package way decides between unicast and broadcast. It takes the time as an argument, and does no I/O.
//
// One rule serves for chunks, top-ups and reports: a block is broadcast when the receivers that need
// it would cost more airtime by unicast, one after another. The costs come from package pace. A Route
// knows whether unicast to one neighbor works, and trials keep the cost of the unused way fresh.
package way

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/radio"
)

// A Chooser chooses the way for one radio.
type Chooser struct {
	Prober

	lanes       *pace.Lanes
	forced      bool // unicast is used wherever it works
	crowd       int
	senders     int       // askers that send blocks too
	contended   bool      // several others are broadcasting
	broadcastAt time.Time // when any broadcast was last heard

	loss     float64 // of broadcasts, at the median asker
	lossAt   time.Time
	favoured time.Time // when unicast was last seen to be clearly the cheaper way to one neighbor
	group    group
	trial    trial
	scratch  []float64
}

// group is the state of the choice for several receivers.
type group struct {
	unicast   bool
	since     time.Time
	paidAt    time.Time // when unicast was last seen to pay, or to be worth waiting for
	promised  float64   // the cost of unicast when it was taken up
	bias      float64   // the share by which that was too low, when unicast was last given up
	refutedAt time.Time // when that was
	failures  int
}

// halfLife returns how fast the last failure is forgotten. One may be chance, but several are not.
func (g *group) halfLife() time.Duration {
	return params.BiasHalfLife >> (2 * max(params.LostReports-g.failures, 0))
}

// NewChooser returns a Chooser that goes by the costs in lanes.
func NewChooser(lanes *pace.Lanes, info radio.Info, setting config.Way) *Chooser {
	return &Chooser{
		Prober: Prober{enabled: info.Unicast && setting != config.WayBroadcast},
		lanes:  lanes, forced: setting == config.WayUnicast || info.Copies,
	}
}

// SetCrowd records how many neighbors the radio has.
func (c *Chooser) SetCrowd(n int) { c.crowd = n }

// SetBroadcastAt records when any broadcast was last heard.
func (c *Chooser) SetBroadcastAt(at time.Time) { c.broadcastAt = at }

// SetContended records whether several other senders are broadcasting.
func (c *Chooser) SetContended(contended bool) { c.contended = contended }

// Survey takes the median loss of the receivers being served, unless that was done a moment ago.
func (c *Chooser) Survey(now time.Time, askers func(yield func(*Route) bool)) {
	if now.Sub(c.lossAt) < params.ReportInterval {
		return
	}
	losses, count, last := c.scratch[:0], 0, 0.0
	c.senders = 0
	for r := range askers {
		if now.Sub(r.sendsAt) < params.CostLife {
			c.senders++
		}
		count, last = count+1, r.Link.BroadcastLoss.Rate()
		if r.Link.BroadcastLoss.Known() {
			losses = append(losses, last)
		}
	}
	c.loss, c.lossAt, c.scratch = lowerMedian(losses), now, losses
	if count == 1 {
		c.loss = last
	}
}

func lowerMedian(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// Loss returns the share of broadcasts that the median receiver misses.
func (c *Chooser) Loss() float64 { return c.loss }

// sharing returns how many senders' frames alternate on the air. Most of many broadcasters are waiting.
func (c *Chooser) sharing() float64 {
	if c.contended {
		return float64(1 + min(c.senders, params.Speakers))
	}
	return float64(1 + c.senders)
}

// unicastCost and broadcastCost return the airtime for each block that arrives. A timing includes the turns
// of other senders, which either way would leave to them, so those are taken out.
func (c *Chooser) unicastCost(r *Route) float64 {
	return float64(c.lanes.Frame(&r.Link.Lane)) / c.sharing() / (1 - r.Link.UnicastLoss.Rate())
}

func (c *Chooser) broadcastCost(loss float64) float64 {
	frame, alone := c.lanes.Frame(&c.lanes.Broadcast), c.lanes.Alone()
	switch {
	case c.senders > 0:
		frame = cmp.Or(min(alone, frame), frame/time.Duration(1+min(c.senders, params.Speakers)))
	case alone > 0 && !c.lanes.Held(): // one that is no asker may be sending too
		frame = min(frame, alone*5/4)
	}
	return float64(frame) / (1 - loss)
}

func (c *Chooser) timed() bool { return c.lanes.Broadcast.Known() && c.lanes.Unicast.Known() }

// meanCost returns the mean cost of unicast to heads. A cold route is taken to do as well as the median
// warm one, or a little better than the best. A weak receiver counts for no more than WeakCost times the
// median one, so that it does not put the others on a slow broadcast.
func (c *Chooser) meanCost(now time.Time, heads []*Route) float64 {
	costs, hoped, optimism := c.scratch[:0], math.Inf(1), params.Optimism
	if float64(c.lanes.Frame(&c.lanes.Unicast)) > params.Optimism*float64(c.lanes.Frame(&c.lanes.Broadcast)) {
		optimism = 1 // both ways seem to have one rate
	}
	for _, r := range heads {
		if r.warm(now) {
			costs = append(costs, c.unicastCost(r))
		} else if r.Link.Lane.Known() || math.IsInf(hoped, 1) {
			hoped = min(hoped, optimism*c.unicastCost(r))
		}
	}
	if len(costs) > 0 {
		hoped = lowerMedian(costs)
	}
	for len(costs) < len(heads) {
		costs = append(costs, hoped)
	}
	most, sum := params.WeakCost*lowerMedian(costs), 0.0
	for _, cost := range costs {
		sum += min(cost, most)
	}
	c.scratch = costs
	return sum / float64(len(heads))
}

// Unicast reports whether a chunk should go to heads by unicast. count is how many neighbors would keep a
// broadcast of it, which may be more than have asked. A head whose route does not work yet is probed, and
// does not decide for the others.
func (c *Chooser) Unicast(now time.Time, heads []*Route, count int) bool {
	if !c.enabled || len(heads) == 0 {
		return false
	}
	if count == 1 {
		pays := c.forced || c.alone(now, heads[0])
		if pays {
			c.Check(now, heads[0])
		}
		return pays
	}
	if !c.forced && !c.groupPays(now, heads, count) {
		return false
	}
	works := false
	for _, r := range heads {
		works = c.Check(now, r) || works
	}
	return works
}

// alone decides for a chunk that only one neighbor needs. A broadcast can then pay only by reaching a
// neighbor that has yet to ask. Collisions can make unicast seem dear for a while, but a sender that fell
// back on broadcast would cause more of them, so one clear sighting settles it for long.
func (c *Chooser) alone(now time.Time, r *Route) bool {
	gain := 0.0
	if c.timed() { // losses count for neither way, since a few unicasts say little of theirs
		gain = c.broadcastCost(0) * c.sharing() / float64(c.lanes.Frame(&r.Link.Lane))
	}
	if gain > params.CostChange*params.SwitchGain {
		c.favoured = now
	}
	return c.crowd <= 2 || now.Sub(c.favoured) < params.BiasHalfLife || gain > 1/params.Optimism
}

func (c *Chooser) groupPays(now time.Time, heads []*Route, count int) bool {
	// Behind other senders' broadcasts, unicast cannot be timed. If those are slow, all the senders presume that
	// it pays, and so clear the air for each other; unless that has been tried, and did not pay.
	if c.contended && c.lanes.Alone() > time.Duration(count)*params.PlainUnicast && now.Sub(c.group.refutedAt) > params.BiasHalfLife {
		c.group.unicast, c.group.since, c.group.paidAt = true, now, now
		return true
	}
	if !c.timed() {
		return false
	}
	g, cost := &c.group, c.meanCost(now, heads)
	gain := c.broadcastCost(c.loss) / (float64(count) * cost)
	switch {
	case !g.unicast:
		// A brief trial can flatter unicast too: behind slow broadcasts, it misses the leg up to an access point.
		bias := 1 + g.bias*math.Exp2(-float64(now.Sub(g.since))/float64(g.halfLife()))
		if gain > params.SwitchGain*bias {
			g.unicast, g.since, g.paidAt, g.promised = true, now, now, cost
		}
	// Rate control goes on improving for seconds, and single timings scatter, so it takes a clear or a
	// lasting loss to give unicast up.
	case gain >= 1 || gain > (1+params.Optimism)/2 && now.Sub(g.since) < params.WarmLife/2:
		g.paidAt = now
	case gain < params.Optimism || now.Sub(g.paidAt) > params.WarmTime:
		g.unicast, g.since, g.bias = false, now, min(max(cost/max(g.promised, 1), 1), params.CostChange)-1
		if now.Sub(g.refutedAt) > 2*params.BiasHalfLife {
			g.failures = 0
		}
		g.refutedAt, g.failures = now, g.failures+1
	}
	return g.unicast
}

// Sharers returns how many receivers must need a block for a broadcast of it to pay: at least 1.
func (c *Chooser) Sharers() float64 {
	if !c.enabled || !c.timed() {
		return 1
	}
	return max(c.broadcastCost(c.loss)/float64(c.lanes.Frame(&c.lanes.Unicast))*c.sharing(), 1)
}

// Cheap reports whether unicast is so much cheaper than broadcast that top-ups and reports go that way,
// although no other neighbor then hears them.
func (c *Chooser) Cheap() bool {
	return c.enabled && c.timed() && params.CostChange*float64(c.lanes.Frame(&c.lanes.Unicast))/c.sharing() < c.broadcastCost(0)
}

// CheapTo reports whether a top-up for one neighbor can go by unicast, and is much cheaper that way.
func (c *Chooser) CheapTo(now time.Time, r *Route) bool {
	cheap := c.timed() && params.CostChange*c.unicastCost(r) < c.broadcastCost(r.Link.BroadcastLoss.Rate())
	return (cheap || c.forced) && c.Check(now, r)
}

// Control reports whether a question or an answer for r, which the whole crowd could use, should go by
// unicast. So does one that follows another while the air has been silent, since an access point may be
// holding broadcasts back; and the answer to a unicast.
func (c *Chooser) Control(now time.Time, r *Route) bool {
	pays := c.forced || c.crowd <= 1 || c.timed() && params.SwitchGain*float64(c.crowd)*c.unicastCost(r) < c.broadcastCost(c.loss)
	retry := r.began || c.broadcastAt.Before(r.askedAt) && c.crowd <= params.RetryCrowd
	// A route can fail while it is trusted. So a unicast that brought nothing is followed by a broadcast, and
	// a neighbor that has done the same is answered by broadcast.
	failed := r.fellBack && c.crowd <= 1 || r.askedUnicast && !r.askedAt.IsZero() && now.Sub(r.askedAt) > params.ReportSlack/4
	r.askedAt, r.askedUnicast = now, false
	if retry {
		c.Check(now, r)
	}
	r.askedUnicast = c.enabled && r.Works(now) && (pays || retry) && !failed
	return r.askedUnicast
}

// Weak reports whether r misses so many more broadcasts than the median receiver that making up for them,
// the given way, would hold the others back.
func (c *Chooser) Weak(r *Route, unicast bool) bool {
	loss := r.Link.BroadcastLoss
	cost := c.broadcastCost(loss.Rate())
	if unicast {
		cost = c.unicastCost(r)
	}
	missed := 1 - (1-loss.Rate())/(1-c.loss)
	return loss.Known() && missed*cost > (params.WeakCost-1)/2*c.broadcastCost(c.loss)
}

// Margin returns by how many standard deviations a broadcast to count receivers should exceed the mean
// need. It stops where the receivers that are still short are cheaper to top up one by one, and in any
// case a little under what the unluckiest is expected to need: a block too many is wasted for good, while
// a block too few only costs a later top-up.
func (c *Chooser) Margin(count int) float64 {
	unluckiest := max(math.Sqrt(2*math.Log(float64(count)))-1, 0) + LoneMargin
	if !c.Cheap() {
		return unluckiest
	}
	short := min(c.Sharers()/float64(count), 0.5)
	return min(unluckiest, math.Sqrt2*math.Erfinv(1-2*short))
}

// LoneMargin is the Margin for one receiver.
const LoneMargin = -0.4
