package actors

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const collectionsTable storage.Table = "collections"

// authorities applies what the trusted authorities say: it follows the certified
// publishers for each collection, and blocks the others.
type authorities struct {
	*reporter
	store         *storage.Store
	files         *fileIndex
	subscriptions *subscriptions
	collections   []catalog.Collection
	limitLog      rateLimitedLog
}

func (t *authorities) loadCollections() (err error) {
	t.collections, err = readNotes[catalog.Collection](t.store, collectionsTable)
	return err
}

func readStatements(store *storage.Store, authority messages.ChannelTag) (all []trust.Statement, err error) {
	for f, err := range store.Files(authority) {
		if err != nil {
			return nil, err
		}
		if s, ok := trust.Read(f.Latest); ok {
			all = append(all, s)
		}
	}
	return all, nil
}

// expires returns when the next statement runs out, or the zero time.
func (t *authorities) expires() time.Time { return t.subscriptions.standing.Expires }

// apply reads the statements again, and brings the subscriptions in line with them.
func (t *authorities) apply(c *stage.Context) error {
	defer func() { t.files.trustChanged = false }()
	standing := &t.subscriptions.standing
	standing.Expires = time.Time{} // after an error, the catalog's reload comes back here
	var statements []trust.Statement
	for _, authority := range t.files.channels.Authorities() {
		more, err := readStatements(t.store, authority.Tag)
		if err != nil {
			return err
		}
		statements = append(statements, more...)
	}
	*standing = trust.StandingOf(statements, c.Now())
	for _, publisher := range standing.Certified {
		if err := t.collectFrom(c, publisher); err != nil {
			return err
		}
	}
	for _, ch := range t.files.channels.Sorted() {
		if !t.subscriptions.judge(c.Now(), ch) {
			continue
		}
		if err := t.files.scan(c, ch); err != nil {
			return err
		}
	}
	return nil
}

// collectFrom subscribes to one certified publisher, for every collection.
func (t *authorities) collectFrom(c *stage.Context, publisher trust.Statement) error {
	for _, collection := range t.collections {
		s, due := collection.Subscription(t.files.channels, publisher)
		if !due {
			continue
		}
		if err := t.subscriptions.follow(c, s); errors.Is(err, catalog.ErrChannelLimit) { // go on, since other publishers may still have to be blocked
			t.limitLog.warn(t.reporter, channelWarning(c.Now(), &s, err.Error()))
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (t *authorities) addCollection(c *stage.Context, added catalog.Collection) error {
	if err := putNote(t.store, collectionsTable, []byte(added.Name), added); err != nil {
		return err
	}
	t.collections = append(slices.DeleteFunc(t.collections, func(old catalog.Collection) bool { return old.Name == added.Name }), added)
	return t.apply(c)
}

// endCollection reports whether there was a collection of that name.
func (t *authorities) endCollection(c *stage.Context, name string) (bool, error) {
	i := slices.IndexFunc(t.collections, func(old catalog.Collection) bool { return old.Name == name })
	if i < 0 {
		return false, nil
	}
	for _, ch := range t.files.channels.Where(func(ch *catalog.Channel) bool { return ch.Collected != "" && ch.Ticket.Name == name }) {
		if err := t.subscriptions.unfollow(c, ch); err != nil {
			return true, err
		}
	}
	t.collections = slices.Delete(t.collections, i, i+1)
	return true, t.store.DeleteNote(collectionsTable, []byte(name))
}

func (t *authorities) trust(c *stage.Context, key messages.PublicKey) error {
	return t.subscriptions.follow(c, t.files.channels.Subscription(trust.Ticket(key)))
}

func (t *authorities) distrust(c *stage.Context, key messages.PublicKey) error {
	ch := t.files.channels.Of(trust.Ticket(key))
	switch {
	case ch == nil:
		return fmt.Errorf("authority %s: %w", key, ErrNotFound)
	case ch.Own:
		return fmt.Errorf("authority %s is this node itself, whose statements must be kept", key)
	}
	return t.subscriptions.unfollow(c, ch)
}

// importStatements returns how many of them were new.
func (t *authorities) importStatements(c *stage.Context, all []trust.Signed) (stored int, err error) {
	for _, s := range all {
		if t.files.channels[s.Certificate.Channel] == nil {
			return 0, fmt.Errorf("it is signed by %s, which is not trusted here; if it should be, "+advice.TrustSigner, s.Authority)
		}
	}
	for _, s := range all {
		change, err := t.store.Accept(s.Certificate, true)
		if err != nil {
			return stored, err
		}
		t.files.apply(c, change)
		if change.Stored {
			stored++
		}
	}
	return stored, nil
}
