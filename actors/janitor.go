package actors

import (
	"cmp"
	"maps"
	"os"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// A content counts as being served for ReclaimAfter, and at least minServedTime, after a block of it was sent.
	minServedTime = 10 * time.Second
	maxServed     = 1 << 14
)

type (
	// heal asks for a content to be verified, since a read of it failed.
	heal messages.ContentTag
	// served lists contents of which blocks have just been sent.
	served []messages.Content
	// quotaLeft is the bytes of the quota that the kept files do not use. Without a quota, it is the
	// unused bytes of the carry budget.
	quotaLeft int64
	// reclaimSoon says that the disk is full.
	reclaimSoon struct{}
	// driveFull is the device number of a drive that has no room for an export.
	driveFull uint64
)

// janitor does the store's long chores, so that they hold up neither the writer
// nor the flusher: it hashes damaged contents again, and reclaims superseded ones.
type janitor struct {
	*reporter
	settings *config.Config
	store    *storage.Store
	mender   *mender
	home     string

	servedAt      map[messages.ContentTag]time.Time
	largestServed int64
	quotaLeft     int64
	reclaimedAt   time.Time
	roomNeeded    bool // by an export on the store's drive, since the last reclaim
	healed        recent.Map[messages.ContentTag, time.Time]
	trouble       rateLimitedLog
}

func (a *janitor) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		a.servedAt = map[messages.ContentTag]time.Time{}
		if a.settings.Quota == 0 { // until something is carried, there is no plan
			a.quotaLeft = a.settings.Carry
		}
		a.reclaim(c)
	case stage.Alarm:
		a.reclaim(c)
	case reclaimSoon:
		c.Wake(a.reclaimedAt.Add(config.FlushInterval))
	case driveFull:
		if m != 0 && uint64(m) == deviceOf(a.home) {
			a.roomNeeded = true
			c.Wake(a.reclaimedAt.Add(config.FlushInterval))
		}
	case quotaLeft:
		a.quotaLeft = int64(m)
	case served:
		if len(a.servedAt) >= maxServed {
			a.forgetServed(now, minServedTime)
		}
		for _, content := range m[:min(len(m), max(maxServed-len(a.servedAt), 0))] {
			a.servedAt[content.Tag()], a.largestServed = now, max(a.largestServed, content.Size)
		}
	case heal:
		a.heal(now, messages.ContentTag(m))
	}
}

// deviceOf returns the number of the drive that holds dir, or 0 if that is not known.
func deviceOf(dir string) uint64 {
	info, err := os.Stat(dir)
	if err != nil {
		return 0
	}
	return ondisk.Device(info)
}

func (a *janitor) forgetServed(now time.Time, age time.Duration) {
	maps.DeleteFunc(a.servedAt, func(_ messages.ContentTag, at time.Time) bool { return now.Sub(at) > age })
	if len(a.servedAt) == 0 {
		a.largestServed = 0
	}
}

// reclaim deletes superseded data, but not the versions that slower neighbors are still fetching.
func (a *janitor) reclaim(c *stage.Context) {
	now := c.Now()
	a.forgetServed(now, max(a.settings.ReclaimAfter, minServedTime))
	every, most := min(a.settings.ReclaimAfter/4, time.Minute), int64(config.MaxSupersededBytes)
	servedRoom := max(most, a.largestServed)
	if limit := cmp.Or(a.settings.Quota, a.settings.Carry); limit > 0 { // what is evicted must really go
		every, most, servedRoom = min(every, 2*time.Second), min(most, limit/20), min(servedRoom, a.quotaLeft)
	}
	if a.roomNeeded {
		most = 0
	}
	a.reclaimedAt, a.roomNeeded = now, false
	c.Wake(now.Add(max(every, config.FlushInterval)))
	freed, err := a.store.ReclaimExcept(now, a.settings.ReclaimAfter, most, a.servedAt, servedRoom)
	a.counters.bytesReclaimed.Add(freed)
	a.check(now, "cannot free the room of old versions, and will keep trying: ", err)
}

func (a *janitor) heal(now time.Time, tag messages.ContentTag) {
	const remembered = 256
	if now.Sub(a.healed.Get(tag)) < time.Minute { // every read that was waiting reports the same damage
		return
	}
	a.healed.Put(tag, now, remembered)
	found, err := a.store.Verify(a.life, tag)
	a.check(now, "cannot check a damaged file in the store, and will keep trying: ", err)
	a.mender.damaged(now, found.Damaged)
}

func (a *janitor) check(now time.Time, what string, err error) {
	if err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.reporter, Event{Time: now, Detail: what + err.Error()})
	}
}
