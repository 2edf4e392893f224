package tcp

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/radio"
)

const (
	// A record is two bytes and a frame. The top bit marks a unicast, and the
	// others are the length. An empty record only shows that the sender is there.
	headerSize = 2
	unicastBit = 1 << 15
	maxFrame   = unicastBit - 1

	// maxQueued bytes wait for one connection. Newer frames are dropped whole,
	// and asked for again.
	maxQueued = 1 << 20
	// After deadTime of silence a connection is given up. TCP itself would wait for minutes.
	pulseTime = 2 * time.Second
	deadTime  = 5 * pulseTime
	// maxBatch frames are delivered together.
	maxBatch = 256
)

var errNotAdmitted = errors.New("the first frame was refused")

type connection struct {
	conn     net.Conn
	peer     radio.Addr
	admitted atomic.Bool
	filled   chan struct{} // there is something to write
	drained  chan struct{} // there is room again

	mu      sync.Mutex
	queued  []byte
	stalled bool // Send has waited for room in vain, and will not again until there is some
}

func newConnection(conn net.Conn) *connection {
	return &connection{conn: conn, peer: radio.Addr(conn.RemoteAddr().String()), filled: make(chan struct{}, 1), drained: make(chan struct{}, 1)}
}

func (c *connection) hangUp() { _ = c.conn.Close() } // whatever is lost is asked for again

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// queue waits for room until the deadline.
func (c *connection) queue(f radio.Frame, deadline time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.queued) >= maxQueued {
		c.stalled = c.stalled || !time.Now().Before(deadline)
		if c.stalled {
			return fmt.Errorf("%s is not keeping up", c.peer)
		}
		c.mu.Unlock()
		signal(c.filled)
		select {
		case <-c.drained:
		case <-time.After(time.Until(deadline)):
		}
		c.mu.Lock()
	}
	header := uint16(len(f.Data))
	if f.Peer != radio.Broadcast {
		header |= unicastBit
	}
	c.queued = append(binary.BigEndian.AppendUint16(c.queued, header), f.Data...)
	return nil
}

func (c *connection) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.queued) > 0 {
		signal(c.filled)
	}
}

// serve returns why the connection ended.
func (c *connection) serve(ctx context.Context, admit func([]byte) bool, deliver func([]radio.Frame)) error {
	ctx, cancel := context.WithCancel(ctx)
	var writing sync.WaitGroup
	defer writing.Wait()
	defer cancel()
	context.AfterFunc(ctx, c.hangUp)
	defer c.hangUp()
	writing.Go(func() { c.write(ctx) })
	err := c.read(admit, deliver)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s hung up; if it keeps doing so, check that both ends have the same network key", c.peer)
	}
	return err
}

func (c *connection) write(ctx context.Context) {
	defer c.hangUp()
	pulse := time.NewTicker(pulseTime)
	defer pulse.Stop()
	var records []byte
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.filled:
		case <-pulse.C:
		}
		c.mu.Lock()
		records, c.queued, c.stalled = c.queued, records[:0], false
		c.mu.Unlock()
		signal(c.drained)
		if !c.admitted.Load() {
			continue
		}
		if len(records) == 0 {
			records = append(records, 0, 0)
		}
		if _, err := c.conn.Write(records); err != nil {
			return
		}
	}
}

func (c *connection) read(admit func([]byte) bool, deliver func([]radio.Frame)) error {
	in := bufio.NewReaderSize(c.conn, 2*(headerSize+maxFrame))
	for first := true; ; first = false {
		if first || c.admitted.Load() { // pulses alone keep no stranger's place
			if err := c.conn.SetReadDeadline(time.Now().Add(deadTime)); err != nil {
				return err
			}
		}
		batch, err := c.readBatch(in)
		if err != nil {
			return err
		}
		if len(batch) == 0 {
			continue
		}
		if !c.admitted.Load() && admit != nil && !admit(batch[0].Data) {
			return errNotAdmitted
		}
		c.admitted.Store(true)
		deliver(batch)
	}
}

// readBatch waits for one record, and takes those that have come whole with it.
func (c *connection) readBatch(in *bufio.Reader) (batch []radio.Frame, err error) {
	header, err := in.Peek(headerSize)
	if err == nil {
		_, err = in.Peek(recordSize(header))
	}
	if err != nil {
		return nil, err
	}
	waiting, _ := in.Peek(in.Buffered()) // neither this nor Discard reads, so neither fails
	size, now := 0, time.Now()
	for n := 0; n < maxBatch && size+headerSize <= len(waiting) && size+recordSize(waiting[size:]) <= len(waiting); n++ {
		size += recordSize(waiting[size:])
	}
	for slab := append([]byte(nil), waiting[:size]...); len(slab) > 0; slab = slab[recordSize(slab):] {
		if end := recordSize(slab); end > headerSize {
			unicast := binary.BigEndian.Uint16(slab)&unicastBit != 0
			batch = append(batch, radio.Frame{Data: slab[headerSize:end:end], Peer: c.peer, Unicast: unicast, At: now})
		}
	}
	_, _ = in.Discard(size)
	return batch, nil
}

func recordSize(header []byte) int { return headerSize + int(binary.BigEndian.Uint16(header)&maxFrame) }
