package actors

import (
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// wishesTable has one note: the channels that neighbors have wished for.
const wishesTable storage.Table = "wishes"

var wishesKey = []byte{0}

// carrying follows the channels that the carrier picks, and no others, on behalf of neighbors.
type carrying struct {
	store         *storage.Store
	carrier       *catalog.Carrier
	channels      catalog.Channels
	subscriptions *subscriptions
	directory     *directory
}

func (t *carrying) load(c *stage.Context) error {
	stored, _ := t.store.Note(wishesTable, wishesKey) // without it, neighbors just wish again
	t.carrier.Load(stored)
	if !t.subscriptions.onAir { // a command that only works on the store may not know the node's carry budget
		return nil
	}
	return t.review(c)
}

// hear takes in a neighbor's wishes.
func (t *carrying) hear(c *stage.Context, m *messages.Wishes) error {
	if !t.carrier.Hear(m.Channels) {
		return nil
	}
	if err := t.store.PutNote(wishesTable, wishesKey, t.carrier.Wishes()); err != nil {
		return err
	}
	return t.review(c)
}

func (t *carrying) review(c *stage.Context) error {
	for _, ch := range t.channels.Where(func(ch *catalog.Channel) bool { return ch.Carried && !t.carrier.Keeps(ch.Tag) }) {
		if err := t.subscriptions.unfollow(c, ch); err != nil {
			return err
		}
	}
	if t.carrier.Budget == 0 {
		return nil
	}
	listings, err := t.directory.listings()
	for _, listing := range listings {
		if err := t.consider(c, listing); err != nil {
			return err
		}
	}
	return err
}

// consider begins or ends carrying the channel of one listing.
func (t *carrying) consider(c *stage.Context, listing *messages.Certificate) error {
	ticket, _ := listing.Lists()
	if ch := t.channels.Of(ticket); ch != nil && ch.Carried && catalog.IsUnlisted(listing) {
		return t.subscriptions.unfollow(c, ch)
	}
	if t.carrier.Takes(t.channels, listing) {
		return t.subscriptions.follow(c, catalog.Subscription{Ticket: ticket, Carried: true})
	}
	return nil
}

// costOf returns what a certificate would add to a carried channel's cost, and whether that fits.
func (t *carrying) costOf(ch *catalog.Channel, cert *messages.Certificate) (more int, fits bool) {
	if !ch.Carried {
		return 0, true
	}
	held, _ := t.store.File(ch.Tag, cert.File()) // on an error, count none as held; storing the certificate will report it
	more = catalog.CarryCost(cert) - catalog.CarryCost(held.Latest)
	return more, t.carrier.Affords(t.channels, more)
}
