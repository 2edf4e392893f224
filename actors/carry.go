package actors

import (
	"encoding/binary"
	"slices"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// wishesTable has one note: the tags that neighbors have wished for, oldest first.
	wishesTable storage.Table = "wishes"
	// wishTries is how many of a carrier's beacons are answered, in case some answers are lost.
	wishTries = 4
)

var wishesKey = []byte{0}

// wishOf tells a neighbor that carries for others which channels this node follows.
// It gives only tags, so an unlisted channel stays unknown, and is not carried.
func (k *catalog) wishOf(c *stage.Context, p *port, carrier messages.SenderID) {
	holder := holders.Holder{Radio: p.index, ID: carrier}
	if k.wishesSent[holder] >= wishTries {
		return
	}
	k.wishesSent[holder]++
	m := &messages.Wishes{}
	for _, ch := range k.sorted() {
		if !ch.Own && !ch.Carried && ch.blocked == "" && !ch.isAuthority() {
			m.Channels = append(m.Channels, ch.tag)
		}
	}
	c.Rand.Shuffle(len(m.Channels), func(i, j int) { m.Channels[i], m.Channels[j] = m.Channels[j], m.Channels[i] })
	if m.Channels = m.Channels[:min(len(m.Channels), messages.WishesIn(p.info.MTU))]; len(m.Channels) > 0 {
		p.push.Offer(say{carrier, push.Broadcast, [][]messages.Message{{m}}})
	}
}

func (k *catalog) loadWishes() {
	note, _ := k.store.Note(wishesTable, wishesKey) // without it, neighbors just wish again
	for tag := range slices.Chunk(note[:len(note)/8*8], 8) {
		k.wishes = append(k.wishes, messages.ChannelTag(binary.BigEndian.Uint64(tag)))
	}
}

// wished takes in a neighbor's wishes.
func (k *catalog) wished(c *stage.Context, m *messages.Wishes) error {
	if k.settings.Carry == 0 {
		return nil
	}
	fresh := false
	for _, tag := range m.Channels {
		if i := slices.Index(k.wishes, tag); i >= 0 {
			k.wishes = slices.Delete(k.wishes, i, i+1)
		} else {
			fresh = true
		}
		k.wishes = append(k.wishes, tag)
	}
	if !fresh {
		return nil
	}
	k.wishes = k.wishes[max(len(k.wishes)-config.MaxCarried, 0):]
	var note []byte
	for _, tag := range k.wishes {
		note = binary.BigEndian.AppendUint64(note, uint64(tag))
	}
	if err := k.store.PutNote(wishesTable, wishesKey, note); err != nil {
		return err
	}
	return k.carryWished(c)
}

// carryWished follows the listed channels that are wished for, and no others.
func (k *catalog) carryWished(c *stage.Context) error {
	for _, ch := range k.sorted() {
		if ch.Carried && (k.settings.Carry == 0 || !slices.Contains(k.wishes, ch.tag)) {
			if err := k.unfollow(c, ch); err != nil {
				return err
			}
		}
	}
	if k.settings.Carry == 0 {
		return nil
	}
	listings, err := k.listings()
	for _, cert := range listings {
		if ticket, ok := cert.Lists(); ok && err == nil {
			err = k.carry(c, ticket, cert)
		}
	}
	return err
}

// carry begins or ends carrying one channel, as its listing and the wishes have it.
func (k *catalog) carry(c *stage.Context, ticket messages.Ticket, listing *messages.Certificate) error {
	tag := ticket.Channel().Tag()
	switch ch, unlisted := k.channels[tag], aboutOf(listing).Unlisted; {
	case ch != nil && ch.Carried && unlisted:
		return k.unfollow(c, ch)
	case ch == nil && !unlisted && k.settings.Carry > 0 && slices.Contains(k.wishes, tag) && checkName(ticket.Name) == nil:
		return k.follow(c, subscription{Ticket: ticket, Carried: true})
	}
	return nil
}
