package actors

import (
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// A neighbor that was silent for awayAfter of its beacon intervals is greeted as new when it returns.
	// It is forgotten after goneAfter intervals, or minGone if that is longer.
	awayAfter = 3
	goneAfter = 6
	minGone   = 3 * time.Second
	// After stableAfter beacons in a row, a neighbor is no longer fading in.
	stableAfter = 3
	// dataFirst delays the answer to a beacon with needs, so that a block can go first.
	dataFirst = 5 * time.Millisecond
	// cancelSpread, for each neighbor, is the time over which a crowd's cancels are spread.
	cancelSpread = time.Millisecond
)

type (
	// heard is what one batch held from one neighbor.
	heard struct {
		addr     radio.Addr
		arrivals []pace.Arrival
		beacon   *messages.Beacon
		hears    *messages.Hears
		status   *messages.Status
		asks     bool // it sent needs
		answered bool // it sent a report on our frames
		pinged   bool
		crowd    int
	}
	// overheardReport says that another receiver has reported to this neighbor.
	overheardReport struct{ from, about messages.SenderID }
	// nothingToAsk says that a poll found no needs for this neighbor.
	nothingToAsk struct{}
	// keepAsking says that the neighbor was asked to pause, and must be told when that ends.
	keepAsking       struct{}
	describeNeighbor chan<- Neighbor
)

// neighbor follows one node heard on a radio, and decides when it gets feedback.
type neighbor struct {
	id              messages.SenderID // of this node
	settings        *config.Config
	catalog, intake *stage.Ref

	station *station
	holder  holders.Holder

	feedback pace.Feedback
	quality  pace.Quality
	addr     radio.Addr
	crowd    int
	firstAt  time.Time
	heardAt  time.Time
	frames   int64
	inRow    int // beacons heard without a gap
	stable   bool
	beacon   *messages.Beacon
	progress *Progress
	hearsUs  *bool
	pingedAt time.Time
	statusAt time.Time // when to answer its ping
	cancelAt time.Time // when to send it cancels
}

func (a *neighbor) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		c.Label(a.holder.ID.String())
		a.feedback.FrameTime, a.firstAt, a.heardAt = a.station.info.FrameTime(), now, now
		a.feedback.Each = a.settings.LockStep
	case stage.Stopping:
		return
	case *heard:
		a.hear(c, m)
	case overheardReport:
		a.feedback.Overheard(now, m.from, a.crowd)
	case nudge:
		a.nudged(c, m)
	case nothingToAsk:
		a.feedback.Rest()
	case keepAsking:
		a.feedback.Persist()
	case describeNeighbor:
		m <- a.describe(now)
	}
	if a.crowd > 1 { // a lone receiver cannot drown the air, and should not wait
		a.feedback.Tempo = a.station.frameTime()
	}
	due, silent, next := a.feedback.Due(now, a.crowd, c.Rand)
	if !a.cancelAt.IsZero() && (due || !now.Before(a.cancelAt)) {
		due, a.cancelAt = true, time.Time{}
	}
	if due {
		a.intake.Offer(poll{
			holder: a.holder, neighbor: c.Self(), report: a.feedback.Report(now, a.holder.ID),
			silent: silent, company: a.feedback.InCompany(), unicast: a.feedback.Unicast(), loss: a.feedback.Loss(), crowd: a.crowd,
			overtaken: a.feedback.Overtaken(), byUnicast: a.feedback.ByUnicast(now, silent, a.crowd),
		})
	}
	if !a.statusAt.IsZero() && !now.Before(a.statusAt) {
		a.statusAt = time.Time{}
		a.intake.Offer(pinged(a.holder))
	}
	goneAt := a.heardAt.Add(max(minGone, goneAfter*a.interval()))
	if !now.Before(goneAt) {
		a.station.radio.Send(gone{a.holder.ID, c.Self()})
		goneAt = now.Add(minGone)
	}
	next = pace.Sooner(next, pace.Sooner(a.statusAt, a.cancelAt))
	if next.IsZero() {
		c.Wake(goneAt)
	} else {
		c.WakeOnly(pace.Sooner(next, goneAt))
	}
}

func (a *neighbor) nudged(c *stage.Context, m nudge) {
	switch {
	case m.cancel && a.cancelAt.IsZero():
		a.cancelAt = c.Now()
		if a.feedback.InCompany() { // a whole crowd learns of a new version at once, so spread out its cancels
			spread := time.Duration(a.crowd) * max(cancelSpread, 2*a.station.info.FrameTime())
			a.cancelAt = a.cancelAt.Add(time.Duration(c.Rand.Int64N(int64(spread) + 1)))
		}
	case m.ending:
		a.feedback.Nudge(c.Now())
		a.feedback.Ending(a.crowd)
	case !m.cancel:
		a.feedback.Nudge(c.Now())
	}
}

// interval is how often the neighbor should be heard. Its crowd, and so its
// interval, may have grown since its last beacon.
func (a *neighbor) interval() time.Duration {
	interval := pace.BusyInterval(a.settings.BeaconInterval, a.station.frameTime(), a.crowd)
	if a.beacon != nil {
		interval = max(interval, a.beacon.Interval)
	}
	return interval
}

func (a *neighbor) hear(c *stage.Context, m *heard) {
	now := c.Now()
	a.addr, a.crowd = m.addr, m.crowd
	met := a.frames == 0 || now.Sub(a.heardAt) > awayAfter*a.interval()
	a.heardAt, a.frames = now, a.frames+int64(len(m.arrivals))
	a.feedback.Arrived(now, m.arrivals)
	seen := sighting{crowd: a.crowd, greet: met}
	if m.asks {
		seen.wait = dataFirst
		if a.settings.LockStep { // in lock-step, the answer to the neighbor's needs also carries ours
			a.feedback.Nudge(now)
		}
	}
	news := met
	if m.beacon != nil {
		m.beacon.Interval = pace.Believable(m.beacon.Interval, a.settings.BeaconInterval, a.station.frameTime(), a.crowd)
		news = news || a.beacon != nil && a.beacon.News != m.beacon.News
		a.inRow++
		if a.beacon == nil || met || m.beacon.Number != a.beacon.Number+1 {
			a.inRow = 1
		}
		a.stable = a.inRow >= stableAfter || a.stable && !met
		a.beacon, seen.interval = m.beacon, m.beacon.Interval
		a.quality.Add(m.beacon.Number)
		a.catalog.Offer(beaconHeard{a.station, a.holder.ID, m.beacon, a.stable, a.crowd})
	}
	if met || m.beacon != nil {
		a.station.beacon.Offer(seen)
	}
	if news && (a.beacon == nil || !a.beacon.Choked) {
		a.intake.Offer(neighborNews{a.holder, a.crowd})
	}
	if listed := m.hears != nil && slices.Contains(m.hears.Neighbors, a.id); listed || m.answered || m.hears != nil && m.hears.All {
		a.hearsUs = new(listed || m.answered)
	}
	if m.status != nil {
		a.progress = &Progress{m.status.Unfinished, m.status.MissingBytes, now}
	}
	// Answers are spread out, so that one ping does not make a crowd speak at once.
	if spread := time.Duration(a.crowd) * pingSpread; m.pinged && now.Sub(a.pingedAt) > spread {
		a.pingedAt, a.statusAt = now, now.Add(time.Duration(c.Rand.Int64N(int64(spread)+1)))
	}
}

func (a *neighbor) describe(now time.Time) Neighbor {
	n := Neighbor{
		ID: a.holder.ID.String(), Radio: a.station.name(), Address: string(a.addr),
		Since: a.firstAt, LastHeard: a.heardAt, Frames: a.frames, Quality: a.quality.Share(), HearsUs: a.hearsUs, Progress: a.progress,
	}
	if a.beacon != nil {
		n.Certificates, n.Choked = a.beacon.Files, a.beacon.Choked
	}
	switch {
	case now.Sub(a.heardAt) > awayAfter*a.interval():
		n.State = "away"
	case a.stable:
		n.State = "stable"
	default:
		n.State = "fading in"
	}
	return n
}
