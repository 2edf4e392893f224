package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// maxRivalContents bounds the contents whose other holder is remembered.
	maxRivalContents = 4096
	// rivalTime is how long after the start of its last chunk a holder counts as sending.
	rivalTime = 400 * time.Millisecond
)

// A rival is the neighbor that was last heard to send a content.
type rival struct {
	*neighbor
	at time.Time // of its last chunk of this content
}

// Overheard records that another holder is sending a chunk.
func (q *Queue) Overheard(now time.Time, sender messages.SenderID, tag messages.ContentTag, chunk messages.ChunkIndex) {
	n := q.neighbors[sender]
	if n == nil {
		return
	}
	n.sendingAt = now
	q.rivals.Put(tag, rival{n, now}, maxRivalContents)
	o := q.offers[tag]
	if o == nil || o.tally == nil || chunk >= o.content.Chunks() {
		return
	}
	for _, w := range slices.Clone(o.wanters) {
		if q.defers(now, o, w) {
			o.withdraw(w.neighbor)
		} else if !w.wary && slices.Contains(w.neighbor.hears, sender) { // w hears that holder, so it is getting the chunk anyway
			o.tally.Served(w.Wanter, chunk)
		}
	}
}

func (q *Queue) rivalTime() time.Duration { return max(rivalTime, 150*q.frameTime()) }

// defers reports whether to leave w to a rival: another holder that is sending the content now.
func (q *Queue) defers(now time.Time, o *offer, w *wanter) bool {
	n, rival, limit := w.neighbor, q.rivals.Get(o.tag), q.rivalTime()
	// When many nodes send at once, a rival that has gone on to other contents is no longer being asked
	// for this one.
	movedOn := q.takers[o.tag] > 0 && now.Sub(rival.at) > limit
	if rival.neighbor == nil || rival.neighbor == n || w.wary || movedOn || now.Sub(rival.sendingAt) > limit || !n.mayHear(rival.id) {
		return false
	}
	// The holder that began first goes on sending. If two began together and one is fetching from the
	// other, its source goes on. Otherwise the holder with the lower id does, since receivers prefer it.
	if now.Sub(o.sentAt) < limit && now.Sub(o.gainedAt) > limit && (rival.id > q.self || o.askedBy(rival.id)) {
		return false
	}
	if now.Sub(w.deferredAt) > 4*limit {
		w.deferredAt = now
	}
	// If a receiver keeps asking us while the rival is sending, assume that it cannot hear the rival.
	return slices.Contains(n.hears, rival.id) || now.Sub(w.deferredAt) < limit
}

// askedBy reports whether a neighbor is one that this content is being sent to.
func (o *offer) askedBy(id messages.SenderID) bool {
	w := o.byID[id]
	return w != nil && w.asking && w.LacksAny()
}

// turnedTo records that n is asking another holder. If that holder has a lower id, receivers prefer
// it, so assume that n now also asks it for the contents that this node has not begun to send.
func (q *Queue) turnedTo(now time.Time, n *neighbor, holder messages.SenderID) {
	if !n.asking || holder > q.self {
		return
	}
	for _, o := range q.active {
		if w := o.byID[n.id]; w != nil && len(o.jobs) == 0 && now.Sub(w.addressedAt) > q.rivalTime()/8 {
			o.withdraw(n)
		}
	}
}
