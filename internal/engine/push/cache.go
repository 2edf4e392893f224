package push

import (
	"slices"
	"sync"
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

// chunkBuffers are reused. Otherwise sending a file would make its size in garbage.
var chunkBuffers sync.Pool

// ChunkBuffer returns an empty buffer to read a chunk into, for Loaded.
func ChunkBuffer() []byte {
	if b, ok := chunkBuffers.Get().(*[]byte); ok {
		return (*b)[:0]
	}
	return nil
}

type loaded struct {
	offer   *offer
	chunk   messages.ChunkIndex
	data    []byte // nil while it is being read
	askedAt time.Time
}

// cache holds the chunks being sent.
type cache struct {
	*common
	order []*loaded
	bytes int
}

// load returns a chunk's bytes, or asks for them and returns nil.
func (c *cache) load(now time.Time, o *offer, chunk messages.ChunkIndex) []byte {
	l := o.chunks[chunk]
	if l == nil {
		l = &loaded{offer: o, chunk: chunk}
		o.chunks[chunk] = l
	}
	if l.data == nil && now.Sub(l.askedAt) > readAgain {
		l.askedAt = now
		c.out.Reads = append(c.out.Reads, Read{o.tag, chunk})
	}
	return l.data
}

// loaded keeps a chunk that was asked for, and drops old ones beyond limit bytes.
func (c *cache) loaded(o *offer, chunk messages.ChunkIndex, data []byte, limit int) {
	l := o.chunks[chunk]
	if l == nil || l.data != nil {
		return
	}
	if len(data) != o.content.Len(chunk) {
		delete(o.chunks, chunk)
		o.tally.SetHas(chunk, false)
		for _, j := range o.jobs {
			if j.chunk == chunk {
				j.cancel()
			}
		}
		return
	}
	l.data, c.order, c.bytes = data, append(c.order, l), c.bytes+len(data)
	for c.bytes > min(limit, cacheBytes) {
		old := c.order[0]
		c.order[0], c.order = nil, c.order[1:]
		c.release(old)
	}
}

func (c *cache) release(l *loaded) {
	const worthKeeping = 16 << 10
	if data := l.data; cap(data) >= worthKeeping {
		chunkBuffers.Put(&data)
	}
	c.bytes -= len(l.data)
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
