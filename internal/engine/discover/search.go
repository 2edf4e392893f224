package discover

import (
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// maxOpen questions are out at once, so that a lost one does not idle the contact.
	maxOpen    = 4
	lightShare = 4
	firstRTT   = 8 * time.Millisecond
	maxRTT     = 500 * time.Millisecond
	// After maxMisses time-outs in a row, the neighbor has gone.
	maxMisses = 12
	// After maxFruitless rounds that named differences but brought no
	// certificate, the neighbor's certificates are taken to be ones that this node refuses.
	maxFruitless = 4
	// With at most fewChannels, one channel is compared before the neighbor has said which differ.
	fewChannels  = 8
	channelParts = 16
	maxParts     = 64
)

type kind int

const (
	askChannels kind = iota
	askDigests
	askFilters
)

type question struct {
	kind    kind
	channel messages.ChannelTag
	span    messages.Span
	fetch   bool // the span is compared; what is left is to fetch the files new to us
	light   bool
	salt    uint32
	askedAt time.Time
	again   bool

	filesThen int // the catalog's size at the last answer about this span
	idle      int // answers in a row that did not change it
}

// A search goes through one neighbor's catalog in rounds. A round narrows each
// shared channel by digests, then compares the groups that differ. Nothing is
// acknowledged: what a round loses, the next finds again.
type search struct {
	peer   messages.SenderID
	digest messages.Digest

	queued []*question
	open   []*question
	theirs []messages.ChannelDigest // of the shared channels that differed
	opened messages.ChannelTag      // compared unasked in this round
	later  []*question              // wait until all else is answered
	frames int                      // for the next fetch; it doubles

	found, learned bool // in this round
	fruitless      int
	misses         int
	rtt            time.Duration
	heardAt        time.Time
	progressAt     time.Time // when it began, or last brought a certificate
	heldSince      time.Time
	heldUntil      time.Time
}

// hold lets another asker go on, though not for ever.
func (s *search) hold(now time.Time, wait time.Duration) {
	if s.heldSince.IsZero() {
		s.heldSince = now
	}
	if now.Sub(s.heldSince) < max(maxYield, 4*wait) {
		s.heldUntil = now.Add(wait)
	}
}

// groupSize leaves room in the frame for questions about digests and channels.
func (d *Discovery) groupSize() int {
	room := d.room - filtersOverhead
	if room > 16*askOverhead {
		room -= 2*askOverhead + 2*fewChannels
	}
	return fine.members(room/2 - 2)
}

func (d *Discovery) parts() int { return min(maxParts, (d.room-digestsOverhead)/4) }

func (d *Discovery) beginRound(first bool) {
	s := d.search
	s.found, s.learned, s.theirs = false, false, nil
	s.opened = 0
	if tags := slices.DeleteFunc(slices.Clone(d.index.tags), isDirectory); first && len(tags) > 0 && len(tags) <= fewChannels {
		s.opened = tags[d.rng.IntN(len(tags))]
		d.compare(s.opened, true)
	}
	s.queued = append(s.queued, &question{kind: askChannels, span: everything})
}

func isDirectory(tag messages.ChannelTag) bool { return tag == messages.Directory().Tag() }

// compare plans the questions about one channel.
func (d *Discovery) compare(tag messages.ChannelTag, first bool) {
	s, files := d.search, d.index.Files(tag)
	if files <= d.groupSize() {
		s.queued = append(s.queued, &question{kind: askFilters, channel: tag, span: everything, fetch: files == 0, light: files < fewChannels})
		return
	}
	if first { // a random group finds a difference at once, if there are many
		widest := uint64(everything.Last) * uint64(d.groupSize()) / uint64(files)
		from := messages.Span{First: uint32(d.rng.Uint64N(uint64(everything.Last) - widest + 1)), Last: everything.Last}
		_, span := d.index.group(tag, from, d.groupSize())
		s.queued = append(s.queued, &question{kind: askFilters, channel: tag, span: span})
	}
	s.queued = append(s.queued, &question{kind: askDigests, channel: tag, span: everything})
}

// advance asks what is due, or ends the search.
func (d *Discovery) advance(now time.Time) (wake time.Time) {
	s := d.search
	if own, _ := d.index.Summary(); own == s.digest {
		d.search = nil
		return time.Time{}
	}
	if len(s.queued)+len(s.open) == 0 && len(s.later) > 0 {
		if pause := s.heardAt.Add(s.rtt); s.learned && now.Before(pause) { // lets the blocks of what was found go first
			return pause
		}
		s.queued, s.later = s.later, nil
	}
	if len(s.queued)+len(s.open) == 0 && !d.nextRound(now) {
		d.search = nil
		return time.Time{}
	}
	if now.Before(s.heldUntil) {
		return s.heldUntil
	}
	s.heldSince = time.Time{}
	if len(s.open) > 0 && !now.Before(s.deadline(3*d.frameTime)) {
		s.misses++
		if s.misses > maxMisses {
			d.Left(s.peer)
			return time.Time{}
		}
		s.rtt = min(s.rtt*5/4, max(maxRTT, 8*d.frameTime))
		for _, q := range s.open {
			q.again = true
			d.ask(now, q)
		}
	}
	for len(s.queued) > 0 && s.weight() < maxOpen*lightShare && (len(s.open) == 0 || !s.queued[0].fetch || d.index.Digest(s.queued[0].channel) == 0) {
		q := s.queued[0]
		s.queued, s.open, q.salt = s.queued[1:], append(s.open, q), d.rng.Uint32()
		d.ask(now, q)
	}
	return s.deadline(3 * d.frameTime)
}

// weight measures the open questions. A question about a small channel is light, since several such questions, or their answers, share a frame.
func (s *search) weight() (sum int) {
	for _, q := range s.open {
		sum++
		if !q.light {
			sum += lightShare - 1
		}
	}
	return sum
}

// deadline is when the open questions count as lost: answers that come push it back. A round trip
// takes at least least.
func (s *search) deadline(least time.Duration) time.Time {
	last := s.heardAt
	for _, q := range s.open {
		if q.askedAt.After(last) {
			last = q.askedAt
		}
	}
	return last.Add(2 * max(s.rtt, least))
}

func (d *Discovery) nextRound(now time.Time) bool {
	s := d.search
	unequal := slices.ContainsFunc(s.theirs, func(c messages.ChannelDigest) bool {
		return c.Digest != 0 && c.Digest != d.index.Digest(c.Channel)
	})
	s.fruitless++
	if s.learned {
		s.fruitless = 0
	}
	if unequal && (s.learned || s.found && s.fruitless < maxFruitless) {
		d.beginRound(false)
		return true
	}
	d.synced.add(now, s.digest, !unequal)
	return false
}

// ask sends q, after putting back the end of its span if that does not fit a frame.
func (d *Discovery) ask(now time.Time, q *question) {
	s, whole := d.search, q.span
	exchange := messages.Exchange{To: s.peer, Salt: q.salt}
	q.askedAt = now
	switch q.kind {
	case askChannels:
		d.out.say(s.peer, d.channelsQuestion(exchange, q))
	case askDigests:
		d.out.say(s.peer, &messages.AskDigests{Exchange: exchange, Channel: q.channel, Span: q.span, Parts: d.parts()})
	case askFilters:
		d.out.say(s.peer, d.filtersQuestion(exchange, q))
	}
	if q.span.Last < whole.Last {
		whole.First = q.span.Last + 1
		s.queued = slices.Insert(s.queued, 0, &question{kind: q.kind, channel: q.channel, span: whole, fetch: q.fetch})
	}
}

func (d *Discovery) channelsQuestion(exchange messages.Exchange, q *question) *messages.AskChannels {
	tags := d.index.channelsWithin(q.span)
	parts := min(channelParts, d.room/64, len(tags)/fewChannels)
	most := coarse.members(d.room - askOverhead - 4*parts)
	if q.fetch { // the parts did not narrow it, so the answer is the limit
		most, parts = min(most, 2*d.answerer.channelsInAnswer()), 0
	}
	if len(tags) > most {
		q.span.Last = max(top(tags[most])-1, top(tags[most-1]))
		tags = d.index.channelsWithin(q.span)
	}
	ours := newFilter(q.salt, len(tags), coarse)
	for _, tag := range tags {
		ours.add(uint64(tag))
	}
	m := &messages.AskChannels{Exchange: exchange, Span: q.span, Channels: ours.wire()}
	if parts > 0 {
		m.Parts = d.index.splitChannels(q.span, parts).shorts(q.salt)
	}
	return m
}

func (d *Discovery) filtersQuestion(exchange messages.Exchange, q *question) *messages.Filters {
	var records []messages.Record
	records, q.span = d.index.group(q.channel, q.span, d.groupSize())
	size := min(len(records), d.groupSize())
	files, versions := newFilter(q.salt, size, fine), newFilter(q.salt, size, fine)
	for _, r := range records {
		files.add(uint64(r.File))
		versions.add(uint64(r.Instance))
	}
	m := &messages.Filters{Exchange: exchange, Channel: q.channel, Span: q.span, Frames: 1, Files: files.wire(), Versions: versions.wire()}
	if q.fetch {
		m.Frames = d.search.frames
	}
	return m
}
