package push

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/framing"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	ms     = time.Millisecond
	mtu    = 1400
	holder = messages.SenderID(1000)
)

// A cell is a Queue whose store holds one content, on FIFO air with some receivers. Their feedback takes
// no airtime, and is never lost.
type cell struct {
	*Queue
	t                  *testing.T
	rand               *rand.Rand
	now, freeAt        time.Time
	broadcast, unicast time.Duration // the airtime of a full frame; without unicast, 0
	content            messages.Content
	receivers          []*receiver
	air                []transmission
	blocks             []transmission // all that were sent with blocks
}

type transmission struct {
	messages.Frame
	to     radio.Addr
	endsAt time.Time
}

func (tx transmission) block() *messages.Block {
	b, _ := tx.Messages[0].(*messages.Block)
	return b
}

type receiver struct {
	id       messages.SenderID
	loss     float64
	feedback pace.Feedback
	held     map[messages.ChunkIndex][]messages.BlockIndex
	doneAt   time.Time
}

func (r *receiver) addr() radio.Addr { return radio.Addr(r.id.String()) }

func newCell(t *testing.T, settings config.Config, chunks int, broadcast, unicast time.Duration) *cell {
	const chunkSize = 128 << 10 // one stripe
	c := &cell{t: t, rand: rand.New(rand.NewPCG(1, 1)), now: time.Unix(1e9, 0), broadcast: broadcast, unicast: unicast}
	c.content = messages.Content{Size: int64(chunks) * chunkSize, ChunkSize: chunkSize}
	c.Queue = New(holder, radio.Info{MTU: mtu, Unicast: unicast > 0}, settings, rand.New(rand.NewPCG(2, 2)))
	return c
}

// join adds receivers with the given losses, which ask for the whole content.
func (c *cell) join(losses ...float64) {
	c.SetCrowd(len(c.receivers) + len(losses))
	for _, loss := range losses {
		r := &receiver{id: messages.SenderID(len(c.receivers) + 1), loss: loss, held: map[messages.ChunkIndex][]messages.BlockIndex{}}
		c.receivers = append(c.receivers, r)
		c.report(r)
	}
}

// cut returns the size and number of a chunk's data blocks.
func (c *cell) cut(chunk messages.ChunkIndex) (size, count int) {
	layout := repair.Cut(c.content.Len(chunk), framing.BlockSize(mtu, true))
	_, count = layout.Stripe(0)
	return layout.BlockSize, count
}

func (c *cell) contentBlocks() (sum int) {
	for chunk := range c.content.Chunks() {
		_, count := c.cut(chunk)
		sum += count
	}
	return sum
}

func (c *cell) needs(r *receiver) *messages.Needs {
	m := &messages.Needs{Content: c.content.Tag(), Scope: messages.ScopeAll}
	for chunk := range c.content.Chunks() {
		size, count := c.cut(chunk)
		if held := r.held[chunk]; len(held) == 0 {
			m.Chunks.Gaps = append(m.Chunks.Gaps, messages.Gap{Start: int(chunk), Len: 1})
		} else if len(held) < count {
			s := messages.Begun{Chunk: chunk, BlockSize: size, Lack: count - len(held), Next: int(slices.Max(held)) + 1}
			for i := range count {
				if !slices.Contains(held, messages.BlockIndex(i)) {
					s.Missing.Gaps = append(s.Missing.Gaps, messages.Gap{Start: i, Len: 1})
				}
			}
			m.Begun = append(m.Begun, s)
		}
	}
	return m
}

func (c *cell) hear(r *receiver, said ...messages.Message) {
	c.Heard(c.now, radio.Frame{Peer: r.addr(), Unicast: c.unicast > 0, At: c.now}, messages.Frame{Sender: r.id, Messages: said})
}

func (c *cell) report(r *receiver) {
	report, needs := r.feedback.Report(c.now, holder), c.needs(r)
	report.Room = 4096
	c.hear(r, &report, needs)
	if isCancel(needs) && r.doneAt.IsZero() {
		r.doneAt = c.now
	}
}

// fill plays the store, and returns the frames that the queue sends now.
func (c *cell) fill() (sent []transmission) {
	for {
		out := c.Fill(c.now)
		for _, raw := range out.Frames {
			f, err := messages.ParseFrame(raw.Data)
			if err != nil || len(raw.Data) > mtu {
				c.t.Fatalf("a frame of %d bytes: %v", len(raw.Data), err)
			}
			airtime := c.broadcast
			if raw.Peer != radio.Broadcast {
				airtime = c.unicast
			}
			c.freeAt = c.now.Add(max(c.freeAt.Sub(c.now), 0) + airtime*time.Duration(len(raw.Data))/mtu)
			tx := transmission{f, raw.Peer, c.freeAt}
			sent, c.air = append(sent, tx), append(c.air, tx)
			if tx.block() != nil {
				c.blocks = append(c.blocks, tx)
			}
		}
		for _, tag := range out.Opens {
			var have *bitset.BitSet
			if tag == c.content.Tag() {
				have = bitset.New(uint(c.content.Chunks())).SetAll()
			}
			c.Opened(c.now, tag, c.content, have)
		}
		for _, read := range out.Reads {
			c.Loaded(read, make([]byte, c.content.Len(read.Chunk)))
		}
		if len(out.Opens)+len(out.Reads) == 0 {
			return sent
		}
	}
}

func (c *cell) deliver(r *receiver, tx transmission) {
	if tx.to != radio.Broadcast && tx.to != r.addr() || c.rand.Float64() < r.loss {
		return
	}
	a := pace.Arrival{At: tx.endsAt, Seq: tx.Seq, Unicast: tx.to != radio.Broadcast}
	for _, m := range tx.Messages {
		switch m := m.(type) {
		case *messages.Block:
			a.Blocks = true
			if !slices.Contains(r.held[m.Chunk], m.Index) {
				r.held[m.Chunk] = append(r.held[m.Chunk], m.Index)
			}
		case *messages.Advice:
			a.Advice = m
		case *messages.Probe:
			c.hear(r, &messages.Probe{Reply: true, Token: m.Token})
		}
	}
	r.feedback.Arrived(c.now, []pace.Arrival{a})
}

func (c *cell) run(d time.Duration) {
	for end := c.now.Add(d); c.now.Before(end); c.now = c.now.Add(ms / 2) {
		for ; len(c.air) > 0 && !c.air[0].endsAt.After(c.now); c.air = c.air[1:] {
			for _, r := range c.receivers {
				c.deliver(r, c.air[0])
			}
		}
		for _, r := range c.receivers {
			if due, _, _ := r.feedback.Due(c.now, len(c.receivers), c.rand); due && r.doneAt.IsZero() {
				c.report(r)
			}
		}
		c.fill()
	}
}

// finish runs until the given receivers have the content, and returns how long that took.
func (c *cell) finish(receivers ...*receiver) time.Duration {
	c.t.Helper()
	began := c.now
	for slices.ContainsFunc(receivers, func(r *receiver) bool { return r.doneAt.IsZero() }) {
		if c.now.Sub(began) > time.Minute {
			c.t.Fatalf("unfinished after a minute and %d frames of blocks", len(c.blocks))
		}
		c.run(ms)
	}
	return c.now.Sub(began)
}

// sentTo counts the frames of blocks that went to an address.
func (c *cell) sentTo(to radio.Addr) (count int) {
	for _, tx := range c.blocks {
		if tx.to == to {
			count++
		}
	}
	return count
}

// turns counts how often frames of blocks changed their destination.
func (c *cell) turns() (count int) {
	for i, tx := range c.blocks[1:] {
		if tx.to != c.blocks[i].to {
			count++
		}
	}
	return count
}
