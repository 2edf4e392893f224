package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// One block in weakEvery goes to weak neighbors while others wait.
	weakEvery = 32
	// lookAhead is how many jobs may be passed over while their chunks are read.
	lookAhead = 4
)

func (q *Queue) room() int { return q.info.MTU - messages.FrameOverhead }

// Piggyback sets the needs that are put on the next blocks, until they are stale.
func (q *Queue) Piggyback(riders []*messages.Needs, until time.Time) {
	q.riders, q.ridersUntil = riders, until
}

func (q *Queue) sendBlocks(now time.Time, probe bool) {
	for ; len(q.control) == 0; probe = false {
		if open, at := q.pacer.Open(now); !open && !probe {
			q.wake(at)
			return
		}
		if len(q.out.Frames) >= maxBatch {
			q.wake(now)
			return
		}
		j, data := q.nextJob(now)
		if j == nil {
			q.trial.left = 0
			q.pacer.Idle()
			return
		}
		q.sendFrame(now, j, data)
	}
}

// sendFrame sends j's next block, and in the same frame any other jobs' blocks that fit and have the
// same destination.
func (q *Queue) sendFrame(now time.Time, j *job, data []byte) {
	const blockOverhead = messages.BlockOverhead - messages.FrameOverhead
	q.pacer.Crowd = !j.unicast && len(q.askers) > 1
	q.pacer.Deciding = !j.unicast && q.deciding(now, j.offer)
	to, first, room := q.route(now, j), j, q.room()
	carried := q.carried[:0]
	for {
		if len(q.blockPool) == len(carried) {
			q.blockPool = append(q.blockPool, new(messages.Block))
		}
		b := q.blockPool[len(carried)]
		*b = messages.Block{Content: j.offer.tag, Chunk: j.chunk, Stripe: j.stripe, Index: j.take()}
		b.Data = j.layout.Block(data, j.stripe, b.Index)
		if len(j.sent) == 2*messages.BlockIndexes {
			j.sent = slices.Delete(j.sent, 0, messages.BlockIndexes)
		}
		j.sent, j.offer.usedAt, j.offer.sentAt = append(j.sent, sentBlock{q.pacer.Next(), b.Index, to}), now, now
		carried, room = append(carried, b), room-messages.Len(b)
		q.count(j, b)
		if room < blockOverhead+messages.MinBlockSize {
			break
		}
		// Two blocks of one stripe in a frame would be lost together.
		last := j
		j, data = q.nextJob(now)
		if j == nil || j == last || j.layout.BlockSize+blockOverhead > room ||
			j.unicast != first.unicast || j.unicast && j.asker != first.asker {
			break
		}
	}
	if len(q.riders) > 0 && now.Before(q.ridersUntil) && messages.Len(q.riders[0]) <= room {
		carried, q.riders = append(carried, q.riders[0]), q.riders[1:]
	}
	if to != nil {
		to.reach.awaiting, to.reach.lastSent = pace.Sooner(to.reach.awaiting, now), q.pacer.Next()
	}
	if q.sentFrames == nil {
		q.sentFrames = new(sentFrames)
	}
	q.sentFrames.put(q.pacer.Next(), first.offer.tag)
	q.emit(now, to, true, carried)
	clear(carried)
	q.carried = carried
}

func (q *Queue) count(j *job, b *messages.Block) {
	q.blocks++
	q.out.BlockBytes += len(b.Data)
	j.credit(len(b.Data))
	if _, count := j.layout.Stripe(j.stripe); int(b.Index) < count {
		q.out.Blocks++
	} else {
		q.out.Repairs++
	}
}

// nextJob returns the job whose block goes next, and its chunk. Begun stripes
// come first, since the contact may end at any moment.
func (q *Queue) nextJob(now time.Time) (*job, []byte) {
	if q.blocks%weakEvery == 0 {
		if j, data := q.ready(now, &q.weakTopUps); j != nil {
			return j, data
		}
	}
	urgent, urgentData := q.ready(now, &q.urgent)
	q.urgentRun++
	if urgent == nil {
		q.urgentRun = 0
	} else if q.urgentRun < maxUrgentRun || q.urgentRun%2 == 0 || len(q.askers) < 2 {
		return urgent, urgentData
	}
	for {
		if j, data := q.ready(now, &q.current); j != nil {
			return j, data
		}
		if len(q.current) > 0 || !q.commit(now) {
			break
		}
	}
	if j, data := q.ready(now, &q.urgent); j != nil {
		return j, data
	}
	return q.ready(now, &q.weakTopUps)
}

// ready returns the first job near the head of list whose chunk is in memory, with that chunk. It
// removes the finished jobs that it meets.
func (q *Queue) ready(now time.Time, list *[]*job) (*job, []byte) {
	for i := 0; i < min(len(*list), lookAhead); {
		j := (*list)[i]
		if j.owed > 0 {
			q.chooseWay(now, j.offer)
		}
		if j.owed == 0 {
			j.queued, *list = false, slices.Delete(*list, i, i+1)
			continue
		}
		if q.ripe(now, j.offer) {
			if data := q.load(now, j.offer, j.chunk); data != nil {
				return j, data
			}
		}
		i++
	}
	return nil, nil
}

func (q *Queue) emit(now time.Time, to *neighbor, paced bool, carried []messages.Message) {
	if cap(q.slab) < q.info.MTU {
		q.slab = q.newFrameBuffer()
	}
	q.slab = messages.Frame{Sender: q.self, Seq: messages.Seq(q.pacer.Next()), Messages: carried}.Append(q.slab)
	frame := radio.Frame{Data: slices.Clip(q.slab)}
	q.slab = q.slab[len(q.slab):]
	id, lane := messages.Anyone, (*pace.Lane)(nil)
	if to != nil {
		frame.Peer, id, lane = to.addr, to.id, &to.link.Lane
	}
	q.pacer.Sent(now, len(frame.Data), id, lane, paced)
	q.out.Frames = append(q.out.Frames, frame)
}
