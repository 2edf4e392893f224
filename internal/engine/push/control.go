package push

import (
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// maxControl bounds the frames without blocks that wait on a rate cap. The oldest frame is dropped,
// since a later one has repeated whatever it said.
const maxControl = 256

// A Way says how to send a message that is meant for one neighbor.
type Way int

// The ways.
const (
	Broadcast Way = iota
	Unicast
	Cheapest // unicast if that works and costs less than letting everyone overhear
)

// An outgoing is one frame of anything but blocks.
type outgoing struct {
	to       *neighbor // nil: by broadcast
	messages []messages.Message
}

// control is what waits to go ahead of all blocks.
type control struct {
	frames []outgoing
	lacks  []*messages.Lack // gathered into frames when the next are sent
	// waiting has the certificates that have been broadcast, and when each will have left the air.
	waiting map[messages.Record]time.Time
	room    int // for the messages of one frame
}

func (c *control) add(frame outgoing) {
	if len(c.frames) == maxControl {
		c.frames = c.frames[1:]
	}
	c.frames = append(c.frames, frame)
}

func (c *control) take(i int) outgoing {
	frame := c.frames[i]
	c.frames = slices.Delete(c.frames, i, i+1)
	return frame
}

// unsaid returns said without the certificates that still wait to be broadcast, and records that the rest
// will have gone by the time goneAt gives for so many bytes. On slow air, a whole crowd asks for the same
// certificates before it hears the first answer.
func (c *control) unsaid(now time.Time, said []messages.Message, goneAt func(bytes int) time.Time) (rest []messages.Message) {
	maps.DeleteFunc(c.waiting, func(_ messages.Record, at time.Time) bool { return !at.After(now) })
	bytes := 0
	for _, m := range said {
		if cert, ok := m.(*messages.Certificate); ok {
			record := cert.Record()
			if _, waits := c.waiting[record]; waits {
				continue
			}
			if len(c.waiting) < maxControl {
				c.waiting[record] = goneAt(bytes)
			}
			bytes += messages.Len(m)
		}
		rest = append(rest, m)
	}
	return rest
}

// decline tells a neighbor that this node has nothing of what it asked for.
func (c *control) decline(to messages.SenderID, tag messages.ContentTag) {
	const lackOverhead = 1 + 2 + 4
	i := slices.IndexFunc(c.lacks, func(l *messages.Lack) bool {
		return l.To == to && lackOverhead+8*(len(l.Contents)+1) <= c.room
	})
	if i < 0 {
		i, c.lacks = len(c.lacks), append(c.lacks, &messages.Lack{To: to})
	}
	c.lacks[i].Contents = append(c.lacks[i].Contents, tag)
}
