package pace

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

const (
	// While blocks stream, feedback is due after tick and tickFrames, or on a
	// fast link after fastTick and fastFrames: a fifth of a window or so.
	tick       = params.ReportInterval
	tickFrames = params.LoneReportFrames
	fastTick   = 2 * time.Millisecond
	fastFrames = 40
	// quiet is the pause that ends a stream. It outlasts a driver's batching.
	quiet = 9 * time.Millisecond
	// When blocks stop coming, feedback is repeated up to maxRepeats times, over about a second.
	maxRepeats = 12
	// maxHoldBack bounds, in ticks, the random wait before a report in a crowd. It is well within the
	// sender's window, and several times what it takes for one receiver to hear another.
	maxHoldBack = 5
	// smallCrowd is the most receivers that all speak up when a stream ends.
	smallCrowd    = 32
	endingReports = 6
	// companyTicks pass between reports in a crowd, whose sender runs further ahead.
	companyTicks = 4
	// After overdueTicks for each receiver in the crowd, a receiver reports even if it hears others do so.
	// That is several times its usual wait.
	overdueTicks = 12
	// companyTime is how long another receiver's report shows that there is a crowd.
	companyTime = time.Second
)

// Feedback decides when to report to one sender.
//
// A lone receiver reports every few frames. A sender with several receivers advises them how often to
// report, and each keeps to its share of that. Without advice, and when blocks have stopped, each
// receiver in a crowd waits a random time, and starts its wait again when it hears another's report.
// Either way, feedback comes at about the same rate whatever the crowd.
type Feedback struct {
	Meter
	// FrameTime is the airtime of a full frame at the radio's cap, or 0.
	FrameTime time.Duration
	// Tempo is the airtime of a full broadcast frame as it was overheard, or 0.
	Tempo time.Duration
	// Each calls for feedback on every frame of blocks, as lock-step needs.
	Each bool

	advice      advice
	reportedAt  time.Time // of the last report: ours, or in a crowd anyone's
	reportedSeq messages.Seq
	activeAt    time.Time // of the last blocks, nudge or report
	blockAt     time.Time
	prompted    bool              // by a broadcast to a crowd
	repeats     int               // reports left to send while no blocks come
	ripe        bool              // feedback is called for now
	urgent      bool              // the sender waits for this receiver's report, so skip the random wait
	insist      bool              // others' reports do not stand in for it
	streaming   bool              // blocks came since the last report
	fresh       bool              // this stream has not been reported on
	dueAt       time.Time         // the end of the random wait, drawn once feedback is ripe
	overheard   messages.SenderID // the last other receiver
	ending      int               // how many more reports are sent even if other receivers report first
	companyAt   time.Time
	spoken      bool
	unanswered  bool // nothing came between the last two reports
	spokeAt     time.Time
}

// Arrived records frames from the sender.
func (f *Feedback) Arrived(now time.Time, arrivals []Arrival) {
	for _, a := range arrivals {
		wasUnicast := f.unicast
		turned := f.add(a)
		if !a.Blocks {
			continue
		}
		if !a.Unicast && !f.blockAt.IsZero() && f.advice.Interval > tick {
			f.advice.skip(now.Sub(later(f.blockAt, f.spokeAt)))
		}
		f.blockAt = now
		switch {
		case a.Advice != nil:
			f.advice.take(now, *a.Advice, f.gap())
			switch {
			case !a.Advice.Prompt:
			case !a.Unicast && f.advice.schedules(now):
				f.prompted = true
			default: // a prompt by broadcast may reach a crowd, so it keeps the random wait
				f.ripe, f.urgent = true, f.urgent || a.Unicast
			}
		case turned && wasUnicast && !f.advice.known(now): // a trial of unicast is over, and the sender waits for the result
			f.ripe, f.urgent = true, true
		}
		if turned && !f.advice.known(now) || f.repeats < maxRepeats-2 {
			f.fresh, f.reportedSeq = true, a.Seq
		}
		f.activeAt, f.repeats, f.streaming, f.ripe = now, maxRepeats, true, f.ripe || f.Each
	}
	if f.advice.schedules(now) && !f.Each {
		return
	}
	frames, waited := int(int16(f.newest.seq-f.reportedSeq)), now.Sub(f.reportedAt)
	if f.InCompany() && !f.unicast && !f.fresh {
		frames, waited = frames/companyTicks, waited/companyTicks
	}
	if f.streaming && (frames >= tickFrames && (waited >= tick || f.fresh) || frames >= fastFrames && waited >= fastTick) {
		f.ripe = true
	}
}

// Nudge records that there is something new to ask the sender for.
func (f *Feedback) Nudge(now time.Time) {
	if !f.streaming {
		f.ripe, f.activeAt = true, now
	}
	f.repeats = maxRepeats
	f.advice.hasten(now)
}

// Ending records that a transfer lacks only top-ups. In a small crowd its next
// reports are not held back for others', so feedback is densest toward the end.
func (f *Feedback) Ending(crowd int) {
	if crowd <= smallCrowd {
		f.ending = endingReports
		f.advice.turnAt = time.Time{}
	}
}

// Overheard records another receiver's report to the same sender.
func (f *Feedback) Overheard(now time.Time, from messages.SenderID, crowd int) {
	// If the same receiver reports again so soon, it believes that it is alone. Giving way to it would
	// keep all other receivers quiet for good.
	alone := from == f.overheard && now.Sub(f.companyAt) < (companyTicks-1)*f.period()
	// Several receivers together must not keep this one quiet either, by chance or by design.
	overdue := f.spoken && now.Sub(f.spokeAt) > time.Duration(crowd)*overdueTicks*f.period()
	f.companyAt, f.overheard = now, from
	scheduled := f.advice.schedules(now) && now.Sub(f.activeAt) < f.pause()
	if !alone && !overdue && !scheduled && f.ending == 0 && !f.urgent && !f.insist && !f.unicast {
		f.reported(now)
	}
}

func (f *Feedback) reported(now time.Time) {
	f.reportedAt, f.reportedSeq, f.activeAt = now, f.newest.seq, now
	f.ripe, f.urgent, f.insist, f.streaming, f.fresh, f.dueAt = false, false, false, false, false, time.Time{}
}

// Rest records that there was nothing to ask for, so no repeat is needed.
func (f *Feedback) Rest() {
	if !f.streaming && !f.ripe {
		f.repeats = 0
	}
}

// Persist keeps the repeats coming, a few dozen milliseconds apart.
func (f *Feedback) Persist() { f.repeats = max(f.repeats, maxRepeats-4) }

// Due reports whether to give feedback now, and whether the reason is that blocks have stopped. It
// also returns when to call it again; zero means not until something arrives.
func (f *Feedback) Due(now time.Time, crowd int, rng *rand.Rand) (due, silent bool, next time.Time) {
	scheduled := f.streaming && f.advice.schedules(now)
	if scheduled && (f.advice.turnHasCome(now, crowd, rng) || f.prompted && f.advice.answers(rng)) {
		f.ripe, f.urgent = true, true
	}
	f.prompted = false
	due, silent, next = f.due(now, crowd, rng)
	if scheduled && !due && f.advice.spokeAt.IsZero() { // blocks may stop coming, if the sender does not know this receiver
		next = Sooner(next, f.advice.turnAt)
	}
	return due, silent, next
}

func (f *Feedback) due(now time.Time, crowd int, rng *rand.Rand) (due, silent bool, next time.Time) {
	if !f.ripe || f.streaming && !f.insist && !now.Before(f.quietAt()) {
		if f.repeats == 0 {
			return false, false, time.Time{}
		}
		if now.Before(f.quietAt()) {
			return false, false, f.quietAt()
		}
		f.ripe = true
		// A stream has ended with needs unmet. The air is idle, so a small crowd may all speak, and so
		// may one that the sender has counted.
		f.insist = crowd <= smallCrowd && f.repeats >= maxRepeats-1 && f.spoken || f.advice.ends(now) && f.repeats >= maxRepeats-params.LostReports
		if f.insist && f.InCompany() {
			f.dueAt = now.Add(time.Duration(rng.Float64() * float64(crowd) * float64(max(f.gap(), f.FrameTime))))
		}
	}
	if f.dueAt.IsZero() {
		f.dueAt = now.Add(f.holdBack(now, crowd, rng))
	}
	if now.Before(f.dueAt) && !f.urgent {
		if f.streaming && !f.insist && now.Before(f.quietAt()) { // the next frames will cause another call, which saves a timer
			return false, false, f.quietAt()
		}
		return false, false, f.dueAt
	}
	silent = !f.streaming || now.Sub(f.activeAt) >= quiet
	f.advice.spoke(now, f.ending > 0, rng)
	f.repeats, f.ending = max(f.repeats-1, 0), max(f.ending-1, 0)
	f.reported(now)
	f.unanswered = f.spoken && f.newest.at.Before(f.spokeAt)
	f.spoken, f.spokeAt = true, now
	return true, silent, f.quietAt()
}

// InCompany reports whether other receivers get the same blocks from the sender.
func (f *Feedback) InCompany() bool {
	return f.activeAt.Sub(f.companyAt) < companyTime || f.advice.schedules(f.activeAt) && !f.unicast
}

// ByUnicast reports whether the feedback that is due goes by unicast. Some repeats go by broadcast, in
// case unicast has failed; so do those of a large crowd, whose receivers must hear each other.
func (f *Feedback) ByUnicast(now time.Time, silent bool, crowd int) bool {
	switch {
	case silent && (crowd > smallCrowd && !f.unicast || f.repeats < maxRepeats-3 && f.repeats%2 == 0):
		return false
	case f.advice.known(now):
		return f.advice.Unicast
	}
	// A repeat that nothing has answered may be held back by an access point.
	return f.unicast || f.newestUnicast || crowd <= 1 || f.unanswered && crowd <= params.RetryCrowd
}

// pause returns the silence that ends a stream.
func (f *Feedback) pause() time.Duration { return max(f.ownPause(), f.advice.pause(f.activeAt)) }

func (f *Feedback) ownPause() time.Duration {
	pause := max(quiet, 4*f.gap(), 4*f.FrameTime)
	if !f.unicast {
		pause = max(pause, 4*f.Tempo)
	}
	if f.InCompany() { // drivers make larger batches in a crowd
		pause = max(pause, 4*quiet)
	}
	return pause
}

func (f *Feedback) quietAt() time.Time {
	return f.activeAt.Add(max(f.pause(), time.Duration(float64(f.ownPause())*math.Pow(1.5, float64(maxRepeats-f.repeats)))))
}

// period returns the time between the reports of a lone receiver.
func (f *Feedback) period() time.Duration {
	gap := max(f.gap(), f.FrameTime)
	if gap == 0 {
		return max(tick, f.Tempo)
	}
	return min(max(tick, tickFrames*gap), max(fastTick, fastFrames*gap))
}

// holdBack returns the random wait before a report. It draws from a truncated exponential
// distribution, as NORM does (RFC 5401), so that of any number of receivers, few draw a short time.
func (f *Feedback) holdBack(now time.Time, crowd int, rng *rand.Rand) time.Duration {
	if crowd <= 1 || f.unicast || f.spoken && now.Sub(f.companyAt) > companyTime {
		return 0
	}
	n := float64(crowd)
	share := math.Log1p(rng.Float64()*(n-1)) / math.Log(n)
	period := f.period()
	if f.FrameTime == 0 && (!f.streaming || !now.Before(f.quietAt())) { // no blocks are in the way, so a report is soon heard
		period = max(tick, min(f.gap(), period), f.Tempo)
	}
	return time.Duration(share * float64(period) * min(1.5*math.Log(n), maxHoldBack))
}
