package discover

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/messages"
)

const (
	maxSynced   = 2048
	maxOutgrown = 64
	// A search that found nothing, yet left a shared channel unequal, may have met
	// a false positive. It is repeated with new salts, ever more rarely.
	firstDoubt = 500 * time.Millisecond
	maxDoubt   = 10 * time.Minute
)

// A cache holds the digests of catalogs that have nothing new. The oldest is
// forgotten first, which costs one more search.
type cache struct {
	entries  recent.Map[messages.Digest, synced]
	outgrown []messages.Digest
}

type synced struct {
	until time.Time
	doubt time.Duration
}

func (c *cache) has(now time.Time, digest messages.Digest) bool {
	return now.Before(c.entries.Get(digest).until) || slices.Contains(c.outgrown, digest)
}

func (c *cache) add(now time.Time, digest messages.Digest, certain bool) {
	e := c.entries.Get(digest)
	// Even a certain one ends: the neighbor may have dropped a channel during the search, and taken it up again.
	e.doubt = min(max(2*e.doubt, firstDoubt), maxDoubt)
	if certain {
		e.doubt = maxDoubt
	}
	e.until = now.Add(e.doubt)
	c.entries.Put(digest, e, maxSynced)
}

func (c *cache) outgrow(digest messages.Digest) {
	if len(c.outgrown) == maxOutgrown {
		c.outgrown = c.outgrown[1:]
	}
	c.outgrown = append(c.outgrown, digest)
}
