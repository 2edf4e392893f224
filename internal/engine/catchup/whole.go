package catchup

import (
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

const (
	// questionTries allows for lost questions and answers.
	questionTries = 3
	// maxQuestions bounds those of one Step.
	maxQuestions = 16
	// behindTime is how long a node counts as slower than the changes, after it last was.
	behindTime = time.Minute
)

// AskWhole is questions for one neighbor.
type AskWhole struct {
	Holder    holders.Holder
	Questions []*messages.AskWhole
}

// A question is an entry's AskWhole.
type question struct {
	queued bool
	to     holders.Holder
	tries  int // that are left
	at     time.Time
}

func (t *Tracker) behind(now time.Time) bool { return now.Sub(t.behindAt) < behindTime }

// Rank returns a file's place in the order of fetching. While a node is slower than
// the changes, the files that have missed the most versions come first, or the
// same few would come each time. An order that the subscription asks for stands.
func (t *Tracker) Rank(now time.Time, f File, rank messages.Rank) messages.Rank {
	if rank.Place == 0 && f.Whole > 0 && t.behind(now) {
		rank.Place = math.MaxUint32 - uint32(min(f.Newest-f.Whole, math.MaxInt32))
	}
	return rank
}

// WorthAsking reports whether a neighbor with news should be asked by name even in a
// crowd, where needs otherwise go only into beacons. Only then does it say what it lacks.
func (t *Tracker) WorthAsking(now time.Time) bool {
	if !t.behind(now) || now.Sub(t.polledAt) < time.Second {
		return false
	}
	t.polledAt = now
	return true
}

func (t *Tracker) queueQuestion(now time.Time, e *entry, to holders.Holder) {
	if !e.skips(max(e.Interim, e.Whole)) {
		return
	}
	q := &e.question
	q.to, q.tries = to, questionTries
	if q.queued {
		return
	}
	q.queued, t.questions = true, append(t.questions, e)
	if !t.behind(now) { // another neighbor may be about to send the newest version
		q.at = now.Add(t.patience(to.Radio))
	}
}

// askWhole sends the questions that are due for one neighbor.
func (t *Tracker) askWhole(now time.Time) {
	ask := &t.out.AskWhole
	t.questions = slices.DeleteFunc(t.questions, func(e *entry) bool {
		q := &e.question
		q.queued = q.tries > 0 && !t.forgotten(e)
		if q.queued && t.questionDue(now, e) && len(ask.Questions) < maxQuestions && (ask.Questions == nil || ask.Holder == q.to) {
			q.tries, q.at = q.tries-1, now.Add(t.patience(q.to.Radio))
			ask.Holder = q.to
			ask.Questions = append(ask.Questions, &messages.AskWhole{To: q.to.ID, Channel: e.Channel, File: e.ID, After: max(e.Interim, e.Whole)})
		}
		return !q.queued
	})
}

// questionDue holds a question back while another neighbor is sending, and for longer if the answer would displace much.
func (t *Tracker) questionDue(now time.Time, e *entry) bool {
	q, wait := e.question, time.Duration(1)
	if e.received() > e.remaining() {
		wait = longWait
	}
	return !now.Before(q.at) && t.quiet(now, e, wait) && now.Sub(t.flow.lastExcept(q.to)) > t.patience(q.to.Radio)
}
