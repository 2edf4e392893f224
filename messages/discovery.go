package messages

import (
	"encoding/binary"
	"math"
)

// An Exchange ties an answer to its question.
type Exchange struct {
	To   SenderID
	Salt uint32 // picked by the asker; it also salts filters and digests, so no false match lasts
}

func (e Exchange) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(appendSender(b, e.To), e.Salt)
}

func (r *reader) exchange() Exchange { return Exchange{To: r.sender(), Salt: r.u32()} }

// A Span is the file ids or channel tags whose top 32 bits are from First to Last.
type Span struct{ First, Last uint32 }

func (s Span) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, s.First), s.Last)
}

func (r *reader) span() Span {
	s := Span{r.u32(), r.u32()}
	r.require(s.First <= s.Last, "backward span")
	return s
}

// A Filter is a Bloom filter. With no bits it holds nothing.
type Filter struct {
	Hashes int
	Bits   []byte
}

func (f Filter) append(b []byte) []byte { return appendSized(appendCount(b, f.Hashes), f.Bits) }

func (r *reader) filter() Filter {
	f := Filter{Hashes: r.count(32), Bits: r.sized(maxBody)}
	r.require((f.Hashes == 0) == (len(f.Bits) == 0), "half a filter")
	return f
}

// AskChannels offers a filter of the asker's channels in a span.
type AskChannels struct {
	Exchange
	Span     Span
	Channels Filter
	Parts    []uint32 // as in Digests, over the asker's channels; the answer leaves out those that agree
}

func (*AskChannels) kind() kind { return kindAskChannels }

func (m *AskChannels) appendBody(b []byte) []byte {
	return appendParts(m.Channels.append(m.Span.append(m.append(b))), m.Parts)
}

func parseAskChannels(r *reader) *AskChannels {
	return &AskChannels{r.exchange(), r.span(), r.filter(), r.parts()}
}

// Channels answers AskChannels for the start of its span, up to Last. Channels
// from further on that have changed lately may be among them.
type Channels struct {
	Exchange
	Last    uint32
	Digests []ChannelDigest
}

// A ChannelDigest sums up the certificates that a node holds of one channel.
type ChannelDigest struct {
	Channel ChannelTag
	Digest  Digest
}

func (*Channels) kind() kind { return kindChannels }

func (m *Channels) appendBody(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(m.append(b), m.Last)
	for _, d := range m.Digests {
		b = appendU64(appendU64(b, d.Channel), d.Digest)
	}
	return b
}

func parseChannels(r *reader) *Channels {
	m := &Channels{Exchange: r.exchange(), Last: r.u32()}
	for r.more() {
		m.Digests = append(m.Digests, ChannelDigest{ChannelTag(r.u64()), Digest(r.u64())})
	}
	return m
}

// AskDigests asks for the digests of equal parts of a span of a channel.
type AskDigests struct {
	Exchange
	Channel ChannelTag
	Span    Span
	Parts   int
}

func (*AskDigests) kind() kind { return kindAskDigests }

func (m *AskDigests) appendBody(b []byte) []byte {
	return append(m.Span.append(appendU64(m.append(b), m.Channel)), byte(m.Parts))
}

func parseAskDigests(r *reader) *AskDigests {
	m := &AskDigests{r.exchange(), ChannelTag(r.u64()), r.span(), int(r.u8())}
	r.require(m.Parts > 0, "no parts")
	return m
}

// Digests answers AskDigests.
type Digests struct {
	Exchange
	Digest Digest   // of the whole channel
	Parts  []uint32 // short and salted; 0 for an empty part
}

func (*Digests) kind() kind { return kindDigests }

func (m *Digests) appendBody(b []byte) []byte {
	return appendParts(appendU64(m.append(b), m.Digest), m.Parts)
}

func parseDigests(r *reader) *Digests { return &Digests{r.exchange(), Digest(r.u64()), r.parts()} }

func appendParts(b []byte, parts []uint32) []byte {
	for _, part := range parts {
		b = binary.BigEndian.AppendUint32(b, part)
	}
	return b
}

// parts reads digests until r ends.
func (r *reader) parts() (parts []uint32) {
	for r.more() {
		parts = append(parts, r.u32())
	}
	return parts
}

// Filters describes a group: all of the asker's files in a span of a channel.
type Filters struct {
	Exchange
	Channel  ChannelTag
	Span     Span
	Frames   int // how many the answer may take, with the certificates new to the asker
	Files    Filter
	Versions Filter
}

func (*Filters) kind() kind { return kindFilters }

func (m *Filters) appendBody(b []byte) []byte {
	b = append(m.Span.append(appendU64(m.append(b), m.Channel)), byte(m.Frames))
	return m.Versions.append(m.Files.append(b))
}

func parseFilters(r *reader) *Filters {
	return &Filters{r.exchange(), ChannelTag(r.u64()), r.span(), int(r.u8()), r.filter(), r.filter()}
}

// Match ends the answer to Filters.
type Match struct {
	Exchange
	Digest Digest // of the whole channel
	More   bool   // the span holds more files new to the asker than were sent
	Files  Filter // those that both hold, in different versions, unless Records named them
}

func (*Match) kind() kind { return kindMatch }

func (m *Match) appendBody(b []byte) []byte {
	return m.Files.append(append(appendU64(m.append(b), m.Digest), flag(m.More, 1)))
}

func parseMatch(r *reader) *Match {
	return &Match{r.exchange(), Digest(r.u64()), r.boolean(), r.filter()}
}

// Records lists versions that the sender holds. The receiver sends the
// certificates it has that are newer and, unless this is a reply, its own
// records of those that are older.
type Records struct {
	To      SenderID
	Channel ChannelTag
	Reply   bool
	Records []Record
}

// Len returns the bytes that r takes in Records.
func (r Record) Len() int { return 16 + uvarintLen(r.Version) }

func (*Records) kind() kind { return kindRecords }

func (m *Records) appendBody(b []byte) []byte {
	b = append(appendU64(appendSender(b, m.To), m.Channel), flag(m.Reply, 1))
	for _, r := range m.Records {
		b = appendU64(binary.AppendUvarint(appendU64(b, r.File), r.Version), r.Instance)
	}
	return b
}

func parseRecords(r *reader) *Records {
	m := &Records{To: r.sender(), Channel: ChannelTag(r.u64()), Reply: r.boolean()}
	for r.more() {
		m.Records = append(m.Records, Record{FileID(r.u64()), r.uvarint(math.MaxUint64), InstanceID(r.u64())})
	}
	return m
}

// AskWhole asks a node that lacks the latest version of a file for the
// certificate of the version that it holds whole, if that is newer than After.
type AskWhole struct {
	To      SenderID
	Channel ChannelTag
	File    FileID
	After   uint64
}

func (*AskWhole) kind() kind { return kindAskWhole }

func (m *AskWhole) appendBody(b []byte) []byte {
	return binary.AppendUvarint(appendU64(appendU64(appendSender(b, m.To), m.Channel), m.File), m.After)
}

func parseAskWhole(r *reader) *AskWhole {
	return &AskWhole{r.sender(), ChannelTag(r.u64()), FileID(r.u64()), r.uvarint(math.MaxUint64)}
}
