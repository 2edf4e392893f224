package push

import "sync"

// These pools reuse the buffers of chunks and frames. Without them, sending a file would make twice
// its size in garbage, in memory that is never in the CPU's cache.
var chunkBuffers, frameBuffers sync.Pool

// ChunkBuffer returns an empty buffer to read a chunk into, for Loaded.
func ChunkBuffer() []byte {
	if b, ok := chunkBuffers.Get().(*[]byte); ok {
		return (*b)[:0]
	}
	return nil
}

func releaseChunk(b []byte) {
	const worthKeeping = 16 << 10
	if cap(b) >= worthKeeping {
		chunkBuffers.Put(&b)
	}
}

// frameBuffer holds as many frames as a driver joins in one call.
type frameBuffer [64 << 10]byte

func (q *Queue) newFrameBuffer() []byte {
	b, ok := frameBuffers.Get().(*frameBuffer)
	if !ok {
		b = new(frameBuffer)
	}
	q.out.buffers = append(q.out.buffers, b)
	return b[:0]
}

// Release lets the memory of e's frames be used again, once they have been sent.
func (e Effects) Release() {
	for _, b := range e.buffers {
		frameBuffers.Put(b)
	}
}
