package discover

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// answered closes and returns the question that an answer belongs to, or nil.
func (d *Discovery) answered(now time.Time, from messages.SenderID, e messages.Exchange, k kind) *question {
	s := d.search
	if s == nil || s.peer != from || e.To != d.self {
		return nil
	}
	i := slices.IndexFunc(s.open, func(q *question) bool { return q.salt == e.Salt && q.kind == k })
	if i < 0 {
		return nil
	}
	q := s.open[i]
	if !q.again {
		s.rtt = max((s.rtt+now.Sub(q.askedAt))/2, firstRTT, 3*d.frameTime)
	}
	s.open, s.heardAt, s.misses = slices.Delete(s.open, i, i+1), now, 0
	// Answers come in order, so those asked before this one were lost: no need to wait.
	for _, lost := range s.open {
		if !q.again && lost.askedAt.Before(q.askedAt) {
			lost.again = true
			d.ask(now, lost)
		}
	}
	return q
}

// differs records a channel's digest at the neighbor, and reports whether there
// may be something to fetch. If not, the channel's other questions are dropped.
func (d *Discovery) differs(tag messages.ChannelTag, theirs messages.Digest) bool {
	s := d.search
	if i := slices.IndexFunc(s.theirs, func(c messages.ChannelDigest) bool { return c.Channel == tag }); i >= 0 {
		s.theirs[i].Digest = theirs
	} else {
		s.theirs = append(s.theirs, messages.ChannelDigest{Channel: tag, Digest: theirs})
	}
	if theirs != 0 && theirs != d.index.Digest(tag) {
		return true
	}
	s.queued = slices.DeleteFunc(s.queued, func(q *question) bool { return q.kind != askChannels && q.channel == tag })
	return false
}

func (d *Discovery) gotChannels(q *question, m *messages.Channels) {
	s := d.search
	rest := s.queued
	s.queued = nil // what has been found comes before the rest of the list
	for _, c := range m.Digests {
		known := slices.ContainsFunc(s.theirs, func(old messages.ChannelDigest) bool { return old.Channel == c.Channel })
		if known || c.Channel == s.opened || !d.index.Has(c.Channel) || c.Digest == d.index.Digest(c.Channel) || !d.differs(c.Channel, c.Digest) {
			continue
		}
		n := len(s.queued)
		d.compare(c.Channel, false)
		if isDirectory(c.Channel) && len(d.index.tags) > fewChannels { // files before listings
			s.later, s.queued = append(s.later, s.queued[n:]...), s.queued[:n]
		}
	}
	if m.Last >= q.span.First && m.Last < q.span.Last {
		s.later = append(s.later, &question{kind: askChannels, span: messages.Span{First: m.Last + 1, Last: q.span.Last}, fetch: true})
	}
	s.queued = append(s.queued, rest...)
}

// gotDigests narrows to the parts that differ. Small neighboring ones join into groups.
func (d *Discovery) gotDigests(q *question, m *messages.Digests) {
	parts := d.index.split(q.channel, q.span, d.parts()).all
	if !d.differs(q.channel, m.Digest) || len(parts) != len(m.Parts) {
		return
	}
	var groups, large []*question
	for i, p := range parts {
		switch last := len(groups) - 1; {
		case m.Parts[i] == 0 || m.Parts[i] == p.short(q.salt):
		case p.files > d.groupSize() && len(parts) > 1:
			large = append(large, &question{kind: askDigests, channel: q.channel, span: p.span})
		case last >= 0 && groups[last].span.Last+1 == p.span.First:
			groups[last].span.Last = p.span.Last
		default:
			groups = append(groups, &question{kind: askFilters, channel: q.channel, span: p.span})
		}
	}
	// Depth first, to reach a file soon, and in random order, so that short
	// contacts do not all cover the same ground.
	next := slices.Concat(groups, large)
	d.rng.Shuffle(len(next), func(i, j int) { next[i], next[j] = next[j], next[i] })
	d.search.queued = append(next, d.search.queued...)
}

func (d *Discovery) gotMatch(q *question, m *messages.Match) {
	s := d.search
	if !d.differs(q.channel, m.Digest) {
		return
	}
	if len(m.Files.Bits) > 0 {
		matches := readFilter(q.salt, m.Files)
		var records []messages.Record
		for e := range d.index.within(q.channel, q.span) {
			if matches.has(uint64(e.File)) {
				records = append(records, e.Record)
			}
		}
		s.found = true
		d.answerer.sayRecords(s.peer, q.channel, false, records)
	}
	if q.fetch {
		s.frames = min(2*s.frames, maxFrames)
	}
	if !m.More {
		return
	}
	s.found = true
	// Asking again is of use only while certificates get in; else the round ends, and is judged.
	_, files := d.index.Summary()
	q.idle++
	if files != q.filesThen {
		q.idle = 0
	}
	if q.idle < maxFruitless {
		// New files wait until the common ones are compared.
		s.queued = append(s.queued, &question{kind: askFilters, channel: q.channel, span: q.span, fetch: true, idle: q.idle, filesThen: files})
	}
}
