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
	// untouchedBytes is the most bytes that needs take when they ask for all of a small content.
	untouchedBytes = 14
	// beaconBytes keeps a beacon short, since a node that is alone sends ten a second.
	beaconBytes    = 512
	beaconContents = 32
	// riderBytes is the room that a full frame of blocks has left.
	riderBytes = 32
	riders     = 4
	// feedbackFrames bounds one feedback. What does not fit comes in the next.
	feedbackFrames = 2
	// When no block comes, needs may name up to stalledGaps gaps, since the holder may have chunks only of
	// the small gaps.
	stalledGaps  = 128
	fewNeighbors = 3
	// hearsMTU is the least MTU at which a beacon with needs also lists neighbors.
	hearsMTU = 256
)

type (
	// poll says that feedback to a neighbor is due.
	poll struct {
		holder    holders.Holder
		neighbor  *stage.Ref
		report    messages.Report
		overtaken *messages.Overtaken // goes with the report, unless it is nil
		company   bool                // other receivers report to the same holder
		silent    bool
		unicast   bool // the last blocks came by unicast
		byUnicast bool // the feedback goes by unicast
		loss      float64
		crowd     int
	}
	// feedback is a poll with what the intake has decided for it.
	feedback struct {
		poll
		cancels []*messages.Needs
	}
	// sendBeacon asks for a beacon to be filled with needs and sent.
	sendBeacon struct {
		station *station
		beacon  messages.Beacon
		hears   *messages.Hears // nil if it is left out
	}
)

func (a *intake) budget(gaps, bytes int) needs.Budget {
	return needs.Budget{Gaps: gaps, Bytes: bytes, Form: a.settings.NeedsForm}
}

// poll begins the round for a neighbor's feedback.
func (a *intake) poll(c *stage.Context, m poll) {
	now, p := c.Now(), a.stations[m.holder.Radio]
	room := p.info.MTU - messages.FrameOverhead - messages.Len(&m.report) - messages.ReportSlack
	if m.overtaken != nil {
		room -= messages.Len(m.overtaken)
	}
	wants, owed := a.wants.Ask(now, holders.Occasion{
		Holder: m.holder, Patience: p.patience(), Unheard: m.report.Held,
		Silent: m.silent, Loss: m.loss, Crowd: m.crowd, Company: m.company, Unicast: m.unicast, Room: room / untouchedBytes,
	})
	cancels, more := a.cancels.Take(m.holder, room/untouchedBytes, a.wants)
	if more {
		a.stations.cancelAt(m.holder)
	}
	// Send nothing if there is nothing to ask. In a crowd, a report without needs would only take the place
	// of those of receivers that still have needs.
	if len(wants)+len(cancels) == 0 && (!owed || m.company) {
		if !a.wants.Awaits(m.holder) {
			m.neighbor.Offer(nothingToAsk{})
		}
		return
	}
	ask := describe{budget: a.budget(a.settings.BeaconGaps, room), company: m.company, of: m.holder.ID}
	if m.silent {
		ask.budget.Gaps = max(ask.budget.Gaps, stalledGaps)
	}
	if a.settings.LockStep { // a block may go instead of the feedback
		ask.rider = a.budget(a.settings.BlockGaps, riderBytes)
	}
	r := &round{station: p, room: room, feedback: &feedback{m, cancels}, wary: a.wants.InDoubt(now), open: a.wants.Doubts(now, m.holder)}
	a.transfers.gather(c, r, wants, ask)
}

// gatherForBeacon begins the round for a beacon.
func (a *intake) gatherForBeacon(c *stage.Context, m sendBeacon) {
	now, p := c.Now(), m.station
	if p.info.MTU < hearsMTU && a.wants.Len() > 0 {
		m.hears = nil
	}
	room := min(p.info.MTU, beaconBytes) - messages.FrameOverhead
	for _, h := range m.head() {
		room -= messages.Len(h)
	}
	var wants []*holders.Want
	if a.room(now, p) > 0 {
		wants = a.wants.ForBeacon(now, p.index, min(room/untouchedBytes, beaconContents))
	}
	inDoubt := a.wants.InDoubt(now)
	if len(wants) > 0 && inDoubt || slices.ContainsFunc(wants, func(w *holders.Want) bool { return w.CutShort(now) }) {
		p.beacon.Offer(hurry{insist: inDoubt})
	}
	a.transfers.gather(c, &round{station: p, room: room, beacon: &m, wary: inDoubt}, wants, describe{
		budget: a.budget(a.settings.BeaconGaps, room), largest: m.beacon.Number%2 == 1, rider: a.budget(a.settings.BlockGaps, riderBytes),
	})
}

// head returns what the beacon's frame has before the needs.
func (m *sendBeacon) head() []messages.Message {
	if m.hears == nil {
		return []messages.Message{&m.beacon}
	}
	return []messages.Message{&m.beacon, m.hears}
}

// send hands the push queue what a round has gathered.
func (a *intake) send(r *round) {
	if r.beacon != nil {
		a.counters.beaconsSent.Add(1)
		r.station.push.Offer(say{groups: pack(r.beacon.head(), r.slots, r.room, 1)})
		a.piggyback(r, r.beacon.beacon.Interval)
		return
	}
	if a.settings.LockStep {
		a.piggyback(r, a.settings.BeaconInterval)
	}
	m, slots := r.feedback, r.slots
	m.report.Room = a.room(r.began, r.station)
	if m.report.Room == 0 {
		slots = nil
		m.neighbor.Offer(keepAsking{})
	} else if len(slots) == 0 && !a.wants.Awaits(m.holder) {
		m.neighbor.Offer(nothingToAsk{})
	}
	for _, cancel := range m.cancels {
		slots = slices.Insert(slots, 0, slot{needs: cancel})
	}
	head := []messages.Message{&m.report}
	if m.overtaken != nil {
		head = append(head, m.overtaken)
	}
	out := say{to: m.holder.ID, groups: pack(head, slots, r.room, feedbackFrames)}
	if m.byUnicast {
		out.way = push.Unicast
	}
	a.counters.feedbackSent.Add(int64(len(out.groups)))
	r.station.push.Offer(out)
}

// room returns the KiB that senders may have on their way.
func (a *intake) room(now time.Time, p *station) int {
	if now.Before(a.disk.pausedTo) {
		return 0
	}
	room := max(config.MaxStoreBacklog-a.transfers.backlog, 0)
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

// piggyback tells the push queue to add a round's riders to the next frames of blocks, until the time
// fresh has passed.
func (a *intake) piggyback(r *round, fresh time.Duration) {
	m := piggyback{until: r.began.Add(fresh)}
	for _, s := range r.slots {
		if s.rider != nil && !a.wants.InDoubt(m.until) && len(m.needs) < riders && a.settings.BlockGaps > 0 {
			m.needs = append(m.needs, s.rider)
		}
	}
	if m.needs != nil {
		r.station.push.Offer(m)
	}
}
