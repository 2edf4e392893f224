package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/messages"
)

// An offer is one content that neighbors have asked for.
type offer struct {
	tag        messages.ContentTag
	content    messages.Content
	tally      *pick.Tally // nil until the store has answered
	prevalence *pick.Prevalence
	pending    []request             // requests that wait for the store's answer
	gained     []messages.ChunkIndex // chunks gained while waiting for that answer

	wanters   []*wanter
	byID      map[messages.SenderID]*wanter // also the neighbors that were only overheard asking other holders
	jobs      []*job                        // oldest first
	jobAt     map[jobKey]*job
	chunks    map[messages.ChunkIndex]*loaded
	rank      messages.Rank // the best that any wanter gives it
	picks     int           // chunks picked, not counting fair turns
	pickedAt  int           // picker.picks at this content's last pick, fair turns included
	isActive  bool
	closed    bool
	askedAt   time.Time
	usedAt    time.Time
	sentAt    time.Time
	gainedAt  time.Time
	notBefore time.Time
}

// A wanter is one neighbor's needs for one offer.
type wanter struct {
	*pick.Wanter
	neighbor  *neighbor
	asking    bool // it is in offer.wanters
	addressed bool // it asked us, rather than anyone
	supplies  bool // it sends this node the content, so it will hardly need any from it
	wary      bool // it does not count on other holders

	unnamed    int // reports in a row that acknowledged the content's blocks, and did not name it
	unnamedSeq messages.Seq

	addressedAt time.Time
	deferredAt  time.Time // since when it has been left to another holder
}

// A request is one Needs with its context.
type request struct {
	from   *neighbor
	needs  *messages.Needs
	asked  messages.SenderID
	unseen pace.FrameNo // the first of our frames that the needs do not reflect
}

// gain records new chunks, and reports whether they can be picked now.
func (o *offer) gain(now time.Time, chunks []messages.ChunkIndex) bool {
	if o.tally == nil {
		o.gained = append(o.gained, chunks...)
		return false
	}
	for _, i := range chunks {
		o.tally.SetHas(i, true)
	}
	o.gainedAt = now
	return true
}

// ripe reports whether o's random wait (see demand.enlist) is over. If not, it asks to be woken then.
func (o *offer) ripe(now time.Time, c *common) bool {
	if now.Before(o.notBefore) {
		c.wake(o.notBefore)
		return false
	}
	return true
}

// askedBy reports whether a neighbor is one that this content is being sent to.
func (o *offer) askedBy(id messages.SenderID) bool {
	w := o.byID[id]
	return w != nil && w.asking && w.LacksAny()
}

// receivers counts the wanters that are not also this node's source.
func (o *offer) receivers() (n int) {
	for _, w := range o.wanters {
		if !w.supplies {
			n++
		}
	}
	return n
}

func (o *offer) withdraw(n *neighbor) {
	o.pending = slices.DeleteFunc(o.pending, func(r request) bool { return r.from == n })
	w := o.byID[n.ID]
	if w == nil || !w.asking {
		return
	}
	o.tally.Withdraw(w.Wanter)
	w.asking = false
	o.wanters = slices.DeleteFunc(o.wanters, func(other *wanter) bool { return other == w })
	for _, j := range o.jobs {
		if j.asker == n || len(o.wanters) == 0 {
			j.cancel()
		}
	}
}
