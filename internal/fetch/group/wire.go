package group

import (
	"cmp"
	"slices"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

// An item is one part of a message. docs/protocol.md gives their formats.
type item interface {
	coded
	kind() int
}

const (
	kindRecord = iota + 1
	kindPlan
	kindHashes
	kindPacket
	kindGaps
	kindDone
)

func newItem(kind int) item {
	switch kind {
	case kindRecord:
		return new(record)
	case kindPlan:
		return new(plan)
	case kindHashes:
		return new(hashes)
	case kindPacket:
		return new(packet)
	case kindGaps:
		return new(gaps)
	case kindDone:
		return new(done)
	}
	return nil
}

// pack returns the fewest messages of at most room bytes that hold items in
// order. An item that is longer gets a message to itself.
func pack(from ID, room int, items ...item) (packed [][]byte) {
	for _, it := range items {
		var head, c coder
		kind, body := it.kind(), encode(it)
		c.count(&kind)
		c.sized(&body, len(body))
		if last := len(packed) - 1; last >= 0 && len(packed[last])+len(c.bytes) <= room {
			packed[last] = append(packed[last], c.bytes...)
			continue
		}
		fixed(&head, &from)
		packed = append(packed, append(head.bytes, c.bytes...))
	}
	return packed
}

// unpack reads a message whole or not at all, and skips items of unknown kinds.
func unpack(message []byte) (from ID, items []item, ok bool) {
	c := coder{bytes: message, reading: true}
	fixed(&c, &from)
	for len(c.bytes) > 0 {
		var kind int
		var body []byte
		c.count(&kind)
		c.sized(&body, len(message))
		if it := newItem(kind); it != nil {
			c.require(decode(body, it))
			items = append(items, it)
		}
	}
	return from, items, !c.bad && from != 0
}

func (e *Edition) code(c *coder) {
	validator := []byte(e.Validator)
	c.amount(&e.Size)
	c.sized(&validator, MaxValidator)
	fixed(c, &e.Source)
	c.count(&e.Attempt)
	e.Validator = string(validator)
	c.require(e.Size <= e.MaxSize() && (e.Source != 0 || e.Size >= 0))
}

// A version orders plans.
type version struct {
	epoch    int // counts the times that the origin was asked what the file is
	revision int
	by       ID
}

func (v *version) code(c *coder) {
	c.count(&v.epoch)
	c.count(&v.revision)
	fixed(c, &v.by)
}

func (v version) after(other version) bool {
	return cmp.Or(cmp.Compare(v.epoch, other.epoch), cmp.Compare(v.revision, other.revision), cmp.Compare(other.by, v.by)) > 0
}

// uplink is the state of a member's way to the origin.
type uplink int

const (
	ready uplink = iota
	resting
	broken
)

// A doubt is why a member no longer believes in the edition.
type doubt int

const (
	noDoubt      doubt = iota
	changed            // the origin has another version now
	unsplittable       // requests do not add up to one file
)

// An audit is how far a member has got with a file that fails its SHA-256.
type audit int

const (
	noAudit audit = iota
	auditWanted
	auditing
	auditFailed // it has mended pieces, or could not go on
	auditAgreed // the origin gave the same bytes again
)

// A record is all that a member says of itself.
type record struct {
	id                ID
	seq               int
	left, whole, busy bool // busy: it is asking what the file is, or fetching all of it
	uplink            uplink
	doubt             doubt
	audit             audit
	failures          int
	peers             int   // Options.Peers
	budget            int64 // what is left, or -1
	paid              int64
	rate              int64 // of its uplink, or -1
	claim, claimed    int   // the first piece that it is fetching, and how many
	plan              version
	turn              int
	hears             []ID // the senders in its range

	edition     uint64 // of what follows
	digest      uint32 // of the piece hashes
	known, have set    // the pieces whose hash it knows, and those that it holds
}

func (*record) kind() int { return kindRecord }

func (r *record) code(c *coder) {
	fixed(c, &r.id)
	c.count(&r.seq)
	c.flags(&r.left, &r.whole, &r.busy)
	number(c, &r.uplink, broken)
	number(c, &r.doubt, unsplittable)
	number(c, &r.audit, auditAgreed)
	c.count(&r.failures)
	number(c, &r.peers, MaxMembers)
	c.amount(&r.budget)
	c.amount(&r.paid)
	c.amount(&r.rate)
	number(c, &r.claim, MaxPieces)
	number(c, &r.claimed, MaxPieces)
	r.plan.code(c)
	c.count(&r.turn)
	c.ids(&r.hears)
	c.tag(&r.edition)
	fixed(c, &r.digest)
	c.set(&r.known)
	c.set(&r.have)
	c.require(r.id != 0)
}

var distributions = []config.Distribution{config.Coded, config.PerPeer, config.PerPacket}

// A plan is what the coordinator has decided.
type plan struct {
	version
	edition      Edition
	query        uint32
	distribution config.Distribution
	packetSize   int
	portions     []portion // one for each member, in the order of turns
}

type portion struct {
	id     ID
	pieces set
}

func (*plan) kind() int { return kindPlan }

func (p *plan) code(c *coder) {
	p.version.code(c)
	p.edition.code(c)
	fixed(c, &p.query)
	distribution := slices.Index(distributions, p.distribution)
	number(c, &distribution, len(distributions)-1)
	p.distribution = distributions[max(distribution, 0)]
	number(c, &p.packetSize, messages.MaxBlockSize)
	list(c, &p.portions, MaxMembers, func(p *portion) { fixed(c, &p.id); c.set(&p.pieces) })
	c.require(p.packetSize >= minPacket)
}

// hashes announces pieces. Any member that knows a hash passes it on.
type hashes struct {
	edition uint64
	list    []PieceHash
}

// hashLen is the most bytes that a PieceHash takes, unless its round is huge.
const hashLen = 3 + 1 + 4 + 4 + len(messages.Hash{})

func (*hashes) kind() int { return kindHashes }

func (m *hashes) code(c *coder) {
	c.tag(&m.edition)
	list(c, &m.list, maxHashes, func(v *PieceHash) {
		number(c, &v.Piece, MaxPieces-1)
		c.count(&v.Round)
		fixed(c, &v.By)
		number(c, &v.Size, messages.MaxChunkSize)
		c.raw(v.Root[:])
	})
}

// A packet is the paper's unit of data.
type packet struct {
	edition      uint32 // the low half of its tag
	turn         int
	piece, size  int
	index        int
	rebroadcasts []ID
	data         []byte
}

// packetOverhead is what a message adds to a packet's data, with up to four rebroadcasters.
const packetOverhead = 4 + 3 + 4 + 4 + 3 + 4 + 3 + 1 + 4*4 + 2

func (*packet) kind() int { return kindPacket }

func (p *packet) code(c *coder) {
	fixed(c, &p.edition)
	c.count(&p.turn)
	number(c, &p.piece, MaxPieces-1)
	number(c, &p.size, messages.MaxChunkSize)
	number(c, &p.index, MaxPieces-1)
	c.ids(&p.rebroadcasts)
	c.sized(&p.data, messages.MaxBlockSize)
}

// gaps is the paper's bitmap: the whole pieces, and the packets held of those from first to end.
type gaps struct {
	edition    uint32
	have       set
	first, end int
	begun      []begun
}

type begun struct {
	piece   int
	packets set
}

func (*gaps) kind() int { return kindGaps }

func (g *gaps) code(c *coder) {
	fixed(c, &g.edition)
	c.set(&g.have)
	number(c, &g.first, MaxPieces)
	number(c, &g.end, MaxPieces)
	list(c, &g.begun, maxBegun, func(b *begun) { number(c, &b.piece, MaxPieces-1); c.set(&b.packets) })
}

// done passes the turn along a route, whose last member takes it. Without a
// route it says that the turn has got past the sender.
type done struct {
	turn  int
	idle  int // turns in a row without a packet
	route []ID
}

func (*done) kind() int { return kindDone }

func (d *done) code(c *coder) {
	c.count(&d.turn)
	number(c, &d.idle, MaxMembers)
	c.ids(&d.route)
}
