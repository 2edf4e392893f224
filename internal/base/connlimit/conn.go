package connlimit

import (
	"net"
	"sync"
	"time"
)

// writePiece is how much of a large write must go out to count as progress.
const writePiece = 64 << 10

// A state is what the server is doing on one connection.
type state struct {
	active      bool // a request's header has come, and its answer is not finished
	bodyPending bool // the request's body has not all been read
	endless     bool
	writing     int // the size of the write under way
	held        int // see Holds
}

// A conn knows whether the server is waiting for its client, and since when.
type conn struct {
	net.Conn
	owner *listener
	host  string

	mu sync.Mutex
	state
	reading bool
	since   time.Time // of the last progress
}

func (c *conn) update(change func(*state)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.state)
	c.since = time.Now()
}

func (c *conn) Read(p []byte) (int, error) {
	c.setReading(true)
	defer c.setReading(false)
	return c.Conn.Read(p)
}

func (c *conn) setReading(reading bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reading = reading
	if c.bodyPending { // a header that drips in makes no progress
		c.since = time.Now()
	}
}

func (c *conn) Write(p []byte) (written int, err error) {
	defer c.update(func(s *state) { s.writing = 0 })
	for written < len(p) && err == nil {
		var memory, n int
		c.update(func(s *state) { s.writing, memory = len(p), max(len(p), s.held) })
		if memory > writePiece {
			c.owner.watchMemory()
		}
		n, err = c.Conn.Write(p[written:min(len(p), written+writePiece)])
		written += n
	}
	return written, err
}

// CloseWrite lets net/http deliver a refusal before it closes on an unread body.
func (c *conn) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}

func (c *conn) Close() error {
	c.owner.remove(c)
	return c.Conn.Close()
}

// evict resets the connection, so that the kernel drops what is unsent, and no client
// takes the end for that of a whole answer.
func (c *conn) evict() {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // without it, the close is only slower
	}
	_ = c.Close()
}

// A stall is a connection on which the server waits for the client.
type stall struct {
	conn   *conn
	length time.Duration
	idle   bool // no request is under way
	memory int  // of the answer that cannot be sent
}

func (c *conn) stalled(now time.Time) (stall, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := stall{conn: c, length: now.Sub(c.since), idle: !c.active}
	if c.writing > 0 {
		s.memory = max(c.writing, c.held)
	}
	// net/http always has a read pending, to notice a client that leaves.
	return s, !c.active || c.endless || c.writing > 0 || c.reading && c.bodyPending
}
