package connlimit

import (
	"cmp"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// minStall gives a client time to send its request, and protects downloads that are moving.
	minStall = 100 * time.Millisecond
	// maxWait is how long a newcomer waits for such a stall. Then a shorter one will do.
	maxWait  = time.Second
	roomPoll = 5 * time.Millisecond
	// sendBuffer replaces the kernel's own limit of several megabytes, which the server
	// would have to fill for each client before it noticed that the client is not reading.
	sendBuffer = 128 << 10
	// maxStalledBytes bounds the large answers, such as lists of files, that have not moved for memoryStall.
	maxStalledBytes = 32 << 20
	memoryStall     = time.Second
)

// A listener decides which connections are cut off.
type listener struct {
	net.Listener
	limit    int
	closed   atomic.Bool
	watching atomic.Bool // trimMemory is due to run

	mu    sync.Mutex
	conns map[*conn]bool
	hosts map[string]int // connections from each
}

func newListener(from net.Listener, limit int) *listener {
	return &listener{Listener: from, limit: limit, conns: map[*conn]bool{}, hosts: map[string]int{}}
}

// Accept waits only while the server is at work on every connection.
func (l *listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: accepted, owner: l}
	if tcp, ok := accepted.(*net.TCPConn); ok {
		c.host, _, _ = net.SplitHostPort(tcp.RemoteAddr().String())
		_ = tcp.SetWriteBuffer(sendBuffer) // without it, a stall only shows later
	}
	for start := time.Now(); !l.add(c); {
		switch victim := l.victim(time.Since(start) > maxWait); {
		case l.closed.Load():
			_ = accepted.Close()
			return nil, net.ErrClosed
		case victim != nil:
			victim.evict()
		default:
			time.Sleep(roomPoll)
		}
	}
	return c, nil
}

func (l *listener) Close() error {
	l.closed.Store(true)
	return l.Listener.Close()
}

// add reports whether there was room for c.
func (l *listener) add(c *conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.conns) >= l.limit {
		return false
	}
	c.since = time.Now()
	l.conns[c] = true
	l.hosts[c.host]++
	return true
}

func (l *listener) remove(c *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.conns[c] {
		return
	}
	delete(l.conns, c)
	l.hosts[c.host]--
	if l.hosts[c.host] == 0 {
		delete(l.hosts, c.host)
	}
}

// victim returns the connection to cut off, or nil to wait a little.
func (l *listener) victim(urgent bool) *conn {
	stalls := l.stalls()
	idle := 0
	for _, s := range stalls {
		idle += s.rank()
	}
	for _, s := range stalls {
		if s.length >= minStall || urgent {
			return s.conn
		}
		// A flood of new connections must not push out a paused player while they are too
		// young to be judged. Half the places are enough to work through such a flood.
		if s.idle && idle >= l.limit/2 {
			return nil
		}
	}
	return nil
}

// stalls returns the stalls in the order in which to cut them off: those of the host
// with the most connections, then idle ones, then the longest.
func (l *listener) stalls() []stall {
	l.mu.Lock()
	defer l.mu.Unlock()
	var found []stall
	now := time.Now()
	for c := range l.conns {
		if s, ok := c.stalled(now); ok {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, func(a, b stall) int {
		return cmp.Or(cmp.Compare(l.hosts[b.conn.host], l.hosts[a.conn.host]), cmp.Compare(b.rank(), a.rank()), cmp.Compare(b.length, a.length))
	})
	return found
}

func (s stall) rank() int {
	if s.idle {
		return 1
	}
	return 0
}

// watchMemory has trimMemory run soon. There is no steady timer, so that an idle node sleeps.
func (l *listener) watchMemory() {
	if l.watching.CompareAndSwap(false, true) {
		time.AfterFunc(memoryStall, l.trimMemory)
	}
}

// trimMemory cuts off stalled clients until their answers fit in maxStalledBytes. One may
// always stay, however large its answer.
func (l *listener) trimMemory() {
	l.watching.Store(false)
	total := 0
	for _, s := range slices.Backward(l.stalls()) {
		switch {
		case s.memory <= writePiece:
		case s.length < memoryStall:
			l.watchMemory()
		case total > 0 && total+s.memory > maxStalledBytes:
			s.conn.evict()
		default:
			total += s.memory
		}
	}
}
