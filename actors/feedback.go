package actors

import (
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
)

const (
	// untouchedBytes is the most that "all of it" takes for a small content.
	untouchedBytes = 14
	// A beacon is sent ten times a second by a node alone, so it is kept short.
	beaconBytes    = 512
	beaconContents = 32
	// riderBytes is the room that a full frame of blocks has left.
	riderBytes = 32
	riders     = 4
	// feedbackFrames bounds one feedback. What does not fit comes in the next.
	feedbackFrames = 2
	// stalledGaps may be named when no block comes: the holder may have only the small ones.
	stalledGaps  = 128
	fewNeighbors = 3
	// hearsMTU is the least MTU at which a beacon with needs also lists neighbors.
	hearsMTU = 256
)

type (
	// poll says that feedback to a neighbor is due.
	poll struct {
		holder   holders.Holder
		neighbor *stage.Ref
		report   messages.Report
		company  bool // other receivers report to it too
		silent   bool
		unicast  bool
		loss     float64
		crowd    int
	}
	// stuff asks for a beacon to be filled with needs and sent.
	stuff struct {
		port   *port
		beacon messages.Beacon
		hears  *messages.Hears
	}
)

func (a *intake) poll(c *stage.Context, m poll) {
	now, p := c.Now(), a.ports[m.holder.Radio]
	room := p.info.MTU - messages.FrameOverhead - messages.Len(&m.report) - messages.ReportSlack
	wants, owed := a.wants.Ask(now, holders.Occasion{
		Holder: m.holder, Patience: a.patience(p.index), Unheard: m.report.Held,
		Silent: m.silent, Loss: m.loss, Crowd: m.crowd, Company: m.company, Unicast: m.unicast, Room: room / untouchedBytes,
	})
	// A last word on a stream that has ended would only hold back those who still have needs.
	if len(wants) == 0 && (!owed || m.silent && m.company) {
		m.neighbor.Offer(nothingToAsk{})
		return
	}
	budget := needs.Budget{Gaps: a.settings.BeaconGaps, Bytes: room, Form: a.settings.NeedsForm}
	if m.silent {
		budget.Gaps = max(budget.Gaps, stalledGaps)
	}
	ask := describe{budget: budget, company: m.company, of: m.holder.ID, open: a.wants.Doubts(now, m.holder)}
	if a.settings.LockStep { // a block may go instead of the feedback
		ask.rider = needs.Budget{Gaps: a.settings.BlockGaps, Bytes: riderBytes, Form: a.settings.NeedsForm}
	}
	a.gather(c, wants, ask, func(slots []slot) {
		if a.settings.LockStep {
			a.ride(p, slots, now.Add(a.settings.BeaconInterval))
		}
		if m.report.Room = a.room(now, p); m.report.Room == 0 {
			slots = nil
			m.neighbor.Offer(keepAsking{})
		} else if len(wants) == 0 {
			m.neighbor.Offer(nothingToAsk{})
		}
		feedback := say{to: m.holder.ID, groups: pack([]messages.Message{&m.report}, slots, room, feedbackFrames)}
		if m.unicast { // nobody else is listening to that stream
			feedback.way = push.Unicast
		}
		a.counters.feedbackSent.Add(int64(len(feedback.groups)))
		p.push.Offer(feedback)
	})
}

// room returns the KiB that senders may have on their way.
func (a *intake) room(now time.Time, p *port) int {
	if now.Before(a.pausedTo) {
		return 0
	}
	room := max(config.MaxStoreBacklog-a.backlog, 0)
	if buffer := p.driver.Info().Buffer; buffer > 0 {
		room = min(room, buffer)
	}
	return room >> 10
}

// pack puts needs behind head in at most the given number of frames, each with room for needs.
func pack(head []messages.Message, slots []slot, room, frames int) [][]messages.Message {
	groups, left := [][]messages.Message{slices.Clone(head)}, room
	for _, s := range slots {
		if s.needs == nil {
			continue
		}
		n := messages.Len(s.needs)
		if n > left && len(groups) < frames {
			groups, left = append(groups, slices.Clone(head)), room
		}
		if n <= left {
			groups[len(groups)-1], left = append(groups[len(groups)-1], s.needs), left-n
		}
	}
	return groups
}

func (a *intake) stuff(c *stage.Context, m stuff) {
	now, p := c.Now(), m.port
	head := []messages.Message{&m.beacon}
	if m.hears != nil && (p.info.MTU >= hearsMTU || a.wants.Len() == 0) {
		head = append(head, m.hears)
	}
	room := min(p.info.MTU, beaconBytes) - messages.FrameOverhead
	for _, h := range head {
		room -= messages.Len(h)
	}
	var wants []*holders.Want
	if a.room(now, p) > 0 {
		wants = a.wants.ForBeacon(now, p.index, min(room/untouchedBytes, beaconContents))
	}
	if len(wants) > 0 && a.wants.InDoubt(now) || slices.ContainsFunc(wants, func(w *holders.Want) bool { return w.CutShort(now) }) {
		a.askAnyone(now, p)
	}
	a.gather(c, wants, describe{
		budget:  needs.Budget{Gaps: a.settings.BeaconGaps, Bytes: room, Form: a.settings.NeedsForm},
		largest: m.beacon.Number%2 == 1,
		rider:   needs.Budget{Gaps: a.settings.BlockGaps, Bytes: riderBytes, Form: a.settings.NeedsForm},
	}, func(slots []slot) {
		a.counters.beaconsSent.Add(1)
		p.push.Offer(say{groups: pack(head, slots, room, 1)})
		a.ride(p, slots, now.Add(m.beacon.Interval))
	})
}

// ride has the slots' riders put on the next blocks.
func (a *intake) ride(p *port, slots []slot, until time.Time) {
	r := ride{until: until}
	for _, s := range slots {
		if s.rider != nil && !a.wants.InDoubt(until) && len(r.needs) < riders && a.settings.BlockGaps > 0 {
			r.needs = append(r.needs, s.rider)
		}
	}
	if r.needs != nil {
		p.push.Offer(r)
	}
}
