package push

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	firstProbeWait = 20 * time.Millisecond
	maxProbeWait   = 4 * time.Second
	// maxProbes bounds the probes of one Fill, each of which may cost an ARP exchange.
	maxProbes = 8
)

// reach tracks whether unicast to a neighbor works. Over IP it waits on ARP,
// which stalls for a second when a reply is lost, so it is never assumed.
type reach struct {
	confirmedAt time.Time
	awaiting    time.Time // since when unicast blocks have gone unreported
	lastSent    pace.FrameNo
	wanted      bool      // a probe should go out
	probeAt     time.Time // but not before this
	wait        time.Duration
}

// An address is what is known of a neighbor's link address, which may be forged to aim this node's
// frames at a third party. So until the address has echoed a probe's token, it is sent at most one
// small frame for each frame that comes from it.
type address struct {
	token    uint32
	answered bool
	credit   int // frames
}

func (a *address) heard() { a.credit = min(a.credit+1, maxProbes) }

func (a *address) spend() bool {
	if !a.answered && a.credit == 0 {
		return false
	}
	a.credit = max(a.credit-1, 0)
	return true
}

func (r *reach) confirm(now time.Time) { *r = reach{confirmedAt: now} }

// reachable reports whether unicast to n works, and arranges to find out when that is in doubt.
func (q *Queue) reachable(now time.Time, n *neighbor) bool {
	q.probeSoon(now, n)
	return q.confirmed(now, n)
}

func (q *Queue) confirmed(now time.Time, n *neighbor) bool {
	return q.settings.Way != config.WayBroadcast && now.Sub(n.reach.confirmedAt) < 3*q.pacer.Patience()
}

func (q *Queue) probeSoon(now time.Time, n *neighbor) {
	if !q.info.Unicast || n.addr == radio.Broadcast || q.settings.Way == config.WayBroadcast {
		return
	}
	if r := &n.reach; now.Sub(r.confirmedAt) > q.pacer.Patience() && !r.wanted && !now.Before(r.probeAt) && len(q.toProbe) < maxProbes {
		r.wanted, q.toProbe = true, append(q.toProbe, n)
	}
}

// sendProbes runs after the blocks are sent, so that a probe never delays the first block.
func (q *Queue) sendProbes(now time.Time) {
	if len(q.planned) > 0 && q.pacer.Landed() == q.pacer.Next() || q.opening > 0 {
		return
	}
	for _, n := range q.toProbe {
		r := &n.reach
		r.wait = min(max(2*r.wait, firstProbeWait, 4*q.frameTime()), maxProbeWait)
		r.wanted, r.probeAt = false, now.Add(r.wait)
		if n.address.spend() {
			q.emit(now, n, false, []messages.Message{&messages.Probe{Token: n.address.token}})
		}
	}
	q.toProbe = q.toProbe[:0]
}

func (q *Queue) probed(now time.Time, n *neighbor, m *messages.Probe) {
	if m.Reply && m.Token == n.address.token {
		n.address.answered = true
		n.reach.confirm(now)
	} else if !m.Reply && n.address.spend() {
		q.queueControl(outgoing{n, []messages.Message{&messages.Probe{Reply: true, Token: m.Token}}})
	}
}

// doubtUnicast falls back to broadcast when the whole window has gone unanswered.
func (q *Queue) doubtUnicast() {
	for _, n := range q.askers {
		if !n.reach.awaiting.IsZero() {
			n.reach = reach{}
		}
	}
}
