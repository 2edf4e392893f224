// Package holders decides, on the receiving side, which holder is asked for which
// content. Receivers name the holder, and all prefer the same one, so holders
// take turns without a token: a silent holder is simply replaced. It takes the
// time as an argument, and does no I/O.
package holders

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/google/btree"

	"github.com/passby-net/passby/messages"
)

// A Want is one unfinished content.
type Want struct {
	Tag     messages.ContentTag
	Content messages.Content
	Begun   bool  // its needs are not simply "everything"
	Have    int64 // verified bytes, as far as known
	Asked   bool  // its needs have been on the air

	Received int64     // bytes of its blocks that have come, useful or not
	HeardAt  time.Time // of the last of them
	HeardOn  int       // that block's radio

	rank     messages.Rank
	serial   uint64
	place    place // among the waiting, while it has no holder
	holder   *holder
	declined *holder // the last holder that said it lacks the content
	blockAt  time.Time
	askAt    time.Time
	retry    time.Duration
}

// A place orders the wants that wait: by priority, begun ones first, then as the
// subscription says. A want that was declined goes to the back, so that every want gets asked for.
type place struct {
	declined uint64 // when; 0 if not
	begun    bool
	rank     messages.Rank
	serial   uint64
	want     *Want
}

func (p place) before(q place) bool {
	if order := cmp.Or(cmp.Compare(p.declined, q.declined), cmp.Compare(q.rank.Priority, p.rank.Priority)); order != 0 {
		return order < 0
	}
	if p.begun != q.begun {
		return p.begun
	}
	return cmp.Or(p.rank.Compare(q.rank), cmp.Compare(p.serial, q.serial)) < 0
}

// Rank returns the want's place in the order of fetching.
func (w *Want) Rank() messages.Rank { return w.rank }

// Wants is all that a node wants.
type Wants struct {
	byTag   map[messages.ContentTag]*Want
	waiting *btree.BTreeG[place]
	serial  uint64
	cursor  place // where the next beacon goes on
	holders map[Holder]*holder
	asked   []*holder // the holders that have wants assigned, or lately sent some

	doubtUntil time.Time
	unproven   map[int]unproven // by radio
	late       *holder          // the holder whose slowness is the only cause of doubt
	crowd      int
	lapses     int // turns in a row in which nothing came
}

// New returns an empty set.
func New() *Wants {
	return &Wants{byTag: map[messages.ContentTag]*Want{}, holders: map[Holder]*holder{}, unproven: map[int]unproven{}, waiting: btree.NewG(16, place.before)}
}

// Len returns the number of wants.
func (ws *Wants) Len() int { return len(ws.byTag) }

// Waiting returns the number of wants that no holder has been asked for.
func (ws *Wants) Waiting() int { return ws.waiting.Len() }

// Get returns a want, or nil.
func (ws *Wants) Get(tag messages.ContentTag) *Want { return ws.byTag[tag] }

// Each calls f for every want, in no order.
func (ws *Wants) Each(f func(*Want)) {
	for _, w := range ws.byTag {
		f(w)
	}
}

// InOrder returns every want, in the order of their tags.
func (ws *Wants) InOrder() []*Want {
	return slices.SortedFunc(maps.Values(ws.byTag), func(a, b *Want) int { return cmp.Compare(a.Tag, b.Tag) })
}

// Add returns the want for a content, which it makes if there is none.
func (ws *Wants) Add(content messages.Content, begun bool) *Want {
	tag := content.Tag()
	w := ws.byTag[tag]
	if w == nil {
		ws.serial++
		w = &Want{Tag: tag, Content: content, Begun: begun, serial: ws.serial}
		ws.byTag[tag] = w
		ws.release(w, false)
	}
	w.Begun = w.Begun || begun
	return w
}

// Remove drops a want.
func (ws *Wants) Remove(tag messages.ContentTag) {
	if w := ws.byTag[tag]; w != nil {
		ws.detach(w)
		delete(ws.byTag, tag)
	}
}

// SetRank changes a want's place in the order of fetching.
func (ws *Wants) SetRank(w *Want, rank messages.Rank) {
	if w.rank == rank {
		return
	}
	w.rank, w.askAt = rank, (time.Time{})
	if w.holder == nil {
		ws.release(w, false)
	}
}

func (ws *Wants) detach(w *Want) {
	if w.place.want != nil {
		ws.waiting.Delete(w.place)
	}
	if h := w.holder; h != nil {
		i := slices.Index(h.assigned, w)
		h.assigned = slices.Delete(h.assigned, i, i+1)
	}
	w.place, w.holder = place{}, nil
}

// release lets w wait for a holder.
func (ws *Wants) release(w *Want, declined bool) {
	ws.detach(w)
	w.place = (place{begun: w.Begun, rank: w.rank, serial: w.serial, want: w})
	if declined {
		ws.serial++
		w.place.declined = ws.serial
	}
	ws.waiting.ReplaceOrInsert(w.place)
}

// scan appends the waiting wants that pass, beginning at start unless that is zero,
// until found has most. It returns the place to go on from, or the zero place at the end.
func (ws *Wants) scan(found []*Want, start place, most int, pass func(*Want) bool) (_ []*Want, next place) {
	scanned := 0
	visit := func(p place) bool {
		scanned++
		if len(found) >= most || scanned > maxScan {
			next = p
			return false
		}
		if pass(p.want) {
			found = append(found, p.want)
		}
		return true
	}
	if start.want == nil {
		ws.waiting.Ascend(visit)
	} else {
		ws.waiting.AscendGreaterOrEqual(start, visit)
	}
	return found, next
}

// ForBeacon returns up to n wants to ask anyone for: the first few, then the
// rest in turn. While a holder is sending on the radio, it returns only those
// that it has declined, so that other holders are not drawn in for nothing.
func (ws *Wants) ForBeacon(now time.Time, radio, n int) []*Want {
	ws.expire(now)
	best := ws.best(now, radio)
	var first []*Want
	pass := func(w *Want) bool { return (best == nil || w.declined == best) && !slices.Contains(first, w) }
	first, _ = ws.scan(nil, place{}, n/2, pass)
	all, cursor := ws.scan(first, ws.cursor, n, pass)
	ws.cursor = cursor
	return all
}
