package pace

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// maxSpeakers bounds the other senders that a floor remembers.
const maxSpeakers = 32

// floor keeps many senders from broadcasting at once. A broadcast is never retried, and its sender's
// contention window never grows, so among eight that always have a frame ready, a third of all frames
// collide. So at most params.Speakers hold the floor, each for a slice. Nothing is agreed: a sender
// takes the floor when it hears that there is room, or when it has waited a whole cycle.
type floor struct {
	rng    *rand.Rand
	others []speaker

	until     time.Time // the end of this sender's slice
	waitingAt time.Time // since when it has waited; zero if it does not
	tryAt     time.Time // when it takes the floor if there is still room; zero until there is
}

type speaker struct {
	id     messages.SenderID
	at     time.Time // of its last broadcast of blocks
	frames int
}

func (f *floor) heard(now time.Time, id messages.SenderID) {
	if i := slices.IndexFunc(f.others, func(s speaker) bool { return s.id == id }); i >= 0 {
		f.others[i].at, f.others[i].frames = now, f.others[i].frames+1
		return
	}
	f.others = slices.DeleteFunc(f.others, func(s speaker) bool { return now.Sub(s.at) > params.CostLife })
	if len(f.others) < maxSpeakers {
		f.others = append(f.others, speaker{id, now, 1})
	}
}

// count returns how many others have been heard within the given time. A first burst does not count.
func (f *floor) count(now time.Time, within time.Duration) (n int) {
	for _, s := range f.others {
		if now.Sub(s.at) < within && s.frames >= params.LoneReportFrames {
			n++
		}
	}
	return n
}

// slice returns how long a sender keeps the floor, when its frames take so long.
func slice(frame time.Duration) time.Duration {
	return max(params.SliceTime, params.TurnFrames*frame)
}

// cycle returns the longest wait for the floor, or 0 if too few send for anyone to wait. It is bounded,
// since speakers may be made up.
func (f *floor) cycle(now time.Time, frame time.Duration) time.Duration {
	if others := f.count(now, params.CostLife); others > params.Speakers { // one too many collides less than it would wait
		return time.Duration(min(others, params.FairEvery)) * slice(frame)
	}
	return 0
}

// open reports whether this sender may broadcast now, and if not, when to ask again. frame is the time
// from one of its frames to the next, and queued the airtime that it keeps waiting.
func (f *floor) open(now time.Time, frame, queued time.Duration) (bool, time.Time) {
	cycle, silence := f.cycle(now, frame), max(params.MinQueue*frame, params.ReportInterval)
	speaking := f.count(now, silence)
	if f.waitingAt.IsZero() {
		overfull := speaking > params.Speakers && f.until.Sub(now) < slice(frame)*3/4
		if cycle == 0 || speaking == 0 || now.Before(f.until) && !overfull {
			return true, time.Time{}
		}
		f.waitingAt, f.tryAt = now, time.Time{}
		if now.Sub(f.until) < cycle { // those that have been waiting must first notice that it has stopped
			f.tryAt = now.Add(queued + 2*silence + f.spread(now, frame))
		}
	}
	if now.Sub(f.waitingAt) < cycle {
		switch {
		case now.Before(f.tryAt):
			return false, f.tryAt
		case speaking >= params.Speakers:
			f.tryAt = time.Time{}
			return false, now.Add(silence / 2)
		case f.tryAt.IsZero():
			f.tryAt = now.Add(1 + f.spread(now, frame))
			return false, f.tryAt
		}
	}
	f.waitingAt, f.until = time.Time{}, now.Add(time.Duration(float64(slice(frame))*(0.75+f.rng.Float64()/2)))
	return true, time.Time{}
}

// spread returns a random wait, in which one of those that wait can be heard to have taken the floor.
func (f *floor) spread(now time.Time, frame time.Duration) time.Duration {
	return time.Duration(f.rng.Float64() * float64(f.count(now, params.CostLife)) * float64(frame))
}

// waiting reports whether this sender is leaving the floor to others.
func (f *floor) waiting(now time.Time, frame time.Duration) bool {
	return !f.waitingAt.IsZero() && now.Sub(f.waitingAt) < f.cycle(now, frame)
}
