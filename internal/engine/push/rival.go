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
		} else if !w.wary && slices.Contains(w.neighbor.hears, sender) { // its benefit falls: w is getting it anyway
			o.tally.Served(w.Wanter, chunk)
		}
	}
}

func (q *Queue) rivalTime() time.Duration { return max(rivalTime, 150*q.frameTime()) }

// defers reports whether w is left to a rival: a neighbor that holds the
// content too, and has the air.
func (q *Queue) defers(now time.Time, o *offer, w *wanter) bool {
	n, rival, limit := w.neighbor, q.rivals.Get(o.tag), q.rivalTime()
	// Among many senders, a rival that has gone on to other contents is no longer asked for this.
	movedOn := q.takers[o.tag] > 0 && now.Sub(rival.at) > limit
	if rival.neighbor == nil || rival.neighbor == n || w.wary || movedOn || now.Sub(rival.sendingAt) > limit || !n.mayHear(rival.id) {
		return false
	}
	// The holder that began first goes on. Of two that began together, the holder that
	// the other is fetching from goes on, or else the lower id, which receivers prefer.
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

// turnedTo records that n asks another holder. If receivers prefer that
// holder, n's earlier requests for contents not yet begun have moved there too.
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
