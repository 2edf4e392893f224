package actors

import (
	"context"
	"errors"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const collectionsTable storage.Table = "collections"

// A collection follows one channel name across all certified publishers. The
// store keeps it as JSON.
type collection struct {
	Name string `json:"name"`
	SubscribeOptions
}

// Collect follows the channel of the given name of every publisher that a
// trusted authority certifies, now or later. Each is listed as NAME/PUBLISHER,
// and exported to a subfolder with the publisher's name. Unsubscribe with the
// name ends it.
func (n *Node) Collect(ctx context.Context, name string, o SubscribeOptions) error {
	if err := checkName(name); err != nil {
		return err
	}
	return n.change(ctx, func(c *stage.Context, k *catalog) error {
		if len(k.authorities()) == 0 {
			return errors.New("no authority is trusted here, so no publisher is certified; " + advice.TrustFirst)
		}
		if err := o.prepare(n.exports, 0); err != nil {
			return err
		}
		added := collection{name, o}
		if err := putNote(k.store, collectionsTable, []byte(name), added); err != nil {
			return err
		}
		k.collections = append(slices.DeleteFunc(k.collections, func(old collection) bool { return old.Name == name }), added)
		return k.applyTrust(c)
	})
}

// uncollect ends a collection, and reports whether there was one.
func (k *catalog) uncollect(c *stage.Context, name string) (bool, error) {
	i := slices.IndexFunc(k.collections, func(old collection) bool { return old.Name == name })
	if i < 0 {
		return false, nil
	}
	for _, ch := range k.sorted() {
		if ch.Collected != "" && ch.Ticket.Name == name {
			if err := k.unfollow(c, ch); err != nil {
				return true, err
			}
		}
	}
	k.collections = slices.Delete(k.collections, i, i+1)
	return true, k.store.DeleteNote(collectionsTable, []byte(name))
}

// collect subscribes to one certified publisher, for every collection.
func (k *catalog) collect(c *stage.Context, publisher trust.Statement) error {
	for _, all := range k.collections {
		s := subscription{
			Ticket:           messages.Ticket{Publisher: publisher.Publisher, Name: all.Name},
			SubscribeOptions: all.SubscribeOptions, Collected: publisher.Name,
		}
		if s.To != "" {
			s.To = filepath.Join(s.To, publisher.Name)
		}
		ch := k.channels[s.Ticket.Channel().Tag()]
		if ch != nil && !ch.Carried && (ch.Collected == "" || reflect.DeepEqual(ch.subscription, s)) {
			continue // followed by ticket, or just so already
		}
		if err := k.follow(c, s); errors.Is(err, errChannelLimit) { // the others must still be blocked if need be
			k.trouble.warn(k.reporter, Event{Time: c.Now(), Channel: all.Name + "/" + publisher.Name, Detail: err.Error()})
		} else if err != nil {
			return err
		}
	}
	return nil
}
