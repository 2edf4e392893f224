package discover

import (
	"slices"
	"time"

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
	entries  map[messages.Digest]synced
	order    []messages.Digest
	outgrown []messages.Digest
}

type synced struct {
	until time.Time
	doubt time.Duration
}

func (c *cache) has(now time.Time, digest messages.Digest) bool {
	e, ok := c.entries[digest]
	return ok && now.Before(e.until) || slices.Contains(c.outgrown, digest)
}

func (c *cache) add(now time.Time, digest messages.Digest, certain bool) {
	e, ok := c.entries[digest]
	if !ok {
		if c.entries == nil {
			c.entries = map[messages.Digest]synced{}
		}
		if len(c.order) == maxSynced {
			delete(c.entries, c.order[0])
			c.order = c.order[1:]
		}
		c.order = append(c.order, digest)
	}
	// Even a certain one ends: the neighbor may have dropped a channel during the search, and taken it up again.
	if e.doubt = min(max(2*e.doubt, firstDoubt), maxDoubt); certain {
		e.doubt = maxDoubt
	}
	e.until = now.Add(e.doubt)
	c.entries[digest] = e
}

func (c *cache) outgrow(digest messages.Digest) {
	if len(c.outgrown) == maxOutgrown {
		c.outgrown = c.outgrown[1:]
	}
	c.outgrown = append(c.outgrown, digest)
}
