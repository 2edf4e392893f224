package catalog

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
)

// A Carrier decides which channels a node carries for its neighbors: the listed
// ones that they have lately wished for.
type Carrier struct {
	// Budget is the bytes that may be carried. With 0, nothing is.
	Budget int64
	wishes []messages.ChannelTag // the latest last
}

// Load replaces the wishes with those that Wishes returned.
func (c *Carrier) Load(stored []byte) {
	c.wishes = nil
	for tag := range slices.Chunk(stored[:len(stored)/8*8], 8) {
		c.wishes = append(c.wishes, messages.ChannelTag(binary.BigEndian.Uint64(tag)))
	}
}

// Wishes returns the wishes as the store keeps them.
func (c *Carrier) Wishes() (stored []byte) {
	for _, tag := range c.wishes {
		stored = binary.BigEndian.AppendUint64(stored, uint64(tag))
	}
	return stored
}

// Hear takes in a neighbor's wishes, and reports whether any is new. The oldest make room.
func (c *Carrier) Hear(wishes []messages.ChannelTag) (isNew bool) {
	if c.Budget == 0 {
		return false
	}
	for _, tag := range wishes {
		if i := slices.Index(c.wishes, tag); i >= 0 {
			c.wishes = slices.Delete(c.wishes, i, i+1)
		} else {
			isNew = true
		}
		c.wishes = append(c.wishes, tag)
	}
	c.wishes = c.wishes[max(len(c.wishes)-config.MaxCarried, 0):]
	return isNew
}

// Recency is higher for a channel that was wished for later, and -1 for one that was not.
func (c *Carrier) Recency(tag messages.ChannelTag) int { return slices.Index(c.wishes, tag) }

// Keeps reports whether a channel is still to be carried, if it is listed.
func (c *Carrier) Keeps(tag messages.ChannelTag) bool { return c.Budget > 0 && c.Recency(tag) >= 0 }

// Takes reports whether to begin carrying the channel of a listing.
func (c *Carrier) Takes(all Channels, listing *messages.Certificate) bool {
	ticket, ok := listing.Lists()
	return ok && all.Of(ticket) == nil && !IsUnlisted(listing) && c.Keeps(ticket.Channel().Tag()) && CheckName(ticket.Name) == nil
}

// CarryCost is what a certificate of a carried channel counts for. It is 0 for nil.
func CarryCost(c *messages.Certificate) int {
	const least = 512
	if c == nil {
		return 0
	}
	return max(messages.Len(c), least)
}

// Affords reports whether the carried channels' certificates may cost more bytes than now.
func (c *Carrier) Affords(all Channels, more int) bool {
	sum := more
	for _, tag := range c.wishes {
		if ch := all[tag]; ch != nil && ch.Carried {
			sum += ch.CarryCost
		}
	}
	return more <= 0 || sum <= config.MaxCarriedCertificateBytes
}

// wishTries is how many of a carrier's beacons are answered, in case some answers are lost.
const wishTries = 4

// A Wisher decides what a node tells the neighbors that carry for others. It counts its answers to each.
type Wisher map[holders.Holder]int

// Wish returns the answer to a carrier's beacon, or nil. It gives only tags, so
// an unlisted channel stays unknown, and is not carried.
func (w Wisher) Wish(carrier holders.Holder, all Channels, mtu int, rng *rand.Rand) *messages.Wishes {
	if w[carrier] >= wishTries {
		return nil
	}
	w[carrier]++
	var tags []messages.ChannelTag
	for _, ch := range all.Where(func(ch *Channel) bool { return !ch.Own && !ch.Carried && ch.Blocked == "" && !ch.IsAuthority() }) {
		tags = append(tags, ch.Tag)
	}
	if len(tags) == 0 {
		return nil
	}
	rng.Shuffle(len(tags), func(i, j int) { tags[i], tags[j] = tags[j], tags[i] })
	return &messages.Wishes{Channels: tags[:min(len(tags), messages.WishesIn(mtu))]}
}
