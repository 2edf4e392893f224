package actors

// The send path:
//
//  1. radio.go hands the push queue, here, each frame that holds needs or a report.
//  2. Package push merges the needs of all neighbors, and picks the chunks to send next.
//  3. reader.go reads those chunks from the store, which holds only proved ones.
//  4. Package push cuts them into blocks; way says which way each goes, and pace when.
//     Beacons, feedback and discovery arrive here as say messages, and go ahead of all blocks.
//  5. transmitter.go hands the frames to the driver.

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

type (
	// pushHeard is what one batch held for the push queue.
	pushHeard struct {
		frames       []heardFrame
		overheard    []chunkSender
		spoke        []speaker
		broadcasters []messages.SenderID // of blocks; only while the queue is busy
		crowd        int
	}
	heardFrame struct {
		messages.Frame
		raw radio.Frame
	}
	// speaker is the sender of a message of discovery.
	speaker struct {
		id      messages.SenderID
		unicast bool
	}
	chunkSender struct {
		sender  messages.SenderID
		content messages.ContentTag
		chunk   messages.ChunkIndex
	}
	// say asks for messages to be sent. Each group begins a frame.
	say struct {
		to     messages.SenderID
		way    push.Way
		groups [][]messages.Message
	}
	// piggyback gives needs to put on the next blocks.
	piggyback struct {
		needs []*messages.Needs
		until time.Time
	}
	// contentGained says that chunks have been verified.
	contentGained struct {
		tag    messages.ContentTag
		chunks []messages.ChunkIndex
	}
	// contentChanged says that what the store holds of a content must be read again.
	contentChanged messages.ContentTag
)

// pushQueue decides all that goes out on its radio.
type pushQueue struct {
	counters                *counters
	id                      messages.SenderID
	settings                *config.Config
	station                 *station
	reader, writer, janitor *stage.Ref

	queue  *push.Queue
	choked choked
	// servedAt is when the janitor was last told what is being sent.
	servedAt time.Time
}

func (a *pushQueue) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	if a.queue != nil {
		a.queue.SetTempo(a.station.tempo.overheard())
	}
	switch m := m.(type) {
	case stage.Started:
		a.queue = push.New(a.id, a.station.info, *a.settings, c.Rand)
		a.station.beacon.Send(a.choked)
	case stage.Stopping:
		return
	case pushHeard:
		a.queue.SetCrowd(m.crowd)
		for _, f := range m.frames {
			a.queue.Heard(now, f.raw, f.Frame)
		}
		for _, s := range m.spoke {
			a.queue.Spoke(s.id, s.unicast)
		}
		for _, id := range m.broadcasters {
			a.queue.Broadcasts(now, id)
		}
		for _, s := range m.overheard {
			a.queue.Overheard(now, s.sender, s.content, s.chunk)
		}
	case say:
		for _, group := range m.groups {
			a.queue.Say(now, m.to, m.way, group)
		}
	case push.Takers:
		a.queue.Expect(m)
	case piggyback:
		a.queue.Piggyback(m.needs, m.until)
	case visits:
		m.complete(a.queue, a.writer)
		return
	case left:
		a.queue.Left(m.ID)
	case contentGained:
		a.queue.Gained(now, m.tag, m.chunks)
	case contentChanged:
		a.queue.Forget(messages.ContentTag(m))
	case holdings:
		for _, h := range m {
			a.queue.Opened(now, h.tag, h.Content, h.Have)
		}
	case chunksRead:
		for _, r := range m {
			a.queue.Loaded(r.Read, r.data)
		}
	}
	a.apply(c, a.queue.Fill(now))
	a.station.isBusy.Store(a.queue.Busy())
	a.station.tempo.timed.Store(int64(a.queue.FrameTime(now)))
	if a.choked != choked(a.queue.Choked()) {
		a.choked = !a.choked
		a.station.beacon.Send(a.choked)
	}
}

func (a *pushQueue) apply(c *stage.Context, e push.Effects) {
	if len(e.Opens)+len(e.Reads) > 0 {
		a.reader.Send(read{e.Opens, e.Reads, c.Self()})
	}
	c.Wake(e.Wake)
	if len(e.Frames) == 0 {
		return
	}
	bytes, unicasts := 0, 0
	for _, f := range e.Frames {
		bytes += len(f.Data)
		if f.Peer != radio.Broadcast {
			unicasts++
		}
	}
	a.counters.framesSent.Add(int64(len(e.Frames)))
	a.counters.unicastsSent.Add(int64(unicasts))
	a.counters.bytesSent.Add(int64(bytes))
	a.counters.dataBlocksSent.Add(int64(e.Blocks))
	a.counters.repairBlocksSent.Add(int64(e.Repairs))
	a.counters.blockBytesSent.Add(int64(e.BlockBytes))
	a.station.transmitter.Offer(transmit{e})
	if e.BlockBytes > 0 && c.Now().Sub(a.servedAt) >= time.Second {
		a.janitor.Offer(served(a.queue.Serving(a.servedAt)))
		a.servedAt = c.Now()
	}
}
