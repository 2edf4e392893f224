package messages

import (
	"cmp"
	"encoding/binary"
	"math"
)

// A Scope says what follows for the chunks that a Needs does not name.
type Scope uint8

// The scopes.
const (
	ScopeSome Scope = iota // nothing
	ScopeSpan              // those between the first and the last gap are held
	ScopeAll               // they are all held
)

// Needs is what a node lacks of one content. In a frame with a Report it asks
// the node reported on; otherwise it asks anyone.
type Needs struct {
	Content ContentTag
	Scope   Scope
	Rank    Rank
	Begun   []Begun
	Chunks  Vector // the chunks of which no block is held
	// Wary says that the holder must not count on the blocks that it hears other holders send.
	Wary bool
	// Open says that asking this holder is no reason for other holders to stop.
	Open bool
}

// A Rank is a content's place in the order that a receiver would like. The zero
// Rank is the usual, and takes no bytes.
type Rank struct {
	Priority int8   // higher first
	Place    uint32 // then lower first
}

// Spare is the priority of what is only carried for others.
const Spare = math.MinInt8

// Compare is negative if r comes first.
func (r Rank) Compare(other Rank) int {
	return cmp.Or(cmp.Compare(other.Priority, r.Priority), cmp.Compare(r.Place, other.Place))
}

// Len returns the bytes that r adds to a Needs.
func (r Rank) Len() int {
	if r == (Rank{}) {
		return 0
	}
	return 5
}

// Begun is the state of one unfinished stripe of a chunk that has been begun.
type Begun struct {
	Chunk     ChunkIndex
	Stripe    int
	BlockSize int
	Lack      int    // this many more different blocks finish the stripe
	Next      int    // no block from this index on is held
	Missing   Vector // the data blocks not held
}

// NeedsOverhead is the most that a Needs takes beside its rank, vector and stripes.
const NeedsOverhead = 1 + 2 + 8 + 1 + 1

const (
	needsScope = 3
	needsBits  = 4
	needsBegun = 8
	needsRank  = 16
	needsWary  = 32
	needsOpen  = 64
	maxBegun   = 127
)

// Len returns the bytes that s takes.
func (s *Begun) Len() int { return len(s.append(make([]byte, 0, 64))) }

func (s *Begun) append(b []byte) []byte {
	for _, n := range [...]int{int(s.Chunk), s.Stripe, s.BlockSize, s.Lack, s.Next} {
		b = appendCount(b, n)
	}
	return s.Missing.append(appendCount(b, s.Missing.Len()<<1|int(flag(s.Missing.Bits, 1))))
}

func parseBegun(r *reader) Begun {
	s := Begun{
		Chunk:     ChunkIndex(r.count(maxChunkIndex)),
		Stripe:    r.count(maxStripes),
		BlockSize: r.count(MaxBlockSize),
		Lack:      r.count(MaxStripeBlocks),
		Next:      r.count(BlockIndexes),
	}
	form := r.count(maxBody)
	vector := reader{rest: r.take(form >> 1)}
	s.Missing = parseVector(&vector, form&1 == 1, MaxStripeBlocks)
	r.adopt(&vector)
	r.require(s.BlockSize > 0 && s.Lack > 0 && s.Lack <= s.Missing.Count(), "impossible stripe")
	return s
}

func (*Needs) kind() kind { return kindNeeds }

func (m *Needs) appendBody(b []byte) []byte {
	b = append(appendU64(b, m.Content), uint8(m.Scope)|flag(m.Chunks.Bits, needsBits)|flag(len(m.Begun) > 0, needsBegun)|flag(m.Rank != Rank{}, needsRank)|
		flag(m.Wary, needsWary)|flag(m.Open, needsOpen))
	if m.Rank != (Rank{}) {
		b = binary.BigEndian.AppendUint32(append(b, byte(m.Rank.Priority)), m.Rank.Place)
	}
	if len(m.Begun) > 0 {
		b = appendCount(b, len(m.Begun))
	}
	for i := range m.Begun {
		b = m.Begun[i].append(b)
	}
	return m.Chunks.append(b)
}

func parseNeeds(r *reader) *Needs {
	m := &Needs{Content: ContentTag(r.u64())}
	flags := r.u8()
	m.Scope, m.Wary, m.Open = Scope(flags&needsScope), flags&needsWary != 0, flags&needsOpen != 0
	r.require(flags < 2*needsOpen && m.Scope <= ScopeAll, "unknown flag")
	if flags&needsRank != 0 {
		m.Rank = Rank{int8(r.u8()), r.u32()}
		r.require(m.Rank != Rank{}, "empty rank")
	}
	if flags&needsBegun != 0 {
		n := r.count(maxBegun)
		r.require(n > 0, "no stripes")
		for ; n > 0 && r.err == nil; n-- {
			m.Begun = append(m.Begun, parseBegun(r))
		}
	}
	m.Chunks = parseVector(r, flags&needsBits != 0, maxChunkIndex)
	return m
}

// Lack tells a node that the sender holds none of the chunks that the node asked for, of these contents.
type Lack struct {
	To       SenderID
	Contents []ContentTag
}

func (*Lack) kind() kind { return kindLack }

func (m *Lack) appendBody(b []byte) []byte { return appendTags(appendSender(b, m.To), m.Contents) }

func parseLack(r *reader) *Lack { return &Lack{r.sender(), parseTags[ContentTag](r)} }
