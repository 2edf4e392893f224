package push

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
)

// A receiver names, in each feedback, every content whose blocks are reaching it and that it still
// wants. If maxUnnamed reports in a row acknowledge a content's blocks without naming the content,
// assume that the receiver no longer wants it.
const maxUnnamed = 3

// isCancel reports whether needs say that nothing of their content is wanted.
func isCancel(needs *messages.Needs) bool {
	return needs.Scope == messages.ScopeAll && len(needs.Begun)+len(needs.Chunks.Gaps) == 0
}

// cancel stops sending a content to n.
func (q *Queue) cancel(n *neighbor, tag messages.ContentTag) {
	if o := q.offers[tag]; o != nil {
		o.withdraw(n)
	}
	for _, w := range q.pair.waiting {
		if w.neighbor == n {
			w.requests = slices.DeleteFunc(w.requests, func(r request) bool { return r.needs.Content == tag })
		}
	}
}

// sentFrames remembers which content each of the last frames of blocks began with.
type sentFrames [1024]struct {
	seq messages.Seq
	tag messages.ContentTag
}

func (s *sentFrames) put(frame pace.FrameNo, tag messages.ContentTag) {
	entry := &s[messages.Seq(frame)%messages.Seq(len(s))]
	entry.seq, entry.tag = messages.Seq(frame), tag
}

// get returns 0 if the frame carried no block, or is forgotten.
func (s *sentFrames) get(seq messages.Seq) messages.ContentTag {
	if entry := s[seq%messages.Seq(len(s))]; entry.seq == seq {
		return entry.tag
	}
	return 0
}

// noticeUnnamed stops sending a content to a receiver whose cancel was lost, or that sends no cancels.
// It is called with each report, before the needs that came with the report are taken in.
func (q *Queue) noticeUnnamed(n *neighbor, r *messages.Report, said []messages.Message) {
	if q.sentFrames == nil {
		return
	}
	o := q.offers[q.sentFrames.get(r.Seq)]
	if o == nil || o.byID[n.id] == nil {
		return
	}
	w := o.byID[n.id]
	named := slices.ContainsFunc(said, func(m messages.Message) bool {
		needs, ok := m.(*messages.Needs)
		return ok && needs.Content == o.tag
	})
	if named || !w.asking || w.wary || w.unnamed > 0 && w.unnamedSeq == r.Seq { // one feedback may take two frames
		return
	}
	w.unnamed, w.unnamedSeq = w.unnamed+1, r.Seq
	if w.unnamed >= maxUnnamed && (w.LacksAny() || len(o.wanters) == 1) {
		o.withdraw(n)
	}
}

// Serving returns the contents of which blocks were sent after the given time.
func (q *Queue) Serving(since time.Time) (contents []messages.Content) {
	for _, o := range q.all {
		if o.sentAt.After(since) {
			contents = append(contents, o.content)
		}
	}
	return contents
}
