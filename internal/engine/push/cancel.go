package push

import (
	"slices"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// isCancel reports whether needs say that nothing of their content is wanted.
func isCancel(needs *messages.Needs) bool {
	return needs.Scope == messages.ScopeAll && len(needs.Begun)+len(needs.Chunks.Gaps) == 0
}

// cancel stops sending a content to n.
func (d *demand) cancel(n *neighbor, tag messages.ContentTag) {
	d.mode.cancelled(n, tag)
	if o := d.offers.byTag[tag]; o != nil {
		o.withdraw(n)
	}
}

// sentFrames remembers which content each of the last frames of blocks began with.
type sentFrames struct {
	ring *[1024]sentFrame // nil until a block is sent
}

type sentFrame struct {
	seq messages.Seq
	tag messages.ContentTag
}

func (s *sentFrames) put(frame pace.FrameNo, tag messages.ContentTag) {
	if s.ring == nil {
		s.ring = new([1024]sentFrame)
	}
	seq := messages.Seq(frame)
	s.ring[int(seq)%len(s.ring)] = sentFrame{seq, tag}
}

// get returns 0 if the frame carried no block, or is forgotten.
func (s *sentFrames) get(seq messages.Seq) messages.ContentTag {
	if s.ring == nil || s.ring[int(seq)%len(s.ring)].seq != seq {
		return 0
	}
	return s.ring[int(seq)%len(s.ring)].tag
}

// noticeUnnamed stops sending a content to a receiver whose cancel was lost, or that sends no cancels.
// A receiver names, in each feedback, every content whose blocks are reaching it and that it still wants.
// So if several reports in a row acknowledge a content's blocks without naming it, it is not wanted.
//
// It is called with each report of frame seq, before the needs that came with the report are taken in.
func (d *demand) noticeUnnamed(n *neighbor, tag messages.ContentTag, seq messages.Seq, said []messages.Message) {
	o := d.offers.byTag[tag]
	if o == nil || o.byID[n.ID] == nil {
		return
	}
	w := o.byID[n.ID]
	named := slices.ContainsFunc(said, func(m messages.Message) bool {
		needs, ok := m.(*messages.Needs)
		return ok && needs.Content == o.tag
	})
	if named || !w.asking || w.wary || w.unnamed > 0 && w.unnamedSeq == seq { // one feedback may take two frames
		return
	}
	w.unnamed, w.unnamedSeq = w.unnamed+1, seq
	if w.unnamed >= params.LostReports && (w.LacksAny() || len(o.wanters) == 1) {
		o.withdraw(n)
	}
}
