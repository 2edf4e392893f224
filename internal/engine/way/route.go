package way

import (
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// maxCredit bounds the frames that an address can be owed before it has answered.
const maxCredit = 8

// A Route is the unicast path to one neighbor. Over IP it waits on ARP, which stalls for a second when
// a reply is lost, so it is never assumed to work.
//
// The address may also be forged, to aim this node's frames at a third party. So until it has echoed a
// probe's token, it is sent at most one small frame for each frame that comes from it.
type Route struct {
	ID   messages.SenderID
	Addr radio.Addr
	Link pace.Link

	token    uint32
	answered bool
	credit   int // frames

	confirmedAt time.Time
	awaiting    time.Time // since when unicast blocks have gone unreported
	lastSent    pace.FrameNo
	misses      int // reports in a row that should have shown a unicast

	use    int // frames of blocks sent since coldAt
	usedAt time.Time
	coldAt time.Time // when it came into use

	askedAt      time.Time // when it was last asked or answered, unless it has spoken since
	askedUnicast bool
	spokeUnicast bool
	fellBack     bool // it spoke by unicast, and then by broadcast
	began        bool // it spoke by unicast of its own accord

	sendsAt time.Time // when it last said that it sends blocks too

	probe probe
}

// Move records a new address, which must prove itself by echoing token.
func (r *Route) Move(addr radio.Addr, token uint32) {
	*r = Route{ID: r.ID, Addr: addr, Link: r.Link, token: token}
}

// Heard records a frame from the neighbor.
func (r *Route) Heard() { r.credit = min(r.credit+1, maxCredit) }

// Spoke records that the neighbor has asked or answered something, and whether by unicast.
func (r *Route) Spoke(unicast bool) {
	r.askedAt, r.spokeUnicast, r.fellBack = time.Time{}, unicast, r.spokeUnicast && !unicast
	r.began = unicast && !r.askedUnicast
}

// Spend reports whether one small frame may go to the address, and counts it.
func (r *Route) Spend() bool {
	if !r.answered && r.credit == 0 {
		return false
	}
	r.credit = max(r.credit-1, 0)
	return true
}

// Answered reports whether the address has ever echoed a probe.
func (r *Route) Answered() bool { return r.answered }

// Works reports whether unicast to the neighbor is known to work.
func (r *Route) Works(now time.Time) bool {
	return r.answered && now.Sub(r.confirmedAt) < params.ConfirmedLife
}

func (r *Route) confirm(now time.Time) {
	r.confirmedAt, r.awaiting, r.misses = now, time.Time{}, 0
	r.probe = probe{wanted: r.probe.wanted}
}

// Echoed takes in the reply to a probe. It returns that probe's frame, if only one can be meant.
func (r *Route) Echoed(now time.Time, token uint32) (frame pace.FrameNo, ok bool) {
	if token != r.token {
		return 0, false
	}
	frame, ok = r.probe.frame, r.probe.tries == 1 && !r.answered
	r.answered = true
	r.confirm(now)
	return frame, ok
}

// Sent records a frame of blocks that went by unicast.
func (r *Route) Sent(now time.Time, frame pace.FrameNo) {
	r.awaiting, r.lastSent = pace.Sooner(r.awaiting, now), frame
	if now.Sub(r.usedAt) > params.WarmLife {
		r.use, r.coldAt = 0, now
	}
	r.use, r.usedAt = r.use+1, now
}

// warm reports whether the route has been used enough for rate control to have found its rate.
func (r *Route) warm(now time.Time) bool {
	return r.use >= params.WarmFrames && now.Sub(r.usedAt) < params.WarmLife && r.usedAt.Sub(r.coldAt) > params.WarmTime
}

// Reported takes in a report that covers the frames before unseen, and whether it shows a unicast.
func (r *Route) Reported(now time.Time, unseen pace.FrameNo, unicast bool) {
	switch {
	case unicast && r.answered:
		r.confirm(now)
	case !r.awaiting.IsZero() && unseen > r.lastSent: // a later broadcast has come, and the unicast has not
		r.awaiting = time.Time{}
		r.misses++
		if r.misses >= params.LostReports {
			r.confirmedAt = time.Time{}
		}
	}
}

// Sends records that the neighbor is sending blocks too.
func (r *Route) Sends(now time.Time) { r.sendsAt = now }

// Unreported returns for how long unicast blocks have gone without a report.
func (r *Route) Unreported(now time.Time) time.Duration {
	if r.awaiting.IsZero() {
		return 0
	}
	return now.Sub(r.awaiting)
}

// Doubt gives up on the unicasts that await a report. If there were any, the route must prove itself again.
func (r *Route) Doubt() {
	if !r.awaiting.IsZero() {
		r.confirmedAt, r.awaiting = time.Time{}, time.Time{}
	}
}

// Rest records that no report is expected any more.
func (r *Route) Rest() { r.awaiting = time.Time{} }
