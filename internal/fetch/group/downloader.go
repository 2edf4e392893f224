package group

import (
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	// A request is for about requestTime of pieces, since a request that is
	// cancelled wastes the bytes on their way.
	requestTime = 2 * time.Second
	// A member fetches only so far ahead of the radio, since the pieces that no other
	// member holds leave with it: one part in aheadShare of the file, or aheadPieces.
	aheadShare, aheadPieces = 25, 4
	// After stuckFor intervals in which nobody gains anything, it fetches on regardless.
	stuckFor = 25

	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 10 * time.Minute
	maxFailures  = 5
	// slowProbe is how long the others wait for a probe before the next member tries.
	slowProbe = 3 * time.Second
	// rateMemory is the time over which the uplink's rate is averaged.
	rateMemory = 1500 * time.Millisecond
)

// A downloader gives a member's uplink its jobs, one at a time. It keeps the
// uplink's state, rate, budget and claim in the member's record.
type downloader struct {
	self     *record
	roster   *roster
	pieces   *pieceTable
	planner  *planner
	auditor  *auditor
	schedule *schedule
	out      *outbox
	budget   int64 // as in Options

	job     *runningJob // nil while the uplink is idle
	serial  int
	retryAt time.Time
	trouble error // the last failure, until a piece comes
	meter   rateMeter
}

type runningJob struct {
	Job
	startedAt time.Time
	epoch     int
	found     bool // the probe has been answered
	audits    bool
}

// A rateMeter averages an uplink's rate over the time in which it has a job.
type rateMeter struct {
	at             time.Time
	active         time.Duration
	bytes, seconds float64 // both fade with rateMemory
}

// add returns the rate in bytes a second, and whether it has been measured long enough to count.
func (r *rateMeter) add(now time.Time, bytes int64) (rate int64, known bool) {
	passed := now.Sub(r.at)
	kept := math.Exp(-passed.Seconds() / rateMemory.Seconds())
	r.bytes, r.seconds = r.bytes*kept+float64(bytes), r.seconds*kept+passed.Seconds()
	r.at, r.active = now, r.active+passed
	return int64(r.bytes / max(r.seconds, 1e-3)), r.active >= slack
}

// paid records the bytes that have crossed the uplink in all.
func (d *downloader) paid(now time.Time, total int64) {
	if d.job != nil {
		if rate, known := d.meter.add(now, total-d.self.paid); known {
			d.self.rate = rate
		}
	}
	if total > d.self.paid {
		d.roster.progressAt = now
	}
	d.self.paid = total
}

// settleBudget is called between pieces, so that the piece on its way still counts as affordable.
func (d *downloader) settleBudget() {
	if d.budget >= 0 {
		d.self.budget = max(d.budget-d.self.paid, 0)
	}
}

// step ends a job that is of no use any more, and begins the next.
func (d *downloader) step(now time.Time) {
	if d.job != nil {
		d.noteSlowProbe(now)
		if !d.stillWanted() {
			d.cancel()
		}
	}
	if d.job != nil || d.self.uplink == broken {
		return
	}
	d.settleBudget()
	if now.Before(d.retryAt) || d.self.budget == 0 {
		return
	}
	d.self.uplink = ready
	edition := d.pieces.edition
	switch {
	case d.planner.unvetted():
		if edition.Source == 0 {
			d.start(now, Job{Ask: AskCompare})
		}
	case d.planner.needsProbe():
		if d.planner.elected() && !d.self.whole {
			d.start(now, Job{Ask: d.planner.probe()})
		}
	case d.self.audit == auditing:
		if piece, ok := d.auditor.next(); ok {
			d.start(now, Job{Edition: edition, First: piece, Count: 1})
			d.job.audits = true
		}
	default:
		remaining := d.planner.remaining()
		if first, count := d.nextRun(now, remaining); count > 0 {
			d.start(now, Job{Edition: edition, First: first, Count: count, Last: int(remaining.Count()) == count})
		}
	}
}

func (d *downloader) start(now time.Time, job Job) {
	d.serial++
	job.Serial, job.Budget = d.serial, d.budget
	d.job, d.meter.at = &runningJob{Job: job, startedAt: now, epoch: d.self.plan.epoch}, now
	d.out.Start, d.self.busy = &job, job.Ask != AskPieces && job.Ask != AskCompare
	d.claim()
	if d.self.busy {
		d.schedule.hurry(now)
	}
}

// claim tells the coordinator which pieces are on their way, so that it leaves them in this portion.
func (d *downloader) claim() {
	d.self.claim, d.self.claimed = 0, 0
	if d.job != nil {
		d.self.claim, d.self.claimed = d.job.First, min(d.job.Count, d.requestSize())
	}
}

func (d *downloader) cancel() {
	d.out.Cancel, d.out.Start = true, nil
	d.idle()
}

func (d *downloader) idle() {
	d.job, d.self.busy = nil, false
	d.claim()
	d.settleBudget()
}

// noteSlowProbe counts a slow probe as a failure, so that another member is elected. The probe goes on.
func (d *downloader) noteSlowProbe(now time.Time) {
	if d.self.busy && !d.job.found && now.Sub(d.job.startedAt) > slowProbe {
		d.self.busy, d.self.failures = false, d.self.failures+1
	}
}

func (d *downloader) stillWanted() bool {
	switch j := d.job; {
	case j.Ask != AskPieces && !j.found:
		return j.epoch == d.self.plan.epoch
	case j.Edition != d.pieces.edition:
		return false
	case j.Count == 0 || j.Edition.Source != 0: // the job is about to end, or all members depend on it
		return true
	case j.audits:
		return d.self.audit == auditing
	}
	return d.planner.remaining().Test(uint(d.job.First))
}

// requestSize is in pieces.
func (d *downloader) requestSize() int {
	return max(int(float64(d.self.rate)*requestTime.Seconds())/d.pieces.edition.PieceSize(), 2)
}

// nextRun returns the run of the remaining pieces to ask for next.
func (d *downloader) nextRun(now time.Time, remaining *set) (first, count int) {
	pieces := d.pieces.count
	most := pieces
	if len(d.roster.members) > 1 {
		most = d.requestSize()
		if d.roster.within(now, d.roster.progressAt, stuckFor) {
			ahead := int(d.pieces.fetched.DifferenceCardinality(&d.roster.heldByOthers))
			most = min(most, max(pieces/aheadShare, aheadPieces)-ahead)
		}
	}
	start, _ := remaining.NextSet(0)
	first = int(start)
	for count < most && first+count < pieces && remaining.Test(uint(first+count)) && d.pieces.affordable(d.self, first, count+1) {
		count++
	}
	return first, count
}

// running returns the job with that serial, or nil if it has been cancelled.
func (d *downloader) running(serial int) *runningJob {
	if d.job == nil || d.job.Serial != serial {
		return nil
	}
	return d.job
}

// found takes the answer to a probe, and returns the edition for the group.
func (d *downloader) found(e Edition) Edition {
	j := d.job
	if e.Validator == "" {
		e.Source, e.Attempt = d.self.id, j.epoch+1
	} else if j.Ask == AskAll {
		j.Count = e.Pieces()
	}
	j.found, j.Edition, d.self.busy = true, e, e.Source != 0
	return e
}

// fetched moves the job past a piece.
func (d *downloader) fetched(piece int) {
	d.job.First, d.job.Count = piece+1, max(d.job.Count-1, 0)
	d.claim()
	d.settleBudget()
	d.trouble = nil
	if d.pieces.edition.Source == 0 { // a source starts again after each failure, so all its failures count
		d.self.failures = 0
	}
}

func (d *downloader) ended(now time.Time, err error) {
	if d.job.Ask == AskPieces && err == nil {
		d.meter.active = slack // a whole request shows the rate, however short it was
		d.paid(now, d.self.paid)
	}
	d.idle()
	if err == nil {
		return
	}
	d.trouble = err
	d.schedule.hurry(now)
	switch f, _ := errors.AsType[Failure](err); f.Kind {
	case Changed:
		d.self.doubt = max(d.self.doubt, changed)
	case Unsplittable:
		d.self.doubt = unsplittable
	case Lasting:
		d.self.uplink = broken
	case Passing:
		d.backOff(now, f.After)
	}
}

// backOff waits twice as long after each failure, and no less than the origin has asked.
func (d *downloader) backOff(now time.Time, asked time.Duration) {
	wait := max(asked, firstBackoff<<min(d.self.failures, maxFailures))
	d.self.failures, d.retryAt = d.self.failures+1, now.Add(wait)
	switch {
	case wait > maxBackoff:
		d.self.uplink, d.trouble = broken, fmt.Errorf("%w, and asks to be left alone for %s", d.trouble, wait.Round(time.Second))
	case d.self.failures > maxFailures:
		d.self.uplink, d.trouble = broken, fmt.Errorf("%w (tried %d times)", d.trouble, d.self.failures)
	case wait >= time.Second:
		d.self.uplink = resting
	}
}
