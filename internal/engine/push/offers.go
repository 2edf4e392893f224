package push

import (
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/messages"
)

const (
	// maxOffers bounds the contents being asked for. Needs for more are ignored, and asked again.
	maxOffers = 8192
	// Any neighbor's needs are kept for fewWants contents, even when config.MaxNeedsBytes is used up.
	fewWants = 8
	// wanterCost is the memory of a wanter beside its two bits a chunk.
	wanterCost = 320
	// linger is how long an idle content keeps its jobs, for late top-ups.
	linger = time.Second
	// If a content is asked for, but no chunk of it is gained or sent for reopenAfter idle periods, its
	// state is read from the store again.
	reopenAfter = 10
)

// offers opens and closes the contents that are asked for, and bounds their memory.
type offers struct {
	*common
	cache *cache

	byTag      map[messages.ContentTag]*offer
	all        []*offer // in the order first asked for
	opening    int      // how many wait for the store
	needsBytes int      // the memory that all wanters take
	prevalence pick.Memory
}

// open begins an offer, or returns nil if there are too many.
func (os *offers) open(now time.Time, tag messages.ContentTag) *offer {
	if len(os.all) >= maxOffers {
		return nil
	}
	o := &offer{tag: tag, askedAt: now, usedAt: now}
	os.byTag[tag], os.all, os.opening = o, append(os.all, o), os.opening+1
	os.out.Opens = append(os.out.Opens, tag)
	return o
}

// opened takes in the store's answer, and returns the requests that have waited for it.
func (os *offers) opened(now time.Time, tag messages.ContentTag, content messages.Content, have *bitset.BitSet) []request {
	o := os.byTag[tag]
	if o == nil || o.tally != nil {
		return nil
	}
	pending := o.pending
	if have == nil {
		os.forget(tag)
		return pending
	}
	os.opening--
	for _, i := range o.gained {
		have.Set(uint(i))
	}
	o.content, o.prevalence, o.pending, o.gained = content, os.prevalence.Take(now, content), nil, nil
	o.tally = pick.NewTally(content, have, o.prevalence)
	o.byID, o.jobAt, o.chunks = map[messages.SenderID]*wanter{}, map[jobKey]*job{}, map[messages.ChunkIndex]*loaded{}
	return pending
}

func (os *offers) forget(tag messages.ContentTag) {
	if o := os.byTag[tag]; o != nil {
		os.close(o)
		os.all = slices.DeleteFunc(os.all, func(other *offer) bool { return other == o })
	}
}

func (os *offers) closeIdle(now time.Time) {
	idle := max(linger, os.pacer.Patience())
	os.all = slices.DeleteFunc(os.all, func(o *offer) bool {
		// A content that neighbors wait for stays open, since its chunks may yet come. It is
		// closed in the end, because what is known of it may rest on a failed or a lost read.
		waited := o.tally != nil && (slices.ContainsFunc(o.wanters, func(w *wanter) bool { return w.LacksAny() }) ||
			slices.ContainsFunc(o.jobs, func(j *job) bool { return j.owed > 0 }))
		stuck := !o.isActive && min(now.Sub(o.askedAt), now.Sub(o.sentAt), now.Sub(o.gainedAt)) > reopenAfter*idle
		if !stuck && (waited || now.Sub(o.usedAt) < idle) {
			if o.tally != nil {
				o.prevalence.Age(now)
			}
			return false
		}
		os.close(o)
		return true
	})
}

func (os *offers) close(o *offer) {
	o.closed = true
	delete(os.byTag, o.tag)
	if o.tally == nil {
		os.opening--
		return
	}
	for _, j := range o.jobs {
		j.cancel()
	}
	for _, w := range o.byID {
		os.dropWanter(o, w)
	}
	os.prevalence.Keep(o.prevalence)
	os.cache.drop(o)
}

func (o *offer) wanterCost() int { return wanterCost + int(o.content.Chunks())/4 }

// wanter returns what is known of n's needs for o, or nil if there is no room to keep them.
func (os *offers) wanter(o *offer, n *neighbor) *wanter {
	w := o.byID[n.ID]
	if w == nil && (os.needsBytes < config.MaxNeedsBytes || n.wants < fewWants && os.needsBytes < 2*config.MaxNeedsBytes) {
		w = &wanter{Wanter: o.tally.NewWanter(), neighbor: n}
		o.byID[n.ID], n.wants, os.needsBytes = w, n.wants+1, os.needsBytes+o.wanterCost()
	}
	return w
}

func (os *offers) dropWanter(o *offer, w *wanter) {
	delete(o.byID, w.neighbor.ID)
	w.neighbor.wants, os.needsBytes = w.neighbor.wants-1, os.needsBytes-o.wanterCost()
}

// forgetWanter frees what is kept of a neighbor that has left.
func (os *offers) forgetWanter(n *neighbor) {
	for i := 0; n.wants > 0 && i < len(os.all); i++ {
		if w := os.all[i].byID[n.ID]; w != nil {
			os.dropWanter(os.all[i], w)
		}
	}
}
