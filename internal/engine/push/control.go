package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// maxControl bounds the frames without blocks that wait on a rate cap. The oldest frame is dropped,
// since a later one has repeated whatever it said.
const maxControl = 256

// An outgoing is one frame of anything but blocks.
type outgoing struct {
	to       *neighbor // nil: by broadcast
	messages []messages.Message
}

// A Way says how to send a message that is meant for one neighbor.
type Way int

// The ways.
const (
	Broadcast Way = iota
	Unicast
	Cheapest // unicast if that works and costs less than letting everyone overhear
)

// Say queues messages ahead of all blocks, in as few frames as hold them in order.
func (q *Queue) Say(now time.Time, id messages.SenderID, way Way, said []messages.Message) {
	to := q.neighbors[id]
	if to != nil && (q.crowd <= fewNeighbors && len(said) > 0 && opensWay(said) || way == Unicast && !to.address.answered) {
		q.probeSoon(now, to)
	}
	if to == nil || way == Broadcast || !to.address.answered || way == Cheapest &&
		!(q.unicastPays(now, max(q.crowd, 1), q.unicastCost(to), takeGain) && q.confirmed(now, to)) {
		to = nil
	}
	frame, room := outgoing{to: to}, q.room()
	for _, m := range said {
		if r, ok := m.(*messages.Report); ok {
			r.Window = min(q.pacer.Window(), messages.MaxWindow)
		}
		n := messages.Len(m)
		if n > room && len(frame.messages) > 0 {
			q.queueControl(frame)
			frame, room = outgoing{to: to}, q.room()
		}
		frame.messages, room = append(frame.messages, m), room-n
	}
	if len(frame.messages) > 0 {
		q.queueControl(frame)
	}
}

// opensWay reports whether much traffic is likely to follow the messages in said. If so, even a
// receiver probes its neighbor, since either side's probe completes ARP for both.
func opensWay(said []messages.Message) bool {
	const many = 8
	switch m := said[0].(type) {
	case *messages.Filters:
		return m.Frames > 1
	case *messages.Report:
		return len(m.Runs) > 0
	}
	return len(said) > many
}

func (q *Queue) queueControl(frame outgoing) {
	if len(q.control) == maxControl {
		q.control = q.control[1:]
	}
	q.control = append(q.control, frame)
}

func (q *Queue) decline(to messages.SenderID, tag messages.ContentTag) {
	const lackOverhead = 1 + 2 + 4
	i := slices.IndexFunc(q.lacks, func(l *messages.Lack) bool {
		return l.To == to && lackOverhead+8*(len(l.Contents)+1) <= q.room()
	})
	if i < 0 {
		i, q.lacks = len(q.lacks), append(q.lacks, &messages.Lack{To: to})
	}
	q.lacks[i].Contents = append(q.lacks[i].Contents, tag)
}

func (q *Queue) sendControl(now time.Time) {
	for _, lack := range q.lacks {
		q.Say(now, lack.To, Cheapest, []messages.Message{lack})
	}
	q.lacks = nil
	for len(q.control) > 0 {
		if at := q.pacer.CapAt(); at.After(now) {
			q.wake(at)
			return
		}
		q.emit(now, q.control[0].to, false, q.control[0].messages)
		q.control[0], q.control = outgoing{}, q.control[1:]
	}
}
