// Package catalog decides what a node holds: which channels it follows, which of
// their files it wants and in what order, and what it carries for others. The
// catalog actor asks it, and does the reading and writing of the store.
//
// A subscription's rules are in Subscription.Wants, which judges one file by itself,
// and in Planner, for rules that weigh files against each other.
package catalog

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"

	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/internal/files/pattern"
	"github.com/passby-net/passby/messages"
)

// Options say what of a channel is fetched, and where it goes. actors.SubscribeOptions explains each.
type Options struct {
	To        string    `json:"to,omitempty"`
	Temporary bool      `json:"temporary,omitempty"`
	Include   []string  `json:"include,omitempty"`
	Exclude   []string  `json:"exclude,omitempty"`
	Since     time.Time `json:"since,omitzero"`
	Keep      int       `json:"keep,omitempty"`
	Order     Order     `json:"order,omitempty"`
	Priority  int       `json:"priority,omitempty"`
}

// An Order is one in which a channel's files are fetched.
type Order string

// The orders.
const (
	Newest   Order = "newest"
	Oldest   Order = "oldest"
	Shuffled Order = "random"
)

// A Subscription is what the store keeps of a channel, as JSON.
type Subscription struct {
	Ticket messages.Ticket `json:"ticket"`
	Options
	Own       bool              `json:"own,omitempty"`       // published here
	Collected string            `json:"collected,omitempty"` // the publisher's name, if it is followed because it is certified
	Carried   bool              `json:"carried,omitempty"`   // followed only for neighbors
	Run       messages.SenderID `json:"run,omitempty"`       // the run of the node that a temporary folder is for
	Watches   []Watch           `json:"watches,omitempty"`
}

// A Watch is a path that is published again whenever it changes.
type Watch struct {
	Path      string `json:"path"`
	ChunkSize int    `json:"chunk_size,omitempty"`
}

// A Channel is a subscription, with what the running node has found out about it.
type Channel struct {
	Subscription
	Tag messages.ChannelTag
	// Blocked says why nothing is accepted from its publisher, if that is so.
	Blocked string
	// OverQuota counts the files left out for want of room, and OverQuotaPaths names a few.
	OverQuota      int
	OverQuotaPaths []string
	// OverLimit is the first file that was left out because the channel has too many.
	OverLimit string
	// CarryCost is what its certificates count for, if it is carried.
	CarryCost int
}

// Label returns the name by which users know the channel.
func (s *Subscription) Label() string {
	if s.Collected != "" {
		return s.Ticket.Name + "/" + s.Collected
	}
	return s.Ticket.Name
}

// IsAuthority reports whether the channel holds an authority's statements, and no files.
func (s *Subscription) IsAuthority() bool { return s.Ticket.Name == trust.Channel }

// Watched returns the paths of the channel's watches.
func (s *Subscription) Watched() (paths []string) {
	for _, w := range s.Watches {
		paths = append(paths, w.Path)
	}
	return paths
}

// Wants reports whether the subscription takes a file, if there is room.
func (s *Subscription) Wants(c *messages.Certificate) bool {
	if s.Own {
		return true
	}
	included := len(s.Include) == 0 || pattern.Match(s.Include, c.Path)
	return included && !pattern.Match(s.Exclude, c.Path) && (s.Since.IsZero() || !DateOf(c).Before(s.Since))
}

// Rank returns a file's place in the order of fetching. node shuffles differently on each node.
func (s *Subscription) Rank(c *messages.Certificate, node messages.SenderID) messages.Rank {
	r := messages.Rank{Priority: int8(s.Priority)}
	if s.Carried {
		r.Priority = messages.Spare
	}
	date := uint32(min(max(DateOf(c).Unix(), 0), math.MaxUint32))
	switch {
	case s.Order == Oldest:
		r.Place = date
	case s.Order == Shuffled:
		r.Place = crc32.Update(uint32(node), crc32.IEEETable, binary.BigEndian.AppendUint64(nil, uint64(c.File())))
	case s.Order == Newest || !SignedDate(c).IsZero(): // plain files come as they are found, which costs no bytes
		r.Place = math.MaxUint32 - date
	}
	return r
}

// Judge blocks or unblocks the channel as the authorities have it, and reports whether that is a change.
func (ch *Channel) Judge(standing trust.Standing) bool {
	before, publisher := ch.Blocked, ch.Ticket.Publisher
	switch {
	case ch.Own || ch.IsAuthority():
		ch.Blocked = ""
	case standing.IsRevoked(publisher):
		ch.Blocked = "its publisher has been revoked"
	case ch.Collected != "" && !standing.IsCertified(publisher):
		ch.Blocked = "its publisher is no longer certified"
	default:
		ch.Blocked = ""
	}
	return ch.Blocked != before
}
