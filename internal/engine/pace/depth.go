package pace

import (
	"cmp"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
)

// depth bounds the frames kept waiting, in case the bottleneck's queue is shorter than the sender would
// like. Frames that such a queue drops take no airtime, so those behind them arrive sooner than reckoned,
// although they have waited. Loss on the air does not do that, and on a link that has become faster they
// do not wait.
//
// So the bound follows the longest wait that the queue has lately shown: somewhat above it, to find out
// whether there is more room, and for a while after an overflow somewhat below it.
type depth struct {
	longest    [2]float64 // the longest wait in this period and in the last, in frames
	periodAt   time.Time
	early      int // reports in a row of frames that came early, among losses
	overflowAt time.Time
	short      bool // it has overflowed lately
	frames     int  // the bound; 0 before the first report
}

func (d *depth) bound() int { return cmp.Or(d.frames, params.FirstQueue) }

func (d *depth) overflowing(now time.Time) bool { return now.Sub(d.overflowAt) < params.DepthPeriod }

// A passage is how one frame got through the queue. Its waits are in frames.
type passage struct {
	frame            FrameNo
	delay            time.Duration // from its sending to the news of its arrival
	waited, reckoned float64
	lossy            bool // frames just before it were lost
}

// dry reports whether the frame found the queue empty, although it should not have.
func (p passage) dry() bool { return p.reckoned >= 2 && p.waited < min(p.reckoned/4, params.MinQueue) }

// add takes in a frame's passage.
func (d *depth) add(now time.Time, p passage) {
	if p.reckoned == 0 {
		return
	}
	if now.Sub(d.periodAt) > params.DepthPeriod {
		d.longest, d.periodAt = [2]float64{0, d.longest[0]}, now
	}
	d.longest[0] = max(d.longest[0], min(p.waited, p.reckoned))
	longest := max(d.longest[0], d.longest[1])
	d.early++
	if !p.lossy || p.waited < params.MinQueue || p.waited > params.EarlyShare*p.reckoned {
		d.early = 0
	}
	if d.early >= params.LostReports || d.early > 1 && p.waited < p.reckoned/2 {
		d.overflowAt = now
	}
	d.short = now.Sub(d.overflowAt) < params.WarmLife
	switch {
	case d.overflowing(now):
		d.frames = max(int(longest*params.EarlyShare), params.LeastQueue)
	case d.short:
		d.frames = max(int(longest/params.EarlyShare), 2*params.LeastQueue)
	default:
		d.frames = max(int(longest/params.EarlyShare/params.EarlyShare), params.FirstQueue)
	}
}
