package holders

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	maxScan = 2048
	// Patience is how long a holder may send nothing before another is asked, on a fast radio.
	Patience = 400 * time.Millisecond
)

// A Holder is a neighbor on one radio.
type Holder struct {
	Radio int
	ID    messages.SenderID
}

type holder struct {
	Holder
	assigned []*Want
	listed   bool // it is in Wants.asked
	patience time.Duration
	usefulAt time.Time // its last block of something wanted
	aliveAt  time.Time // its last block of anything, or when it was first asked
	declines int
	lacked   bool // it has declined something since it was last silent, whatever its news
	poor     bool

	chunkTime    time.Duration
	trustedUntil time.Time
	queue        int       // the neighbors that it may be serving unheard
	aloneAt      time.Time // when it was last asked, with no other heard to ask it
	lastSent     *Want
}

func (h *holder) sending(now time.Time) bool { return now.Sub(h.usefulAt) < h.patience }

func (h *holder) before(other *holder) bool {
	if h.poor != other.poor {
		return other.poor
	}
	return h.ID < other.ID
}

func (ws *Wants) holder(id Holder, patience time.Duration) *holder {
	h := ws.holders[id]
	if h == nil {
		h = &holder{Holder: id}
		ws.holders[id] = h
	}
	h.patience = patience
	if !h.listed {
		h.listed, ws.asked = true, append(ws.asked, h)
	}
	return h
}

// best returns the preferred holder among those sending on a radio, or nil.
func (ws *Wants) best(now time.Time, radio int) (best *holder) {
	for _, h := range ws.asked {
		if h.Radio == radio && h.sending(now) && !ws.doubted(now, h) && (best == nil || h.before(best)) {
			best = h
		}
	}
	return best
}

func (ws *Wants) expire(now time.Time) {
	ws.asked = slices.DeleteFunc(ws.asked, func(h *holder) bool {
		if now.Sub(h.aliveAt) >= h.patience {
			if len(h.assigned) > 0 && h.usefulAt.Before(h.aliveAt) {
				ws.lapses++
			}
			ws.releaseAll(h)
			h.listed, h.lacked = false, false
		}
		return !h.listed
	})
	if ws.lapses >= maxLapses*max(ws.crowd, 2) {
		ws.lapses = 0
		ws.Doubt(now, now)
	}
}

func (ws *Wants) releaseAll(h *holder) {
	assigned := h.assigned
	h.assigned = nil
	for _, w := range assigned {
		w.holder = nil
		ws.release(w, false)
	}
}

func (ws *Wants) assign(now time.Time, w *Want, h *holder) {
	ws.detach(w)
	if len(h.assigned) == 0 {
		h.aliveAt = now
	}
	w.holder, h.assigned, w.askAt, w.retry = h, append(h.assigned, w), time.Time{}, 0
}

// Block records blocks of a content from a neighbor.
func (ws *Wants) Block(now time.Time, from Holder, link Link, tag messages.ContentTag, count int) {
	w := ws.byTag[tag]
	if w == nil {
		if h := ws.holders[from]; h != nil {
			h.aliveAt, h.chunkTime = now, max(h.chunkTime, link.ChunkTime)
			if len(h.assigned) > 0 {
				ws.awaitProof(now, h, busyChunks, 0)
			}
		}
		return
	}
	h := ws.holder(from, link.Patience)
	h.aliveAt, h.usefulAt, h.lastSent, h.chunkTime, w.Begun, ws.lapses = now, now, w, link.ChunkTime, true, 0
	ws.awaitProof(now, h, 1, float64(count)/float64(link.ChunkBlocks))
	if ws.doubted(now, h) {
		return
	}
	if old := w.holder; old != h && (old == nil || now.Sub(w.blockAt) > old.patience || old.Radio == h.Radio && h.before(old) || h.patience < old.patience) {
		ws.assign(now, w, h)
	}
	if w.holder == h {
		w.blockAt, w.retry = now, 0
	}
}

// Declined records that a neighbor lacks what it was asked for.
func (ws *Wants) Declined(from Holder, tags []messages.ContentTag) {
	h := ws.holders[from]
	for _, tag := range tags {
		if w := ws.byTag[tag]; w != nil && h != nil && (w.holder == h || w.holder == nil && w.declined != h) {
			ws.release(w, true)
			w.declined, w.blockAt = h, time.Time{}
			h.declines, h.lacked = h.declines+1, true
		}
	}
}

// News records that a neighbor may have more than before, and reports whether
// it is worth asking now.
func (ws *Wants) News(now time.Time, from Holder) bool {
	if old := ws.holders[from]; old != nil && old.declines > 0 {
		// The wants that it declined point at its old record, so with a new record they can be asked of it again.
		h := *old
		h.declines, ws.holders[from] = 0, &h
		for _, w := range h.assigned {
			w.holder = &h
		}
		if i := slices.Index(ws.asked, old); i >= 0 {
			ws.asked[i] = &h
		}
	}
	ws.expire(now)
	return ws.waiting.Len() > 0 && ws.best(now, from.Radio) == nil
}

// Left forgets a neighbor.
func (ws *Wants) Left(from Holder) {
	if h := ws.holders[from]; h != nil {
		ws.releaseAll(h)
		ws.asked = slices.DeleteFunc(ws.asked, func(other *holder) bool { return other == h })
		delete(ws.holders, from)
	}
}

// HolderOf returns who is being asked for w, if anyone.
func (w *Want) HolderOf() (Holder, bool) {
	if w.holder == nil {
		return Holder{}, false
	}
	return w.holder.Holder, true
}

// CutShort reports whether w was on the move a moment ago, so that its holder may be back at any time.
func (w *Want) CutShort(now time.Time) bool { return now.Sub(w.blockAt) < 12*Patience }
