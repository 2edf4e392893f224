package actors

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/messages"
)

// thinEvery is how often a full directory makes room, so that a world with more
// channels than fit does not keep it churning.
const thinEvery = time.Hour

var directoryTag = messages.Directory().Tag()

// A Listing is a channel that has been heard of. Anyone can list any name, so
// only the fingerprint tells whose it is.
type Listing struct {
	Name        string          `json:"name"`
	Ticket      messages.Ticket `json:"ticket"`
	Fingerprint string          `json:"fingerprint"`
	About       About           `json:"about"`
	Followed    bool            `json:"followed"`
}

// Describe sets what is said of one of this Node's channels, which it makes if need be.
func (n *Node) Describe(ctx context.Context, channel string, a About) (messages.Ticket, error) {
	if err := checkName(channel); err != nil {
		return messages.Ticket{}, err
	}
	return n.publishing(ctx, channel, func(_ context.Context, ticket messages.Ticket) error {
		return n.publisher.Put(ticket, &messages.Certificate{Path: messages.AboutPath, Deleted: true, Modified: n.now(), Details: a.encode()})
	})
}

func (k *catalog) about(tag messages.ChannelTag) About {
	if f, err := k.store.File(tag, messages.FileIDOf(tag, messages.AboutPath)); err == nil {
		return aboutOf(f.Latest)
	}
	return About{}
}

func (k *catalog) keepListing(cert *messages.Certificate) (bool, error) {
	change, err := k.store.Accept(cert, false)
	if err == nil {
		k.index.Put(directoryTag, entryOf(change.File))
	}
	return change.Stored, err
}

func (k *catalog) listings() (all []*messages.Certificate, err error) {
	for f, err := range k.store.Files(directoryTag) {
		if err != nil {
			return nil, err
		}
		all = append(all, f.Latest)
	}
	return all, nil
}

func (k *catalog) loadDirectory() error {
	k.index.Add(directoryTag)
	for f, err := range k.store.Files(directoryTag) {
		if err != nil {
			return err
		}
		k.index.Put(directoryTag, entryOf(f))
	}
	return nil
}

// learnListing takes in a listing from the air, and reports whether it was new.
func (k *catalog) learnListing(c *stage.Context, cert *messages.Certificate) bool {
	held := k.index.Get(directoryTag, cert.File())
	if held.Compare(cert.Record()) >= 0 {
		return false
	}
	full := held.Version == 0 && k.index.Files(directoryTag) >= config.MaxListings
	if full && c.Now().Sub(k.thinnedAt) < thinEvery {
		return false
	}
	if !cert.IsListing() {
		k.counters.forgedCertificates.Add(1)
		return false
	}
	ticket, _ := cert.Lists()
	if ch := k.channels[ticket.Channel().Tag()]; ch != nil && ch.Own {
		k.tellPublisher(c, rivalHeard{ticket, cert})
		return true
	}
	if full {
		k.check(c, k.thin(c))
	}
	stored, err := k.keepListing(cert)
	if k.check(c, err); stored {
		k.check(c, k.carry(c, ticket, cert))
	}
	return stored
}

// thin forgets half of the listings at random, but none of a channel that is here.
func (k *catalog) thin(c *stage.Context) error {
	k.thinnedAt = c.Now()
	all, err := k.listings()
	if err != nil {
		return err
	}
	if _, err := k.store.DropChannel(directoryTag); err != nil {
		return err
	}
	k.index.Drop(directoryTag)
	k.index.Add(directoryTag)
	k.forgetCatalogs()
	for _, cert := range all {
		if ticket, _ := cert.Lists(); k.channels[ticket.Channel().Tag()] != nil || c.Rand.IntN(2) == 0 {
			if _, err := k.keepListing(cert); err != nil {
				return err
			}
		}
	}
	return nil
}

// Nearby returns the listed channels that this Node has heard of, by name.
func (n *Node) Nearby(ctx context.Context) ([]Listing, error) {
	return fromCatalog(ctx, n, func(_ *stage.Context, k *catalog) ([]Listing, error) {
		certs, err := k.listings()
		all := []Listing{}
		for _, cert := range certs {
			if ticket, ok := cert.Lists(); ok && !aboutOf(cert).Unlisted && checkName(ticket.Name) == nil {
				ch := k.channels[ticket.Channel().Tag()]
				all = append(all, Listing{ticket.Name, ticket, ticket.Publisher.Fingerprint(), aboutOf(cert), ch != nil && !ch.Carried})
			}
		}
		slices.SortFunc(all, func(a, b Listing) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Fingerprint, b.Fingerprint))
		})
		return all, err
	})
}

// Resolve returns the one channel, listed or followed, with a name, given as NAME or as NAME@ and the
// start of its publisher's fingerprint.
func (n *Node) Resolve(ctx context.Context, name string) (Listing, error) {
	all, err := n.Nearby(ctx)
	if err != nil {
		return Listing{}, err
	}
	channels, err := n.Channels(ctx)
	if err != nil {
		return Listing{}, err
	}
	for _, ch := range channels { // so that a stranger's listing cannot take the name of an unlisted one
		if !slices.ContainsFunc(all, func(l Listing) bool { return l.Ticket == ch.Ticket }) {
			all = append(all, Listing{ch.Ticket.Name, ch.Ticket, ch.Ticket.Publisher.Fingerprint(), ch.About, !ch.Carried})
		}
	}
	name = norm.NFC.String(name)
	var found []Listing
	var choices []string
	for _, l := range all {
		if prefix, ok := strings.CutPrefix(name, l.Name+"@"); l.Name == name || ok && strings.HasPrefix(l.Fingerprint, strings.ToLower(prefix)) {
			found, choices = append(found, l), append(choices, l.Name+"@"+l.Fingerprint)
		}
	}
	switch len(found) {
	case 0:
		return Listing{}, fmt.Errorf("a listed channel %q: %w; "+advice.ListNearby+", and any other needs its ticket", name, ErrNotFound)
	case 1:
		return found[0], nil
	}
	const shown = 8
	return Listing{}, fmt.Errorf("%d publishers have a channel %q; ask yours for the fingerprint, and give one of: %s",
		len(found), name, strings.Join(choices[:min(len(choices), shown)], ", "))
}
