package holders

import (
	"slices"
	"time"
)

const (
	// maxAssigned bounds the contents asked of one holder at once. It covers a
	// window of the smallest files.
	maxAssigned = 768
	// maxRepeats bounds the untouched contents asked for again while blocks
	// flow: most are just waiting their turn at the holder.
	maxRepeats = 6
	// A holder that loses more than this is passed over for any that does not.
	poorLoss = 0.65
)

// An Occasion is a moment at which feedback goes to a neighbor.
type Occasion struct {
	Holder
	Patience time.Duration
	Unheard  time.Duration // since its last frame
	Silent   bool          // its blocks have stopped
	Loss     float64       // of its broadcasts
	Crowd    int
	Company  bool // others are heard to ask it
	Unicast  bool // so others may ask it unheard
	Room     int  // how many untouched contents a frame can name
}

// Ask returns the wants whose needs go to a neighbor now, and whether it has
// sent anything wanted lately, and so is owed a report even without needs.
func (ws *Wants) Ask(now time.Time, o Occasion) (asks []*Want, owed bool) {
	ws.crowd = min(o.Crowd, maxQueue)
	ws.expire(now)
	if ws.holders[o.Holder] == nil && len(ws.byTag) == 0 {
		return nil, false
	}
	h := ws.holder(o.Holder, o.Patience)
	if h.poor = o.Loss > poorLoss; !o.Company {
		h.aloneAt = now
	}
	if o.Unicast {
		h.queue = ws.crowd
	}
	if ws.doubted(now, h) {
		ws.releaseAll(h)
		return ws.askOpenly(now, h, o.Room)
	}
	if o.Unheard >= h.patience && len(h.assigned) == 0 {
		// It may have gone, so beacons should ask anyone; but it may only be waiting to be asked.
		asks, _ = ws.scan(nil, place{}, o.Room, func(w *Want) bool { return w.declined != h && h.declines < len(ws.byTag) })
		return asks, false
	}
	ws.recruit(now, h)
	fresh, repeats := 0, 0
	for _, w := range h.assigned {
		switch first := w.askAt.IsZero(); {
		case now.Sub(w.blockAt) < h.patience: // on the move
			w.retry = 0
		case fresh+repeats >= o.Room:
			continue
		case first:
			fresh++
		case o.Silent || !now.Before(w.askAt) && (repeats < maxRepeats || w.Begun):
			repeats++
		default:
			continue
		}
		w.retry = min(max(2*w.retry, h.patience/4), 4*h.patience)
		w.askAt, asks = now.Add(w.retry), append(asks, w)
	}
	return asks, h.sending(now)
}

// recruit gives h the waiting wants if it is the preferred holder, and
// otherwise only those that the preferred one lacks.
func (ws *Wants) recruit(now time.Time, h *holder) {
	best := ws.best(now, h.Radio)
	if best == h {
		for _, other := range ws.asked {
			if other == h || other.Radio != h.Radio {
				continue
			}
			for _, w := range slices.Clone(other.assigned) {
				// A content of one chunk that is on its way is, as yet, whole only at its sender.
				if w.declined != h && (!w.Begun || w.Content.Chunks() > 1) {
					ws.assign(now, w, h)
				}
			}
		}
	}
	// Once it has declined as many as there are, it has been asked for them all.
	if h.declines >= len(ws.byTag) {
		return
	}
	recruits, _ := ws.scan(nil, place{}, maxAssigned-len(h.assigned), func(w *Want) bool {
		return w.declined != h && (best == nil || best == h || w.declined == best)
	})
	for _, w := range recruits {
		ws.assign(now, w, h)
	}
}
