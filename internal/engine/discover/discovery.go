package discover

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// The node with more files lets the other ask first, since that takes fewer
	// frames, and usually leaves nothing to ask. It waits yieldTime after the
	// other's last question, and maxYield in all.
	yieldTime = 40 * time.Millisecond
	maxYield  = time.Second
	// crowdJitter, for each other neighbor, spreads the first questions to a new holder.
	crowdJitter = 2 * time.Millisecond
	// A neighbor with fewer files is usually only behind, and soon catches up. Waiting
	// behindJitters times as long for its next beacon saves a crowd many searches.
	behindJitters = 100
	maxCandidates = 256
)

// Certificates returns a file's newest certificate, or nil if it cannot be read.
type Certificates func(messages.ChannelTag, messages.FileID) *messages.Certificate

// An Outgoing is messages for one neighbor, in order.
type Outgoing struct {
	To       messages.SenderID
	Messages []messages.Message
}

// A Discovery asks and answers on one radio.
type Discovery struct {
	self      messages.SenderID
	index     *Index
	answerer  answerer
	room      int
	stated    time.Duration // the airtime of a full frame at the radio's cap, or 0
	frameTime time.Duration
	rng       *rand.Rand

	crowd      int
	candidates []*candidate
	synced     cache
	search     *search // one at a time: what it finds shortens the next
	out        outbox
}

// A candidate is a neighbor whose catalog may hold something new.
type candidate struct {
	id      messages.SenderID
	digest  messages.Digest
	files   int
	stable  bool
	since   time.Time
	startAt time.Time
}

// New returns a Discovery over an index that the caller keeps up to date.
func New(self messages.SenderID, index *Index, certificate Certificates, info radio.Info, rng *rand.Rand) *Discovery {
	d := &Discovery{self: self, index: index, rng: rng, room: info.MTU - messages.FrameOverhead, stated: info.FrameTime(), frameTime: info.FrameTime()}
	d.answerer = answerer{index, certificate, d.room, &d.out}
	return d
}

// SetTempo stretches the timers for air on which a full broadcast frame takes so long. Two nodes alone
// go on as they would, since they cannot drown the air, and soon use unicast.
func (d *Discovery) SetTempo(frame time.Duration) {
	d.frameTime = d.stated
	if d.crowd > 1 {
		d.frameTime = max(d.stated, frame)
	}
}

// Forget drops what is known of other catalogs, because the channels have changed.
func (d *Discovery) Forget() { d.synced, d.search = cache{}, nil }

// Outgrown records a digest that this node's catalog has had. A neighbor that
// shows it is behind, and has nothing new.
func (d *Discovery) Outgrown(digest messages.Digest) { d.synced.outgrow(digest) }

// Beacon takes in a neighbor's beacon.
func (d *Discovery) Beacon(now time.Time, from messages.SenderID, b *messages.Beacon, stable bool, crowd int) {
	d.crowd = crowd
	c := d.candidate(from)
	if b.Files == 0 || d.settled(now, b.Digest) {
		d.drop(c)
		return
	}
	if c == nil {
		if len(d.candidates) == maxCandidates {
			i := max(slices.IndexFunc(d.candidates, func(c *candidate) bool { return !c.stable }), 0)
			d.candidates = slices.Delete(d.candidates, i, i+1)
		}
		c = &candidate{id: from, since: now, startAt: now.Add(d.jitter())}
		if _, files := d.index.Summary(); files > b.Files || files == b.Files && d.self > from {
			c.startAt = c.startAt.Add(d.yield() + behindJitters*d.jitterOn(d.stated))
		}
		d.candidates = append(d.candidates, c)
	}
	c.digest, c.files, c.stable = b.Digest, b.Files, stable
}

func (d *Discovery) yield() time.Duration { return max(yieldTime, 8*d.frameTime) }

func (d *Discovery) jitter() time.Duration { return d.jitterOn(d.frameTime) }

func (d *Discovery) jitterOn(frameTime time.Duration) time.Duration {
	return time.Duration(d.rng.Float64() * float64(max(d.crowd-1, 0)) * float64(max(crowdJitter, frameTime)))
}

func (d *Discovery) settled(now time.Time, digest messages.Digest) bool {
	own, _ := d.index.Summary()
	return digest == own || d.synced.has(now, digest)
}

func (d *Discovery) candidate(id messages.SenderID) *candidate {
	if i := slices.IndexFunc(d.candidates, func(c *candidate) bool { return c.id == id }); i >= 0 {
		return d.candidates[i]
	}
	return nil
}

func (d *Discovery) drop(c *candidate) {
	if c != nil {
		d.candidates = slices.DeleteFunc(d.candidates, func(other *candidate) bool { return other == c })
	}
}

// Left forgets a neighbor.
func (d *Discovery) Left(id messages.SenderID) {
	d.drop(d.candidate(id))
	if d.search != nil && d.search.peer == id {
		d.search = nil
	}
}

// Learned records that a neighbor sent a certificate, and whether it was new.
func (d *Discovery) Learned(now time.Time, from messages.SenderID, channel messages.ChannelTag, isNew bool) {
	if s := d.search; s != nil {
		if isNew && from == s.peer && !isDirectory(channel) { // anyone can make listings without end
			s.progressAt = now
		}
		s.learned = s.learned || isNew
		if from == s.peer {
			s.heardAt = now
		}
	}
}

// Handle takes in any message of discovery, whoever it is for.
func (d *Discovery) Handle(now time.Time, from messages.SenderID, m messages.Message) {
	switch m := m.(type) {
	case *messages.AskChannels:
		if d.questioned(now, from, m.To, true) {
			d.answerer.answerChannels(from, m)
		}
	case *messages.AskDigests:
		if d.questioned(now, from, m.To, d.index.Has(m.Channel)) {
			d.answerer.answerDigests(from, m)
		}
	case *messages.Filters:
		// An asker that only fetches certificates has done comparing, so our own search need not wait for it.
		if m.To == d.self && m.Frames > 1 || d.questioned(now, from, m.To, d.index.Has(m.Channel)) {
			d.answerer.answerFilters(from, m)
		}
	case *messages.Records:
		if m.To == d.self {
			if s := d.search; s != nil && s.peer == from {
				s.found = true
			}
			d.answerer.answerRecords(from, m)
		}
	case *messages.Channels:
		if q := d.answered(now, from, m.Exchange, askChannels); q != nil {
			d.gotChannels(q, m)
		}
	case *messages.Digests:
		if q := d.answered(now, from, m.Exchange, askDigests); q != nil {
			d.gotDigests(q, m)
		}
	case *messages.Match:
		if q := d.answered(now, from, m.Exchange, askFilters); q != nil {
			d.gotMatch(q, m)
		}
	}
}

// questioned reports whether a question is for this node. Either way it is a
// reason to wait: the answer will be overheard, or will change the asker.
func (d *Discovery) questioned(now time.Time, from, to messages.SenderID, ofInterest bool) bool {
	wait := d.yield()
	if to != d.self {
		if !ofInterest {
			return false
		}
		from, wait = to, d.yield()+d.jitter()
		if s := d.search; s != nil && s.peer == to {
			s.hold(now, wait)
		}
	}
	if c := d.candidate(from); c != nil && now.Sub(c.since) < max(maxYield, 4*wait) && c.startAt.Before(now.Add(wait)) {
		if _, files := d.index.Summary(); to != d.self || files >= c.files {
			c.startAt = now.Add(wait)
		}
	}
	return to == d.self
}

// An outbox gathers what is to be sent, until Step returns it.
type outbox []Outgoing

func (o *outbox) say(to messages.SenderID, said ...messages.Message) {
	if n := len(*o); n == 0 || (*o)[n-1].To != to {
		*o = append(*o, Outgoing{To: to})
	}
	last := &(*o)[len(*o)-1]
	last.Messages = append(last.Messages, said...)
}

// Step returns what is to be sent now, and when to call it again; zero means
// after the next event.
func (d *Discovery) Step(now time.Time) (out []Outgoing, wake time.Time) {
	d.giveWay(now)
	for {
		if d.search == nil {
			wake = d.begin(now)
			if d.search == nil {
				break
			}
		}
		wake = d.advance(now)
		if d.search != nil {
			break
		}
	}
	out, d.out = d.out, nil
	return out, wake
}

// giveWay ends a search that has long brought nothing, if another neighbor waits.
// The searched neighbor goes to the back, so no neighbor can keep the others from being searched.
func (d *Discovery) giveWay(now time.Time) {
	s := d.search
	if s == nil || now.Sub(s.progressAt) < d.turn() {
		return
	}
	if c := d.candidate(s.peer); c != nil && slices.ContainsFunc(d.candidates, func(other *candidate) bool {
		return other.digest != c.digest && !other.startAt.After(now) && !d.settled(now, other.digest)
	}) {
		c.startAt, d.search = now, nil
	}
}

func (d *Discovery) turn() time.Duration { return max(maxYield, 100*d.stated, 20*d.frameTime) }

// before prefers a stable neighbor, then one that has waited long, and then the one with most files.
func (d *Discovery) before(now time.Time, c, other *candidate) bool {
	switch {
	case c.stable != other.stable:
		return c.stable
	case now.Sub(c.startAt) >= d.turn()/2 || now.Sub(other.startAt) >= d.turn()/2:
		return c.startAt.Before(other.startAt)
	}
	return c.files > other.files
}

// begin starts a search of a catalog whose turn has come, or returns when the
// next turn will.
func (d *Discovery) begin(now time.Time) (wake time.Time) {
	d.candidates = slices.DeleteFunc(d.candidates, func(c *candidate) bool { return d.settled(now, c.digest) })
	var best *candidate
	for _, c := range d.candidates {
		if !c.startAt.After(now) {
			if best == nil || d.before(now, c, best) {
				best = c
			}
		} else if wake.IsZero() || c.startAt.Before(wake) {
			wake = c.startAt
		}
	}
	if best != nil {
		d.search = &search{peer: best.id, digest: best.digest, rtt: max(firstRTT, 3*d.frameTime), frames: 2, progressAt: now}
		d.beginRound(true)
	}
	return wake
}
