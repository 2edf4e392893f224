package holders

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/messages"
)

const (
	maxCancelled = 4096
	// maxCancels bounds the repeats for one content, whose blocks may go on for other receivers.
	maxCancels = 6
)

// Cancels is what holders are yet to be told of contents that were asked for,
// and are no longer wanted. The zero Cancels is empty.
type Cancels struct {
	repeats recent.Map[messages.ContentTag, repeat]
	pending map[Holder][]messages.ContentTag
}

type repeat struct {
	left int
	last time.Time
}

// Drop records that w is no longer wanted, and returns the holder to tell, if there is one.
func (c *Cancels) Drop(now time.Time, w *Want) (Holder, bool) {
	if !w.Asked {
		return Holder{}, false
	}
	holder, ok := w.HolderOf()
	r := repeat{left: maxCancels}
	if ok {
		r.last, ok = now, c.add(holder, w.Tag)
	}
	c.repeats.Put(w.Tag, r, maxCancelled)
	return holder, ok
}

// Block records a block that is not wanted, and reports whether its sender is to
// be told. The pauses grow, and the first allows for blocks that were on their way.
func (c *Cancels) Block(now time.Time, from Holder, tag messages.ContentTag, patience time.Duration) bool {
	r := c.repeats.Get(tag)
	if r.left == 0 || now.Sub(r.last) < patience/4<<(maxCancels-r.left) {
		return false
	}
	c.repeats.Put(tag, repeat{r.left - 1, now}, maxCancelled)
	c.add(from, tag)
	return true
}

// add reports whether tag is the first that waits for its holder.
func (c *Cancels) add(holder Holder, tag messages.ContentTag) (first bool) {
	if c.pending == nil {
		c.pending = map[Holder][]messages.ContentTag{}
	}
	tags := c.pending[holder]
	if !slices.Contains(tags, tag) {
		c.pending[holder] = append(tags, tag)
	}
	return len(tags) == 0
}

// Take returns up to most cancels for a holder, and whether more are waiting. It
// leaves out the contents that are in wants again.
func (c *Cancels) Take(holder Holder, most int, wants *Wants) (cancels []*messages.Needs, more bool) {
	tags := c.pending[holder]
	for ; len(tags) > 0 && len(cancels) < most; tags = tags[1:] {
		if wants.Get(tags[0]) == nil {
			cancels = append(cancels, &messages.Needs{Content: tags[0], Scope: messages.ScopeAll})
		}
	}
	if len(tags) == 0 {
		delete(c.pending, holder)
		return cancels, false
	}
	c.pending[holder] = tags
	return cancels, true
}

// Left forgets a neighbor.
func (c *Cancels) Left(holder Holder) { delete(c.pending, holder) }
