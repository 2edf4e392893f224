package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// maxRivalContents bounds the contents whose other holder is remembered.
const maxRivalContents = 4096

// A rival is the neighbor that was last heard to send a content.
type rival struct {
	*neighbor
	at time.Time // of its last chunk of this content
}

// rivals keeps two holders from sending the same content to the same receivers.
type rivals struct {
	*common
	byTag recent.Map[messages.ContentTag, rival]
}

// overheard records that sender is sending a chunk. o is this node's offer of that content, or nil.
func (rs *rivals) overheard(now time.Time, sender *neighbor, tag messages.ContentTag, o *offer, chunk messages.ChunkIndex) {
	sender.sendingAt = now
	rs.byTag.Put(tag, rival{sender, now}, maxRivalContents)
	if o == nil || o.tally == nil || chunk >= o.content.Chunks() {
		return
	}
	if w := o.byID[sender.ID]; w != nil {
		w.supplies = true
		o.tally.Served(w.Wanter, chunk)
	}
	for _, w := range slices.Clone(o.wanters) {
		if rs.defers(now, o, w) {
			o.withdraw(w.neighbor)
		} else if !w.wary && slices.Contains(w.neighbor.hears, sender.ID) { // w hears that holder, so it is getting the chunk anyway
			o.tally.Served(w.Wanter, chunk)
		}
	}
}

// sendingTime returns how long after the start of its last chunk a holder counts as sending: as long as
// receivers wait for it, or the longest stripe takes.
func (rs *rivals) sendingTime(now time.Time) time.Duration {
	return max(holders.Patience, messages.MaxStripeBlocks*rs.pacer.Lanes.Timer(now)*7/6)
}

// defers reports whether to leave w to a rival: another holder that is sending the content now.
func (rs *rivals) defers(now time.Time, o *offer, w *wanter) bool {
	n, rival, limit := w.neighbor, rs.byTag.Get(o.tag), rs.sendingTime(now)
	// When many nodes send at once, a rival that has gone on to other contents is no longer being asked
	// for this one.
	movedOn := rs.takers[o.tag] > 0 && now.Sub(rival.at) > limit
	if rival.neighbor == nil || rival.neighbor == n || w.wary || movedOn || now.Sub(rival.sendingAt) > limit || !n.mayHear(rival.ID) {
		return false
	}
	// The holder that began first goes on sending. If two began together and one is fetching from the
	// other, its source goes on. Otherwise the holder with the lower id does, since receivers prefer it.
	if now.Sub(o.sentAt) < limit && now.Sub(o.gainedAt) > limit && (rival.ID > rs.self || o.askedBy(rival.ID)) {
		return false
	}
	if now.Sub(w.deferredAt) > 4*limit {
		w.deferredAt = now
	}
	// If a receiver keeps asking us while the rival is sending, assume that it cannot hear the rival.
	return slices.Contains(n.hears, rival.ID) || now.Sub(w.deferredAt) < limit
}
