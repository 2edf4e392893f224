// Package catchup decides which version of a file a receiver fetches, when the
// file changes faster than it arrives. It takes the time as an argument, and does no I/O.
//
// When a newer version is learned, the store keeps the unfinished one as the
// file's interim version. The receiver finishes that, and then goes on to the
// newest. A Tracker gives the interim version up when finishing it does not pay:
//
//   - it has hardly been begun;
//   - the newest would take clearly less to fetch, as its size or a sample of its hash chunks shows;
//   - no block of it comes, and a neighbor that has a newer version lacks it.
//
// Silence alone never ends it, since the next contact may go on with it. A relay
// that is behind may never hold the newest version, so a neighbor that lacks what
// is wanted is also asked which version it has whole. That becomes the interim version.
package catchup

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// longWait, in units of a radio's patience, outlasts any pause of a holder that is sending.
const longWait = 10

// A File is what the store knows of the versions of a file that is not complete.
type File struct {
	Channel messages.ChannelTag
	ID      messages.FileID
	Content messages.Content // of the newest version
	// The numbers of the newest version, the interim one and the last whole one; 0 for none.
	Newest, Interim, Whole uint64
	// Offered says that a neighbor has just named the interim version as one that it has whole.
	Offered bool
}

// skips reports whether there are versions between the newest and the given one.
func (f File) skips(version uint64) bool { return f.Newest > version && f.Newest-version > 1 }

// Effects is what a Tracker wants done.
type Effects struct {
	End        []End
	EndSamples []messages.ContentTag
	Samples    []Sample
	// AskAgain lists neighbors to ask for what they have said that they lack.
	AskAgain []holders.Holder
	AskWhole AskWhole
	Wake     time.Time // when to call Step again; zero: after the next event
}

// An End says that a file's interim version is given up, or is no longer being fetched.
type End struct {
	Channel messages.ChannelTag
	ID      messages.FileID
	Tag     messages.ContentTag
}

// An entry is one file, with the want of its interim version or, without one, of its newest.
type entry struct {
	File
	want   *holders.Want
	newest messages.ContentTag
	since  time.Time // when its want became an interim version

	// What has been heard since the want's last block.
	lacked     bool           // some neighbor lacks the want
	ahead      holders.Holder // a neighbor that has sent a newer version
	aheadSince time.Time
	askAgainAt time.Time
	question   question

	sampling sampling
}

func (e *entry) received() int64  { return min(max(e.want.Have, e.want.Received), e.want.Content.Size) }
func (e *entry) remaining() int64 { return e.want.Content.Size - e.received() }

// cheaper reports whether fetching so many bytes is clearly less work than finishing the
// want. Each such jump cuts what is left by an eighth, so jumping cannot go on for ever.
func (e *entry) cheaper(bytes int64) bool { return bytes < e.remaining()-e.remaining()/8 }

// A Tracker follows the files of which a node has missed, or is missing, a version.
type Tracker struct {
	patience  func(radio int) time.Duration
	byWant    map[messages.ContentTag]*entry
	byNewest  map[messages.ContentTag]*entry // those with an interim version
	interims  []*entry                       // likewise, in the order that they began
	questions []*entry                       // those with an AskWhole to send
	flow      flow
	behindAt  time.Time // when a version was last superseded unfinished, with another missed before it
	polledAt  time.Time
	stepAt    time.Time
	out       Effects
}

// New returns an empty Tracker. patience gives the time that a holder on a radio may take to send a block.
func New(patience func(radio int) time.Duration) *Tracker {
	return &Tracker{patience: patience, byWant: map[messages.ContentTag]*entry{}, byNewest: map[messages.ContentTag]*entry{}}
}

// Track takes in the file that a content is wanted for, each time that the file changes.
func (t *Tracker) Track(now time.Time, w *holders.Want, f File) {
	e := t.byWant[w.Tag]
	if f.Interim == 0 {
		if (e == nil || e.Interim == 0) && f.skips(f.Whole) { // another file's interim version must stay tracked
			t.forget(e)
			t.byWant[w.Tag] = &entry{File: f, want: w}
		}
		return
	}
	if e == nil || e.Interim == 0 {
		t.forget(e)
		e = &entry{want: w, since: now}
		t.byWant[w.Tag], t.interims = e, append(t.interims, e)
	}
	if newest := f.Content.Tag(); newest != e.newest {
		t.forgetNewest(e)
		e.newest, t.byNewest[newest] = newest, e
	}
	f.Offered = f.Offered || e.Offered
	e.File = f
	missedOne := f.Interim-f.Whole > 1
	if missedOne {
		t.behindAt = now
	}
	// One change shows no race with the publisher, so the first early start is given up.
	hardlyBegun := e.received() == 0 || !missedOne && e.received() < w.Content.Size/4
	if !e.Offered && (hardlyBegun || e.cheaper(f.Content.Size)) {
		t.end(e)
	}
}

// Removed records that a content is whole, or no longer wanted.
func (t *Tracker) Removed(tag messages.ContentTag) {
	if e := t.byWant[tag]; e != nil {
		t.end(e)
	}
	if e := t.byNewest[tag]; e != nil && e.sampling.active { // the newest version is whole
		e.sampling.active = false
		t.end(e)
	}
}

// Newest returns the size of the version that is to follow a wanted content, or 0.
func (t *Tracker) Newest(tag messages.ContentTag) int64 {
	if e := t.byWant[tag]; e != nil && e.Interim != 0 {
		return e.Content.Size
	}
	return 0
}

// Source returns the neighbor whose wanted blocks came last, if there is one.
func (t *Tracker) Source() holders.Holder { return t.flow.from }

func (t *Tracker) end(e *entry) {
	if e.Interim != 0 {
		t.out.End = append(t.out.End, End{e.Channel, e.ID, e.want.Tag})
	}
	t.forget(e)
}

// forget leaves e in the lists, from which Step drops it.
func (t *Tracker) forget(e *entry) {
	if e != nil {
		t.forgetNewest(e)
		delete(t.byWant, e.want.Tag)
	}
}

func (t *Tracker) forgetNewest(e *entry) {
	t.stopSample(e)
	if t.byNewest[e.newest] == e {
		delete(t.byNewest, e.newest)
	}
}

func (t *Tracker) forgotten(e *entry) bool { return t.byWant[e.want.Tag] != e }

// Block records a block of a content that is wanted for its own sake.
func (t *Tracker) Block(now time.Time, from holders.Holder, tag messages.ContentTag) {
	t.flow.add(now, from)
	if e := t.byWant[tag]; e != nil {
		e.lacked, e.ahead, e.question.tries = false, holders.Holder{}, 0
	}
}

// OtherBlock records a block of any other content, which may show that its sender has a newest version.
func (t *Tracker) OtherBlock(now time.Time, from holders.Holder, tag messages.ContentTag, chunk messages.ChunkIndex) {
	e := t.byNewest[tag]
	if e == nil {
		return
	}
	if _, end := lowestHashChunks(e.Content); chunk >= end { // a node that has only sampled the version holds those too
		return
	}
	wait := longWait * t.patience(from.Radio)
	switch {
	case e.ahead != from:
		e.ahead, e.aheadSince = from, now
	case now.Sub(e.aheadSince) > wait && now.Sub(t.flow.at) > wait: // it neither sends the interim version nor says that it lacks it
		t.end(e)
	}
}

// Lacks records that a neighbor holds nothing of what it was asked of these contents.
func (t *Tracker) Lacks(now time.Time, from holders.Holder, tags []messages.ContentTag) {
	for _, tag := range tags {
		e := t.byWant[tag]
		switch {
		case e == nil:
		case e.ahead == from && t.quiet(now, e, 1):
			t.end(e)
		default:
			e.lacked = true
			t.queueQuestion(now, e, from)
		}
	}
}

// Left forgets a neighbor.
func (t *Tracker) Left(from holders.Holder) {
	if t.flow.from == from {
		t.flow.from = holders.Holder{}
	}
	for _, e := range t.interims {
		if e.ahead == from {
			e.ahead = holders.Holder{}
		}
	}
}

// quiet reports whether e's want has had no block for so many times its radio's patience.
func (t *Tracker) quiet(now time.Time, e *entry, times time.Duration) bool {
	return now.Sub(e.want.HeardAt) > times*t.patience(e.want.HeardOn)
}

// stalled reports whether e's interim version has stopped coming, and is not just waiting behind other files.
func (t *Tracker) stalled(now time.Time, e *entry) bool {
	patience := t.patience(e.want.HeardOn)
	return t.quiet(now, e, 1) && now.Sub(e.since) > patience && (e.lacked || now.Sub(t.flow.at) > patience)
}

// Step returns what is to be done now. It is called after each event.
func (t *Tracker) Step(now time.Time) Effects {
	const stepEvery = holders.Patience / 4
	if len(t.interims)+len(t.questions) > 0 && !now.Before(t.stepAt) {
		t.stepAt = now.Add(stepEvery)
		t.interims = slices.DeleteFunc(t.interims, t.forgotten)
		for _, e := range t.interims {
			t.review(now, e)
		}
		t.askWhole(now)
	}
	out := t.out
	t.out = Effects{}
	if len(t.questions) > 0 { // interim versions need no timer, since beacons bring Step often enough
		out.Wake = t.stepAt
	}
	return out
}

func (t *Tracker) review(now time.Time, e *entry) {
	stalled := t.stalled(now, e)
	t.sample(now, e, stalled)
	if stalled && e.ahead != (holders.Holder{}) && !now.Before(e.askAgainAt) {
		e.askAgainAt = now.Add(t.patience(e.ahead.Radio))
		if !slices.Contains(t.out.AskAgain, e.ahead) {
			t.out.AskAgain = append(t.out.AskAgain, e.ahead)
		}
	}
}

// A flow is when wanted blocks last came.
type flow struct {
	from    holders.Holder
	at      time.Time
	otherAt time.Time // from any neighbor but that one
}

func (f *flow) add(now time.Time, from holders.Holder) {
	if from != f.from {
		f.from, f.otherAt = from, f.at
	}
	f.at = now
}

// lastExcept returns when blocks last came from any neighbor but the given one.
func (f *flow) lastExcept(h holders.Holder) time.Time {
	if h == f.from {
		return f.otherAt
	}
	return f.at
}
