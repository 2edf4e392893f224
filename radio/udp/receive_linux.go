package udp

import (
	"bytes"
	"slices"
	"time"

	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/sockio"
)

// readSlots packets, each perhaps a run of frames, are read from a socket at once.
const readSlots = 32

// A run is equally long frames from one origin, of which the last may be shorter.
type run struct {
	radio.Frame // with the Data of them all
	frameSize   int
}

func (r run) frames() int { return (len(r.Data) + r.frameSize - 1) / r.frameSize }

func (s *linuxSockets) receive(deliver func([]radio.Frame)) {
	shared, own := sockio.NewInbox[rawAddress](s.shared, readSlots), sockio.NewInbox[rawAddress](s.own, readSlots)
	origins, coalescer := newOrigins(s.link, s.ownAddress), sockio.NewCoalescer(s.buffer)
	var runs []run
	var parts [][]byte
	for isOpen := true; isOpen; {
		runs = runs[:0]
		now, frames, size, isBehind := time.Now(), 0, 0, false
		for _, in := range [...]*sockio.Inbox[rawAddress]{shared, own} {
			packets, dropped := in.Read()
			s.drops.Add(dropped)
			isBehind = isBehind || len(packets) == readSlots
			for _, p := range packets {
				r := run{radio.Frame{Data: p.Data, Unicast: in == own, At: p.At}, p.FrameSize}
				// Our own broadcasts count, or each would wake the reader.
				frames, size = frames+r.frames(), size+len(r.Data)
				if peer, ok := origins.name(fromRaw(p.From)); ok && len(r.Data) > 0 {
					r.Peer = peer
					coalescer.Hear(now, peer)
					runs = append(runs, r)
				}
			}
		}
		if len(runs) > 0 {
			var batch []radio.Frame
			batch, parts = copyOut(runs, parts[:0])
			deliver(batch)
		}
		isOpen = s.waiter.Wait(isBehind, coalescer.Nap(now, frames, size))
	}
}

// copyOut puts runs in order of arrival and moves their frames into one slab of
// just their size, which the node may keep. parts is scratch space.
func copyOut(runs []run, parts [][]byte) ([]radio.Frame, [][]byte) {
	slices.SortStableFunc(runs, func(a, b run) int { return a.At.Compare(b.At) })
	count := 0
	for _, r := range runs {
		parts, count = append(parts, r.Data), count+r.frames()
	}
	slab := bytes.Join(parts, nil) // unlike make, it does not clear the memory first
	batch := make([]radio.Frame, 0, count)
	for _, r := range runs {
		size := len(r.Data)
		for r.Data = range slices.Chunk(slab[:size], r.frameSize) {
			batch = append(batch, r.Frame)
		}
		slab = slab[size:]
	}
	return batch, parts
}
