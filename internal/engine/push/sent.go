package push

import "github.com/passby-net/passby/messages"

// credit counts a block's bytes for each neighbor that it is meant for.
func (j *job) credit(bytes int) {
	if j.asker != nil {
		j.asker.sent += int64(bytes)
		return
	}
	for _, w := range j.offer.wanters {
		w.neighbor.sent += int64(bytes)
	}
}

// SentTo returns the bytes of blocks that were meant for a neighbor since it came.
func (q *Queue) SentTo(id messages.SenderID) int64 {
	if n := q.neighbors[id]; n != nil {
		return n.sent
	}
	return 0
}
