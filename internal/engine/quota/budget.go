// Package quota decides which files a node keeps when it may not keep them
// all: the last few episodes of a channel, what fits the quota, and what is
// carried for others. It does no I/O and keeps no state.
package quota

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/base/units"
)

// A File is one that its channel's subscription would take.
type File struct {
	Episode string // files of one episode are kept or left together
	Date    time.Time
	Size    int64
	// The result: it is kept, or it is left out only for want of room, or neither.
	Kept, OverQuota bool
}

// A Channel is files under one rule.
type Channel struct {
	Files    []File
	Own      bool // published here, so always kept
	Carried  bool // for others, so the first to go
	Priority int
	Last     int // episodes to keep; 0: all
	// OverQuota is a result: the files left out only for want of room.
	OverQuota int
}

// An episode is some of a channel's files.
type episode struct {
	channel *Channel
	files   []int
	date    time.Time
	size    int64
	age     int // 0 for its channel's newest
}

func (c *Channel) episodes() []*episode {
	var all []*episode
	byName := map[string]*episode{}
	for i, f := range c.Files {
		e := byName[f.Episode]
		if e == nil {
			e = &episode{channel: c}
			byName[f.Episode], all = e, append(all, e)
		}
		e.files, e.size = append(e.files, i), units.Sum(e.size, f.Size)
		if f.Date.After(e.date) {
			e.date = f.Date
		}
	}
	slices.SortFunc(all, func(a, b *episode) int {
		return cmp.Or(b.date.Compare(a.date), cmp.Compare(c.Files[b.files[0]].Episode, c.Files[a.files[0]].Episode))
	})
	if c.Last > 0 && !c.Own {
		all = all[:min(c.Last, len(all))]
	}
	for i, e := range all {
		e.age = i
	}
	return all
}

func (c *Channel) class() int {
	switch {
	case c.Own:
		return 0
	case c.Carried:
		return 2
	}
	return 1
}

// Plan sets Kept on the files to keep. Room goes to what is published here, then
// to subscriptions by priority, then to what is carried. Among equals every
// channel gets its newest episode before any gets a second, in the order given.
// A quota of 0 is no limit. Plan returns the bytes left of the quota, or without one, of carry.
func Plan(channels []*Channel, quota, carry int64) (left int64) {
	limited := quota > 0
	var all []*episode
	for _, c := range channels {
		all = append(all, c.episodes()...)
	}
	slices.SortStableFunc(all, func(a, b *episode) int {
		return cmp.Or(cmp.Compare(a.channel.class(), b.channel.class()), cmp.Compare(b.channel.Priority, a.channel.Priority), cmp.Compare(a.age, b.age))
	})
	quota = cmp.Or(quota, math.MaxInt64)
	for _, e := range all {
		c := e.channel
		if !c.Own && (e.size > quota || c.Carried && e.size > carry) {
			c.OverQuota += len(e.files)
			for _, i := range e.files {
				c.Files[i].OverQuota = true
			}
			continue
		}
		quota -= e.size
		if c.Carried {
			carry -= e.size
		}
		for _, i := range e.files {
			c.Files[i].Kept = true
		}
	}
	if limited {
		return max(quota, 0)
	}
	return carry
}
