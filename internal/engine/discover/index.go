// Package discover finds the certificates that a neighbor holds and this node
// does not: Broadside's content discovery, narrowed by digests. The asker keeps
// all state, and every question is answered on its own. It takes the time and
// randomness as arguments, and does no I/O.
package discover

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/google/btree"

	"github.com/passby-net/passby/messages"
)

// A State says how much of a file's newest version is here.
type State uint8

// The states.
const (
	Absent  State = iota // deleted, or not wanted
	Missing              // wanted, and not whole
	Whole
)

// An Entry is what is kept in memory of one file.
type Entry struct {
	messages.Record
	Content messages.ContentTag
	Size    int64
	State   State
}

// An Index holds an Entry for every file of the channels that are exchanged.
type Index struct {
	channels map[messages.ChannelTag]*channel
	tags     []messages.ChannelTag // sorted
	digest   messages.Digest
	files    int
}

type channel struct {
	entries   *btree.BTreeG[Entry]
	digest    messages.Digest
	changedAt time.Time // by its publisher's clock
}

var everything = messages.Span{Last: math.MaxUint32}

// NewIndex returns an index of no channels.
func NewIndex() *Index { return &Index{channels: map[messages.ChannelTag]*channel{}} }

// Summary returns what a beacon says of the whole catalog.
func (x *Index) Summary() (messages.Digest, int) { return x.digest, x.files }

// Has reports whether a channel is in the index.
func (x *Index) Has(tag messages.ChannelTag) bool { return x.channels[tag] != nil }

// Add adds an empty channel, unless it is there.
func (x *Index) Add(tag messages.ChannelTag) {
	if i, found := slices.BinarySearch(x.tags, tag); !found {
		x.tags = slices.Insert(x.tags, i, tag)
		x.channels[tag] = &channel{entries: btree.NewG(16, func(a, b Entry) bool { return a.File < b.File })}
	}
}

// Drop removes a channel.
func (x *Index) Drop(tag messages.ChannelTag) {
	if i, found := slices.BinarySearch(x.tags, tag); found {
		c := x.channels[tag]
		x.tags, x.digest, x.files = slices.Delete(x.tags, i, i+1), x.digest-c.digest, x.files-c.entries.Len()
		delete(x.channels, tag)
	}
}

// Put records a file of a channel in the index, unless a newer version is there.
func (x *Index) Put(tag messages.ChannelTag, e Entry) {
	c := x.channels[tag]
	if c == nil {
		return
	}
	old, had := c.entries.Get(e)
	if had && old.Compare(e.Record) > 0 {
		return
	}
	c.entries.ReplaceOrInsert(e)
	if !had {
		x.files++
	}
	change := messages.Digest(e.Instance - old.Instance)
	c.digest, x.digest = c.digest+change, x.digest+change
}

// Get returns a file's entry; its Version is 0 if there is none.
func (x *Index) Get(tag messages.ChannelTag, id messages.FileID) (e Entry) {
	if c := x.channels[tag]; c != nil {
		e, _ = c.entries.Get(Entry{Record: messages.Record{File: id}})
	}
	return e
}

// Digest returns a channel's digest, which is 0 if it is empty or unknown.
func (x *Index) Digest(tag messages.ChannelTag) messages.Digest {
	if c := x.channels[tag]; c != nil {
		return c.digest
	}
	return 0
}

// Files returns how many files of a channel in the index are known.
func (x *Index) Files(tag messages.ChannelTag) int { return x.channels[tag].entries.Len() }

// Touch records when a channel was changed. That only decides which are spoken of first.
func (x *Index) Touch(tag messages.ChannelTag, at time.Time) {
	if c := x.channels[tag]; c != nil {
		c.changedAt = at
	}
}

// Entries yields a channel's files in the order of their ids.
func (x *Index) Entries(tag messages.ChannelTag) iter.Seq[Entry] { return x.within(tag, everything) }

func top[T ~uint64](id T) uint32 { return uint32(id >> 32) }

func (x *Index) within(tag messages.ChannelTag, span messages.Span) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if c := x.channels[tag]; c != nil {
			from := Entry{Record: messages.Record{File: messages.FileID(span.First) << 32}}
			c.entries.AscendGreaterOrEqual(from, func(e Entry) bool { return top(e.File) <= span.Last && yield(e) })
		}
	}
}

func (x *Index) channelsWithin(span messages.Span) []messages.ChannelTag {
	from, _ := slices.BinarySearch(x.tags, messages.ChannelTag(span.First)<<32)
	to := from
	for to < len(x.tags) && top(x.tags[to]) <= span.Last {
		to++
	}
	return x.tags[from:to]
}

// group returns the files at the start of span, about most of them, and the span that they fill.
func (x *Index) group(tag messages.ChannelTag, span messages.Span, most int) ([]messages.Record, messages.Span) {
	var records []messages.Record
	for e := range x.within(tag, span) {
		if len(records) >= most && top(e.File) > top(records[len(records)-1].File) {
			span.Last = top(e.File) - 1
			break
		}
		records = append(records, e.Record)
	}
	return records, span
}

// A part is a stretch of a span, summed up.
type part struct {
	span   messages.Span
	files  int
	digest messages.Digest
}

// parts is a span cut into equal parts.
type parts struct {
	all   []part
	first uint32
	width uint64
}

// cut makes n parts, or fewer if span is that narrow.
func cut(span messages.Span, n int) parts {
	p := parts{first: span.First, width: uint64(span.Last-span.First)/uint64(n) + 1}
	for first := uint64(span.First); first <= uint64(span.Last); first += p.width {
		p.all = append(p.all, part{span: messages.Span{First: uint32(first), Last: uint32(min(first+p.width-1, uint64(span.Last)))}})
	}
	return p
}

func (p parts) index(top uint32) int { return int(uint64(top-p.first) / p.width) }

func (p parts) add(top uint32, digest messages.Digest) {
	to := &p.all[p.index(top)]
	to.files, to.digest = to.files+1, to.digest+digest
}

// split sums up n parts of a span of a channel's files.
func (x *Index) split(tag messages.ChannelTag, span messages.Span, n int) parts {
	p := cut(span, n)
	for e := range x.within(tag, span) {
		p.add(top(e.File), messages.Digest(e.Instance))
	}
	return p
}

// splitChannels sums up n parts of a span of channels.
func (x *Index) splitChannels(span messages.Span, n int) parts {
	p := cut(span, n)
	for _, tag := range x.channelsWithin(span) {
		if digest := x.Digest(tag); digest != 0 {
			p.add(top(tag), digest)
		}
	}
	return p
}
