package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// ranksTime is the longest that beacons wait for the wants and their ranks.
const ranksTime = 50 * time.Millisecond

// reloadWants says that the store has changed behind the transfers' backs.
type reloadWants struct{}

// loading is the intake's wait for the reader to list what the store wants.
type loading struct {
	serial    int       // of the first request whose answer is recent enough
	retryAt   time.Time // zero while no answer is awaited
	pause     time.Duration
	failed    bool
	changes   []stage.Message // changes to the wants that the reader's answer may not reflect
	postponed []askProgress
	trouble   rateLimitedLog

	// Beacons wait a moment for the wants and their ranks, since a holder keeps the best rank that it has heard.
	beacons   []sendBeacon
	beaconsAt time.Time // when they go all the same
}

func (l *loading) begin(c *stage.Context, reader *stage.Ref) {
	l.serial++
	l.changes, l.pause, l.retryAt = nil, 0, c.Now()
	l.beaconsAt = c.Now().Add(ranksTime)
	l.retry(c, reader)
}

// dueBeacons returns the beacons that need wait no longer.
func (l *loading) dueBeacons(c *stage.Context) (due []sendBeacon) {
	if len(l.beacons) > 0 && c.Now().Before(l.beaconsAt) {
		c.Wake(l.beaconsAt)
		return nil
	}
	due, l.beacons = l.beacons, nil
	return due
}

// retry asks again, since the reader may have crashed or failed.
func (l *loading) retry(c *stage.Context, reader *stage.Ref) {
	if l.retryAt.IsZero() || c.Now().Before(l.retryAt) {
		return
	}
	l.pause = min(max(2*l.pause, time.Second), storeTime)
	l.retryAt = c.Now().Add(l.pause)
	reader.Send(readWants{l.serial, c.Self()})
}

func (l *loading) record(change stage.Message) {
	if !l.retryAt.IsZero() {
		l.changes = append(l.changes, change)
	} else if m, ok := change.(wanted); ok && len(m.ranks) > 0 {
		l.beaconsAt = time.Time{}
	}
}

// postpone keeps a question until the answer has come, and reports whether it has to.
func (l *loading) postpone(m askProgress) bool {
	wait := !l.retryAt.IsZero() && !l.failed
	if wait {
		l.postponed = append(l.postponed, m)
	}
	return wait
}

func (l *loading) abandon() {
	for _, m := range l.postponed {
		m.Abandon()
	}
	l.postponed = nil
}

// reload takes in the reader's answer.
func (a *intake) reload(c *stage.Context, m wantsRead) {
	l := &a.loading
	if m.serial != l.serial || l.retryAt.IsZero() {
		return
	}
	l.failed = m.err != nil
	if l.failed {
		l.trouble.warn(a.reporter, Event{Time: c.Now(), Detail: "cannot read the list of unfinished files, and will keep trying: " + m.err.Error()})
		l.serial, l.changes = l.serial+1, nil // the next request's answer will reflect these changes
	} else {
		a.replaceWants(c, m)
		for _, change := range l.changes {
			a.changeWants(c, change)
		}
		l.changes, l.retryAt = nil, time.Time{}
	}
	for _, ask := range l.postponed {
		ask <- a.progress()
	}
	l.postponed = nil
}

func (a *intake) replaceWants(c *stage.Context, m wantsRead) {
	stillWanted := map[messages.ContentTag]bool{}
	for _, w := range m.wants {
		stillWanted[w.Content.Tag()] = true
	}
	old := a.wants
	for _, w := range old.InOrder() {
		if stillWanted[w.Tag] {
			a.transfers.forget(c, w.Tag)
		} else {
			a.cancel(c, w.Tag)
		}
	}
	a.wants, a.versions = holders.New(), catchup.New(a.stations.patience)
	a.disk.reset(m.room)
	for _, stored := range m.wants {
		tag, r := stored.Content.Tag(), rankedWant{Want: stored.Want, have: stored.have}
		before := old.Get(tag)
		r.Begun = r.Begun || before != nil && before.Begun // blocks may have come since the store was read
		a.add(c, r)
		if w := a.wants.Get(tag); w != nil {
			w.Asked, w.Received = before != nil && before.Asked, stored.received
		}
	}
	if len(m.wants) > 0 {
		a.catalog.Send(askRanks{})
	} else {
		a.loading.beaconsAt = time.Time{}
	}
	a.claimStrays(c)
	a.stations.askOf(holders.Holder{})
}
