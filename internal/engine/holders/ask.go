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
	// A holder whose frames are lost at more than this rate is passed over for any better holder.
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
	Company  bool // other receivers are heard to ask the holder
	Unicast  bool // its blocks come by unicast, so other receivers may be asking it unheard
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
	h.poor = o.Loss > poorLoss
	if !o.Company {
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
		// The holder may have gone, so its wants stay unassigned, and beacons ask anyone for them.
		// But it may only be waiting to be asked, so it is still sent their needs.
		asks, _ = ws.scan(nil, place{}, o.Room, func(w *Want) bool { return w.declined != h && h.declines < len(ws.byTag) })
		return asks, false
	}
	ws.assignWaiting(now, h)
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

// assignWaiting gives h the waiting wants if it is the preferred holder, and
// otherwise only those that the preferred holder lacks. Where each neighbor has other contents, none
// is preferred: the wants would go from the holder that has them to one that does not, and back.
func (ws *Wants) assignWaiting(now time.Time, h *holder) {
	best := ws.best(now, h.Radio)
	if best != nil && best.lacked {
		best = nil
	}
	if best == h {
		for _, other := range ws.asked {
			if other == h || other.Radio != h.Radio {
				continue
			}
			for _, w := range slices.Clone(other.assigned) {
				// A content that is on the move stays with its sender, since h may have little of it. So does a begun
				// one of one chunk, of which other receivers have no part to pass on.
				if w.declined != h && (!w.Begun || w.Content.Chunks() > 1 && now.Sub(w.blockAt) >= other.patience) {
					ws.assign(now, w, h)
				}
			}
		}
	}
	// A holder that has declined as many contents as are wanted has been asked for them all.
	if h.declines >= len(ws.byTag) {
		return
	}
	chosen, _ := ws.scan(nil, place{}, maxAssigned-len(h.assigned), func(w *Want) bool {
		return w.declined != h && (best == nil || best == h || w.declined == best)
	})
	for _, w := range chosen {
		ws.assign(now, w, h)
	}
}

// Awaits reports whether any want is being asked of a neighbor.
func (ws *Wants) Awaits(id Holder) bool {
	h := ws.holders[id]
	return h != nil && len(h.assigned) > 0
}

// After returns who to ask next for what a neighbor has declined: among a few, each in the order of their
// ids. A larger crowd is asked all at once, by a beacon.
func (ws *Wants) After(declined Holder) (next Holder, ok bool) {
	if len(ws.holders) > maxQueue || ws.waiting.Len() == 0 {
		return next, false
	}
	for id, h := range ws.holders {
		worthAsking := id.Radio == declined.Radio && id != declined && h.declines < len(ws.byTag)
		if worthAsking && (!ok || id.ID-declined.ID < next.ID-declined.ID) {
			next, ok = id, true
		}
	}
	return next, ok
}
