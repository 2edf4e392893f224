package discover

import (
	"slices"

	"github.com/passby-net/passby/messages"
)

// The most that each message takes beside its list or filters.
const (
	channelsOverhead = 3 + 8 + 4
	digestsOverhead  = 3 + 8 + 8
	matchOverhead    = 3 + 8 + 8 + 1 + 4
	recordsOverhead  = 3 + 4 + 8 + 1
	filtersOverhead  = 3 + 8 + 8 + 8 + 1 + 2*4
	askOverhead      = 3 + 8 + 8 + 8 + 1
	// maxFrames bounds an answer, so that blocks get their share of the air.
	maxFrames       = 16
	fewCertificates = 4
)

// An answerer answers neighbors' questions about the index. It keeps nothing between two of them.
type answerer struct {
	index       *Index
	certificate Certificates
	room        int // for messages, in a frame
	out         *outbox
}

// answerChannels gives the digests of the channels that both may have, where they may differ.
func (a *answerer) answerChannels(from messages.SenderID, m *messages.AskChannels) {
	answer := &messages.Channels{Exchange: messages.Exchange{To: from, Salt: m.Salt}, Last: m.Span.Last}
	theirs, parts := readFilter(m.Salt, m.Channels), a.index.splitChannels(m.Span, max(len(m.Parts), 1))
	ours := parts.shorts(m.Salt)
	tags := slices.DeleteFunc(slices.Clone(a.index.channelsWithin(m.Span)), func(tag messages.ChannelTag) bool {
		i := parts.index(top(tag))
		return a.index.Digest(tag) == 0 || i < len(m.Parts) && m.Parts[i] == ours[i] || !theirs.has(uint64(tag))
	})
	if most := a.channelsInAnswer(); len(tags) > most {
		// Of those that must wait for the next question, the newest are the likeliest to differ.
		walked := most - most/8
		answer.Last = max(top(tags[walked])-1, top(tags[walked-1]))
		slices.SortStableFunc(tags[walked:], func(x, y messages.ChannelTag) int {
			return a.index.channels[y].changedAt.Compare(a.index.channels[x].changedAt)
		})
		tags = tags[:most]
	}
	for _, tag := range tags {
		answer.Digests = append(answer.Digests, messages.ChannelDigest{Channel: tag, Digest: a.index.Digest(tag)})
	}
	a.out.say(from, answer)
}

func (a *answerer) channelsInAnswer() int { return (a.room - channelsOverhead) / 16 }

func (a *answerer) answerDigests(from messages.SenderID, m *messages.AskDigests) {
	if digestsOverhead+4*m.Parts > a.room {
		return
	}
	a.out.say(from, &messages.Digests{
		Exchange: messages.Exchange{To: from, Salt: m.Salt}, Digest: a.index.Digest(m.Channel),
		Parts: a.index.split(m.Channel, m.Span, m.Parts).shorts(m.Salt),
	})
}

// answerFilters names the files held in another version, and sends the
// certificates of those that the asker does not know.
func (a *answerer) answerFilters(from messages.SenderID, m *messages.Filters) {
	files, versions := readFilter(m.Salt, m.Files), readFilter(m.Salt, m.Versions)
	answer := &messages.Match{Exchange: messages.Exchange{To: from, Salt: m.Salt}, Digest: a.index.Digest(m.Channel)}
	budget := min(max(m.Frames, 1), maxFrames)*a.room - matchOverhead
	var differing []messages.Record
	var unknown []messages.FileID
	size := recordsOverhead
	for e := range a.index.within(m.Channel, m.Span) {
		const leastCertificate = 80
		switch {
		case files.has(uint64(e.File)):
			if !versions.has(uint64(e.Instance)) {
				differing, size = append(differing, e.Record), size+e.Len()
			}
		case len(unknown) <= budget/leastCertificate:
			unknown = append(unknown, e.File)
		default:
			answer.More = true
		}
		if answer.More && m.Frames > 1 { // the span was compared before, and will be asked for again
			break
		}
	}
	switch {
	case len(differing) == 0:
	case size+matchOverhead <= a.room: // saves the asker a round
		budget -= size
		// The certificates save another round, if they fit too, since the asker's are seldom the newer ones.
		for _, r := range differing[:min(len(differing), fewCertificates)] {
			if cert := a.certificate(m.Channel, r.File); cert != nil && messages.Len(cert) <= min(budget, a.room)/2 {
				a.out.say(from, cert)
				budget -= messages.Len(cert)
			}
		}
		a.out.say(from, &messages.Records{To: from, Channel: m.Channel, Records: differing})
	default:
		matches := newFilter(m.Salt, min(len(differing), coarse.members(a.room-matchOverhead-1)), coarse)
		for _, r := range differing {
			matches.add(uint64(r.File))
		}
		answer.Files = matches.wire()
		budget -= len(answer.Files.Bits)
	}
	for i, id := range unknown {
		cert := a.certificate(m.Channel, id)
		if cert == nil {
			continue
		}
		// A certificate longer than the whole budget must still get through.
		budget -= messages.Len(cert)
		if budget < 0 && (i > 0 || m.Frames <= 1) {
			answer.More = true
			break
		}
		a.out.say(from, cert.Fit(a.room)...)
	}
	a.out.say(from, answer)
}

// answerRecords settles, for each file named, who has the newer version.
func (a *answerer) answerRecords(from messages.SenderID, m *messages.Records) {
	var older []messages.Record
	for _, theirs := range m.Records {
		switch ours := a.index.Get(m.Channel, theirs.File); {
		case ours.Version == 0:
		case ours.Compare(theirs) > 0:
			if cert := a.certificate(m.Channel, theirs.File); cert != nil {
				a.out.say(from, cert.Fit(a.room)...)
			}
		case ours.Compare(theirs) < 0 && !m.Reply:
			older = append(older, ours.Record)
		}
	}
	a.sayRecords(from, m.Channel, true, older)
}

func (a *answerer) sayRecords(to messages.SenderID, tag messages.ChannelTag, reply bool, records []messages.Record) {
	for len(records) > 0 {
		n := 0
		for size := recordsOverhead; n < len(records) && size+records[n].Len() <= a.room; n++ {
			size += records[n].Len()
		}
		a.out.say(to, &messages.Records{To: to, Channel: tag, Reply: reply, Records: records[:n]})
		records = records[n:]
	}
}
