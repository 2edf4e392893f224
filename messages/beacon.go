package messages

import (
	"encoding/binary"
	"math"
	"time"
)

// A Digest sums up a set of certificates: it is the sum of their instance ids.
type Digest uint64

// A Beacon says that a node is here, and whether its catalog is worth a look.
type Beacon struct {
	Digest   Digest
	Files    int
	News     uint8         // changes when the node has gained something to offer
	Number   uint8         // counts beacons, so that neighbors can tell the loss
	Interval time.Duration // until about the next one, in whole hundredths of a second
	Carries  bool          // it fetches what its neighbors wish for
	Choked   bool          // in pairwise mode, it is busy with one neighbor
}

const (
	// intervalUnit is the resolution of Beacon.Interval.
	intervalUnit = 10 * time.Millisecond
	// MaxInterval bounds Beacon.Interval.
	MaxInterval = time.Hour

	beaconCarries = 1
	beaconChoked  = 2
)

func (*Beacon) kind() kind { return kindBeacon }

func (m *Beacon) appendBody(b []byte) []byte {
	b = append(appendCount(appendU64(b, m.Digest), m.Files), m.News, m.Number)
	b = appendCount(b, int(m.Interval/intervalUnit))
	if flags := flag(m.Carries, beaconCarries) | flag(m.Choked, beaconChoked); flags != 0 {
		b = append(b, flags)
	}
	return b
}

func parseBeacon(r *reader) *Beacon {
	m := &Beacon{
		Digest:   Digest(r.u64()),
		Files:    r.count(math.MaxInt32),
		News:     r.u8(),
		Number:   r.u8(),
		Interval: time.Duration(r.count(int(MaxInterval/intervalUnit))) * intervalUnit,
	}
	if r.more() {
		flags := r.u8()
		r.require(flags > 0 && flags <= beaconCarries|beaconChoked, "unknown flag")
		m.Carries, m.Choked = flags&beaconCarries != 0, flags&beaconChoked != 0
	}
	return m
}

// Hears lists neighbors of the sender, which gives its own neighbors a two-hop view.
type Hears struct {
	All       bool // the sender hears no others
	Neighbors []SenderID
}

func (*Hears) kind() kind { return kindHears }

func (m *Hears) appendBody(b []byte) []byte {
	b = append(b, flag(m.All, 1))
	for _, id := range m.Neighbors {
		b = appendSender(b, id)
	}
	return b
}

func parseHears(r *reader) *Hears {
	m := &Hears{All: r.boolean()}
	for r.more() {
		m.Neighbors = append(m.Neighbors, r.sender())
	}
	return m
}

// A Ping asks every node in range for its Status.
type Ping struct{}

func (*Ping) kind() kind { return kindPing }

func (*Ping) appendBody(b []byte) []byte { return b }

// Status says how far a node is from holding all that it wants.
type Status struct {
	Unfinished   int // contents
	MissingBytes int64
}

func (*Status) kind() kind { return kindStatus }

func (m *Status) appendBody(b []byte) []byte {
	return binary.AppendUvarint(appendCount(b, m.Unfinished), uint64(m.MissingBytes))
}

func parseStatus(r *reader) *Status {
	return &Status{Unfinished: r.count(math.MaxInt32), MissingBytes: int64(r.uvarint(math.MaxInt64))}
}

// Wishes tells the nodes that carry for others which channels the sender follows.
type Wishes struct{ Channels []ChannelTag }

// WishesIn returns how many channels one frame can name.
func WishesIn(mtu int) int { return (mtu - FrameOverhead - 3) / 8 }

func (*Wishes) kind() kind { return kindWishes }

func (m *Wishes) appendBody(b []byte) []byte { return appendTags(b, m.Channels) }

func parseWishes(r *reader) *Wishes { return &Wishes{parseTags[ChannelTag](r)} }
