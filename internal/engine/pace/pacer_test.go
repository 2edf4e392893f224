package pace

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	ms      = time.Millisecond
	mtu     = 1400
	latency = ms / 4
)

var start = time.Unix(1e9, 0)

func newRand() *rand.Rand { return rand.New(rand.NewPCG(1, 1)) }

// A bottleneck is a FIFO queue between a Pacer that always has blocks to broadcast, and one receiver.
type bottleneck struct {
	*Pacer
	frame  time.Duration // the airtime of one frame
	limit  int           // frames that the queue holds, if not 0
	rival  time.Duration // the airtime that another flow keeps in the queue
	period time.Duration // frames are released only at its multiples, if not 0
	deaf   bool

	now, freeAt time.Time
	rivalEnds   []time.Time
	queue       []Arrival
	link        Link
	feedback    Feedback
	rng         *rand.Rand
}

func newBottleneck(frame time.Duration) *bottleneck {
	b := &bottleneck{Pacer: NewPacer(radio.Info{MTU: mtu}, newRand()), frame: frame, now: start, rng: newRand()}
	b.SetAskers(1)
	return b
}

// A usage is what a sender did with a bottleneck for a while.
type usage struct {
	sent, dropped, deepest int
	share                  float64       // of the airtime
	wait                   time.Duration // in the queue, on average
}

func (b *bottleneck) run(d time.Duration) (u usage) {
	for end := b.now.Add(d); b.now.Before(end); b.now = b.now.Add(ms / 10) {
		b.compete()
		u.share += float64(b.receive()) * float64(b.frame) / float64(d)
		verdict := b.Check(b.now)
		for beyond := verdict == Probe || verdict == Doubt; ; beyond = false {
			if open, _ := b.Open(b.now); !open && !beyond {
				break
			}
			b.send(&u)
		}
	}
	u.wait /= time.Duration(max(u.sent-u.dropped, 1))
	return u
}

func (b *bottleneck) compete() {
	for len(b.rivalEnds) > 0 && !b.rivalEnds[0].After(b.now) {
		b.rivalEnds = b.rivalEnds[1:]
	}
	for len(b.rivalEnds) < int(b.rival/b.frame) {
		b.freeAt = later(b.freeAt, b.now).Add(b.frame)
		b.rivalEnds = append(b.rivalEnds, b.freeAt)
	}
}

func (b *bottleneck) send(u *usage) {
	seq := messages.Seq(b.Next())
	b.Sent(b.now, mtu, messages.Anyone, nil, true)
	u.sent++
	if b.deaf || b.limit > 0 && len(b.queue) >= b.limit {
		u.dropped++
		return
	}
	begins := later(b.freeAt, b.now.Truncate(b.period).Add(b.period))
	b.freeAt = begins.Add(b.frame)
	b.queue = append(b.queue, Arrival{At: b.freeAt.Add(latency), Seq: seq, Blocks: true})
	u.wait, u.deepest = u.wait+begins.Sub(b.now), max(u.deepest, len(b.queue))
}

func (b *bottleneck) receive() (frames int) {
	for ; len(b.queue) > 0 && !b.queue[0].At.After(b.now); frames++ {
		b.feedback.Arrived(b.now, b.queue[:1])
		b.queue = b.queue[1:]
	}
	if due, _, _ := b.feedback.Due(b.now, 1, b.rng); due && !b.deaf {
		if b.period > 0 {
			b.Overtaken(b.now, &messages.Overtaken{By: b.period})
		}
		report := b.feedback.Report(b.now, 1)
		report.Room = 4096
		b.Report(b.now, b.now, 2, &b.link, &report)
	}
	return frames
}

// wantFull checks that the link is full and its queue short, once the sender has had time to settle.
func (b *bottleneck) wantFull(t *testing.T, settle time.Duration) {
	t.Helper()
	b.run(settle)
	if u := b.run(2 * time.Second); u.share < 0.95 || u.wait > 2*max(params.QueueDelay, params.MinQueue*b.frame) {
		t.Errorf("with frames of %s: %+v", b.frame, u)
	}
}

func TestAPacerFillsAnyLinkWithAShortQueue(t *testing.T) {
	for _, frame := range []time.Duration{ms / 10, ms / 2, 2 * ms, 12 * ms} {
		b := newBottleneck(frame)
		b.wantFull(t, time.Second)
		if timed := b.Lanes.Frame(&b.Lanes.Broadcast); (timed - frame).Abs() > frame/10 {
			t.Errorf("frames of %s were timed at %s", frame, timed)
		}
	}
}

func TestAPacerFollowsTheRateUpAndDown(t *testing.T) {
	b := newBottleneck(0)
	for _, frame := range []time.Duration{2 * ms, ms / 5, 4 * ms, ms} {
		b.frame = frame
		b.wantFull(t, 2*time.Second)
	}
}

func TestAPacerYieldsToAnotherFlowsQueue(t *testing.T) {
	b := newBottleneck(ms)
	b.run(time.Second)
	b.rival = 6 * params.QueueDelay
	b.run(time.Second)
	if u := b.run(2 * time.Second); u.share > 0.25 || u.share == 0 {
		t.Errorf("beside another flow: %+v", u)
	}
	b.rival = 0
	b.wantFull(t, 2*time.Second)
}

func TestAQueueOfTwiceTheTargetLosesNothing(t *testing.T) {
	b := newBottleneck(ms / 2)
	b.limit = int(2 * params.QueueDelay / b.frame)
	b.run(time.Second)
	if u := b.run(5 * params.DepthPeriod); u.share < 0.95 || u.dropped > 0 {
		t.Errorf("%+v", u)
	}
}

func TestOnlyEarlyFramesAmongLossesShowAShallowQueue(t *testing.T) {
	const room = params.FirstQueue / 2
	for name, c := range map[string]struct {
		passage
		shallow bool
	}{
		"an overflow":     {passage{waited: room, reckoned: 2 * room, lossy: true}, true},
		"loss on the air": {passage{waited: room, reckoned: room, lossy: true}, false},
		"a faster link":   {passage{waited: room, reckoned: 2 * room}, false},
	} {
		var d depth
		for range params.LostReports {
			d.add(start, c.passage)
		}
		bound := d.bound()
		d.add(start.Add(params.DepthPeriod), passage{waited: room, reckoned: room})
		if (bound < room) != c.shallow || d.bound() <= room {
			t.Errorf("after %s, the bound is %d frames, and later %d", name, bound, d.bound())
		}
	}
}

func TestAPacerKeepsToAStatedRate(t *testing.T) {
	b := newBottleneck(ms)
	b.Pacer = NewPacer(radio.Info{MTU: mtu, Rate: 100 * mtu}, newRand())
	if u := b.run(3 * time.Second); u.sent < 290 || u.sent > 302 {
		t.Errorf("at 100 frames a second, %d went in 3 s", u.sent)
	}
}

func TestSilenceClosesTheWindow(t *testing.T) {
	b := newBottleneck(ms)
	b.run(time.Second)
	b.deaf = true
	early, late := b.run(params.MinPatience/2), b.run(params.MinPatience/4)
	if early.sent == 0 || early.sent > b.window()+params.LostReports || late.sent > params.LostReports {
		t.Errorf("%d frames went into the silence, and then %d; the window is %d", early.sent, late.sent, b.window())
	}
	b.deaf = false
	b.wantFull(t, 2*time.Second)
}

func TestSilenceCallsForProbesThenDoubtThenGivingUp(t *testing.T) {
	p := NewPacer(radio.Info{MTU: mtu}, newRand())
	p.Sent(start, mtu, messages.Anyone, nil, true)
	patience, seen, now := p.Patience(), map[Verdict]bool{}, start
	for last := Wait; last != GiveUp; {
		verdict, next := p.Check(now), p.CheckAt(now)
		if verdict < last || verdict != GiveUp && !next.After(now) {
			t.Fatalf("after %s: verdict %d follows %d, and the next check is at %s", now.Sub(start), verdict, last, next)
		}
		last, seen[verdict], now = verdict, true, later(now, next)
	}
	if !seen[Probe] || !seen[Doubt] || now.Sub(start) != patience || p.Landed() != p.Next() {
		t.Errorf("gave up after %s of %s, with verdicts %v", now.Sub(start), patience, seen)
	}
	if verdict, next := p.Check(now), p.CheckAt(now); verdict != Wait || !next.IsZero() {
		t.Errorf("with nothing in flight: verdict %d, next check at %s", verdict, next)
	}
}

func TestHeldBroadcastsAreNotTakenForAQueue(t *testing.T) {
	b := newBottleneck(ms)
	b.period = 300 * ms
	b.run(5 * time.Second)
	const holds = 10
	if u := b.run(holds * b.period); u.sent < holds*params.HeldFrames*3/4 || u.sent > holds*(params.HeldFrames+1) {
		t.Errorf("in %d holds: %+v", holds, u)
	}
	b.period = 0
	b.wantFull(t, 4*params.MaxHold)
}

func TestAHoldThatBroadcastsDoNotShowIsDropped(t *testing.T) {
	b := newBottleneck(ms)
	b.run(3 * params.MaxHold)
	b.Overtaken(b.now, &messages.Overtaken{By: params.MaxHold})
	b.wantFull(t, params.MaxHold/4)
}
