// Package traffic is other people's use of a channel in virtual time: a flow that
// behaves as TCP does, and a ping. They measure what passby leaves to others.
package traffic

import (
	"encoding/binary"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
)

// These are Linux's, with CUBIC's decrease.
const (
	segmentBytes = 1448
	ackSize      = 24 // beyond UDP's headers
	firstWindow  = 10
	leastWindow  = 2
	mostWindow   = 2000 // what the receiver's buffer allows
	decrease     = 0.7
	leastTimeout = 200 * time.Millisecond
)

// A Flow sends without end, and obeys loss alone: slow start, additive increase
// and multiplicative decrease. Every second segment is acknowledged. It resends
// nothing, since a new segment costs the air as much.
type Flow struct {
	world  *world.World
	socket *world.Socket
	to     *world.Host

	window, threshold float64
	sent, acked       uint32 // the segments that have been sent, and up to the last one acknowledged
	lost              uint32
	recoverAt         uint32 // losses before this segment belong to the last decrease
	roundTrip         time.Duration
	heardAt           time.Duration
	timeouts          int // in a row
	stopped           bool

	received uint32 // at the receiver
}

// A segment is also its own acknowledgement, which adds how many have arrived.
type segment struct {
	number, received uint32
	sentAt           time.Duration
}

func (s segment) bytes() []byte {
	b := binary.BigEndian.AppendUint32(make([]byte, 0, 16), s.number)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(b, s.received), uint64(s.sentAt))
}

func parseSegment(b []byte) segment {
	return segment{binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:]), time.Duration(binary.BigEndian.Uint64(b[8:]))}
}

// StartFlow starts a flow between two hosts of a channel, with or without Nodes.
func StartFlow(w *world.World, c *world.Channel, from, to *world.Host) *Flow {
	f := &Flow{world: w, to: to, window: firstWindow, threshold: mostWindow, heardAt: w.Elapsed()}
	port := c.NewPort()
	f.socket = c.Listen(from, port, func(_ *world.Host, data []byte) { f.acknowledge(parseSegment(data)) })
	var sink *world.Socket
	var last uint32
	sink = c.Listen(to, port, func(_ *world.Host, data []byte) {
		s := parseSegment(data)
		f.received++
		if f.received%2 == 0 || s.number != last+1 {
			s.received = f.received
			sink.Send(from, ackSize, s.bytes())
		}
		last = s.number
	})
	f.fill()
	f.watch()
	return f
}

// Received returns the bytes that have arrived so far.
func (f *Flow) Received() int64 { return int64(f.received) * segmentBytes }

// Stop sends no more.
func (f *Flow) Stop() { f.stopped = true }

func (f *Flow) fill() {
	for !f.stopped && float64(f.sent-f.acked) < f.window {
		f.sent++
		f.socket.Send(f.to, air.UDPPayload, segment{number: f.sent, sentAt: f.world.Elapsed()}.bytes())
	}
}

func (f *Flow) acknowledge(s segment) {
	now := f.world.Elapsed()
	f.roundTrip, f.heardAt, f.timeouts = now-s.sentAt, now, 0
	if s.number <= f.acked {
		return
	}
	newly, lost := float64(s.number-f.acked), s.number-s.received
	switch {
	case s.number <= f.recoverAt:
	case lost > f.lost:
		f.decrease()
	case f.window < f.threshold:
		f.window = min(f.window+newly, f.threshold)
	default:
		f.window = min(f.window+newly/f.window, mostWindow)
	}
	f.acked, f.lost = s.number, lost
	f.fill()
}

func (f *Flow) decrease() {
	f.window = max(decrease*f.window, leastWindow)
	f.threshold, f.recoverAt = f.window, f.sent
}

// watch starts again slowly if no acknowledgement has come for too long.
func (f *Flow) watch() {
	if f.stopped {
		return
	}
	now := f.world.Elapsed()
	if now-f.heardAt >= f.timeout() {
		if f.timeouts == 0 {
			f.decrease()
		}
		f.window, f.acked, f.heardAt = leastWindow, f.sent, now
		f.recoverAt = f.sent + leastWindow // their acknowledgement reports the losses that led here
		f.timeouts++
		f.fill()
	}
	f.world.AfterFunc(f.heardAt+f.timeout()-now, f.watch)
}

func (f *Flow) timeout() time.Duration {
	const mostDoublings = 6
	return (leastTimeout + 2*f.roundTrip) << min(f.timeouts, mostDoublings)
}
