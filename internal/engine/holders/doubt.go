package holders

import (
	"slices"
	"time"
)

// Asking one holder alone lets a false one stall a transfer. So when chunks are
// wrong, or fail to come, a receiver is in doubt for a while: only a holder whose
// blocks have lately made a right chunk gets a turn, and until there is such a holder, all are asked.
const (
	doubtTime = 30 * time.Second
	// A holder is trusted for trustedChunks chunk times after a right chunk.
	trustedChunks = 10
	// busyChunks is how long a holder may send only what others asked for.
	busyChunks = 2
	// maxLapses, for each neighbor, is how many turns in a row may bring nothing.
	maxLapses = 3
	// maxQueue bounds the neighbors that these waits allow for, since they may be made up.
	maxQueue = 8
)

// A Link gives the times that a radio's speed calls for.
type Link struct {
	Patience    time.Duration // for a block
	ChunkTime   time.Duration // for a right chunk, while blocks come
	ChunkBlocks int           // likewise, from a holder that has no other receiver
}

// An unproven says how long blocks have been coming on one radio without making a chunk.
type unproven struct {
	since, blockAt time.Time
	overdue        float64 // the share of Link.ChunkBlocks that has come
}

// Doubt begins or prolongs doubt, to last some time beyond from.
func (ws *Wants) Doubt(now, from time.Time) {
	ws.late = nil
	if until := from.Add(doubtTime); until.After(ws.doubtUntil) {
		ws.doubtUntil = until
	}
	for _, h := range ws.asked {
		if ws.doubted(now, h) {
			ws.releaseAll(h)
		}
	}
}

// InDoubt reports whether what other senders put on the air is not to be counted on.
func (ws *Wants) InDoubt(now time.Time) bool { return now.Before(ws.doubtUntil) }

// Doubts reports whether asking a neighbor is no reason for other holders to stop.
func (ws *Wants) Doubts(now time.Time, id Holder) bool {
	h := ws.holders[id]
	return h != nil && ws.doubted(now, h)
}

func (ws *Wants) doubted(now time.Time, h *holder) bool {
	return ws.InDoubt(now) && !now.Before(h.trustedUntil)
}

// Proven records that a holder's blocks have made a right chunk.
func (ws *Wants) Proven(now time.Time, id Holder) {
	if h := ws.holders[id]; h != nil {
		h.trustedUntil = now.Add(trustedChunks * h.chunkTime)
		delete(ws.unproven, id.Radio)
		if ws.late == h { // it was only slow
			ws.late, ws.doubtUntil = nil, time.Time{}
		}
	}
}

// awaitProof records a block from a holder that is being counted on. A right chunk must
// follow within the given number of chunk times, for each neighbor that the holder may be
// serving in turn or that shares the air with it. If none does, doubt begins.
func (ws *Wants) awaitProof(now time.Time, h *holder, chunks int, share float64) {
	if now.Before(h.trustedUntil) || ws.InDoubt(now) {
		return
	}
	d := ws.unproven[h.Radio]
	if now.Sub(d.blockAt) > 2*h.patience {
		d = unproven{since: now}
	}
	queue := maxQueue // in a crowd, reports are held back, so the number of receivers is not known
	if now.Sub(h.aloneAt) < h.patience/4 {
		d.overdue, queue = d.overdue+share, max(h.queue, ws.senders(now, h.Radio))
	}
	d.blockAt = now
	if d.overdue > 1 || now.Sub(d.since) > time.Duration(chunks*max(queue, 1))*h.chunkTime {
		ws.Doubt(now, now)
		ws.late = h
	}
	ws.unproven[h.Radio] = d
}

// senders counts the holders that are sending on a radio, up to maxQueue.
func (ws *Wants) senders(now time.Time, radio int) (n int) {
	for _, h := range ws.asked {
		if h.Radio == radio && h.sending(now) {
			n++
		}
	}
	return min(n, maxQueue)
}

// askOpenly returns the wants to ask of a holder that is not given the turn.
func (ws *Wants) askOpenly(now time.Time, h *holder, room int) (asks []*Want, owed bool) {
	best := ws.best(now, h.Radio)
	if w := h.lastSent; best == nil && h.sending(now) && w.holder == nil && ws.byTag[w.Tag] == w {
		asks = append(asks, w)
	}
	asks, _ = ws.scan(asks, place{}, room, func(w *Want) bool {
		return w.declined != h && h.declines < len(ws.byTag) && (best == nil || w.declined == best) && !slices.Contains(asks, w)
	})
	return asks, best == nil && h.sending(now)
}
