package storage

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/passby-net/passby/messages"
)

// A Reader reads a content's bytes, with one chunk in memory. A chunk that is
// not held gives an error that wraps ErrNotFound, so the verified parts of an
// unfinished file can be read. Only ReadAt is safe for concurrent use.
type Reader struct {
	s       *Store
	content messages.Content
	tag     messages.ContentTag
	offset  int64
	last    atomic.Pointer[readChunk]
}

type readChunk struct {
	index messages.ChunkIndex
	data  []byte
}

// Open returns a Reader at the start of c. It holds nothing, and needs no closing.
func (s *Store) Open(c messages.Content) *Reader { return &Reader{s: s, content: c, tag: c.Tag()} }

// from returns the bytes from offset to the end of its chunk.
func (r *Reader) from(offset int64) ([]byte, error) {
	if offset >= r.content.Size {
		return nil, io.EOF
	}
	if err := r.content.Check(); err != nil {
		return nil, fmt.Errorf("offset %d: %w", offset, ErrNotFound)
	}
	last := r.last.Load()
	size := int64(r.content.ChunkSize)
	if i := messages.ChunkIndex(offset / size); last == nil || last.index != i {
		data, err := r.s.chunk(r.tag, &r.content, i, r.s.kv.get)
		if err != nil {
			return nil, fmt.Errorf("offset %d: %w", offset, err)
		}
		last = &readChunk{i, data}
		r.last.Store(last)
	}
	return last.data[offset%size:], nil
}

// ReadAt implements io.ReaderAt.
func (r *Reader) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, fmt.Errorf("offset %d is before the start of the file", offset)
	}
	for n < len(p) {
		data, err := r.from(offset + int64(n))
		if err != nil {
			return n, err
		}
		n += copy(p[n:], data)
	}
	return n, nil
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	data, err := r.from(r.offset)
	n := copy(p, data)
	r.offset += int64(n)
	return n, err
}

// Seek implements io.Seeker.
func (r *Reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		offset += r.content.Size
	default:
		return 0, errors.New("seek: unknown whence")
	}
	if offset < 0 {
		return 0, fmt.Errorf("offset %d is before the start of the file", offset)
	}
	r.offset = offset
	return offset, nil
}

// WriteTo implements io.WriterTo.
func (r *Reader) WriteTo(w io.Writer) (written int64, err error) {
	for r.offset < r.content.Size {
		data, err := r.from(r.offset)
		if err != nil {
			return written, err
		}
		n, err := w.Write(data)
		r.offset += int64(n)
		written += int64(n)
		if err != nil {
			return written, err
		}
		if n < len(data) {
			return written, io.ErrShortWrite
		}
	}
	return written, nil
}
