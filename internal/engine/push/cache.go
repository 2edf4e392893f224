package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// cacheBytes bounds the chunks that are read ahead, or may soon need a top-up. The oldest chunk is
	// dropped first, and is read again if it is needed after all.
	cacheBytes = 16 << 20
	// readAgain is how long a read may take before it is taken to be lost.
	readAgain = time.Second
)

type loaded struct {
	offer   *offer
	chunk   messages.ChunkIndex
	data    []byte // nil while it is being read
	askedAt time.Time
}

type cache struct {
	order []*loaded
	bytes int
}

// load returns a chunk's bytes, or asks for them and returns nil.
func (q *Queue) load(now time.Time, o *offer, chunk messages.ChunkIndex) []byte {
	l := o.chunks[chunk]
	if l == nil {
		l = &loaded{offer: o, chunk: chunk}
		o.chunks[chunk] = l
	}
	if l.data == nil && now.Sub(l.askedAt) > readAgain {
		l.askedAt = now
		q.out.Reads = append(q.out.Reads, Read{o.tag, chunk})
	}
	return l.data
}

// Loaded answers Effects.Reads, and takes over data, which is nil if the chunk could not be read.
func (q *Queue) Loaded(r Read, data []byte) {
	o := q.offers[r.Content]
	if o == nil || o.chunks[r.Chunk] == nil || o.chunks[r.Chunk].data != nil {
		return
	}
	if len(data) != o.content.Len(r.Chunk) {
		delete(o.chunks, r.Chunk)
		o.tally.SetHas(r.Chunk, false)
		for _, j := range o.jobs {
			if j.chunk == r.Chunk {
				j.cancel()
			}
		}
		return
	}
	c, l := &q.cache, o.chunks[r.Chunk]
	l.data, c.order, c.bytes = data, append(c.order, l), c.bytes+len(data)
	// The cache grows with the number of askers, since a crowd asks for top-ups of a chunk for longer.
	for c.bytes > min(q.plannedBytes+(2+len(q.askers))*max(q.pacer.Ahead(), len(data)), cacheBytes) {
		old := c.order[0]
		c.order[0], c.order = nil, c.order[1:]
		c.release(old)
	}
}

func (c *cache) release(l *loaded) {
	c.bytes -= len(l.data)
	releaseChunk(l.data)
	l.data = nil
	delete(l.offer.chunks, l.chunk)
}

func (c *cache) drop(o *offer) {
	for _, l := range o.chunks {
		c.release(l)
	}
}

// sweep lets go of the entries of closed contents.
func (c *cache) sweep() {
	c.order = slices.DeleteFunc(c.order, func(l *loaded) bool { return l.data == nil })
}
