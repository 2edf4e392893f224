package actors

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// thinEvery is how often a full directory makes room. It is long, so that listings are not dropped and
// fetched again without end where there are more channels than fit.
const thinEvery = time.Hour

var directoryTag = messages.Directory().Tag()

// directory keeps the listings of the channels that this node has heard of.
type directory struct {
	*reporter
	store     *storage.Store
	files     *fileIndex
	thinnedAt time.Time
}

func (d *directory) load() error {
	d.files.index.Add(directoryTag)
	for f, err := range d.store.Files(directoryTag) {
		if err != nil {
			return err
		}
		d.files.enter(f)
	}
	return nil
}

func (d *directory) listings() (all []*messages.Certificate, err error) {
	for f, err := range d.store.Files(directoryTag) {
		if err != nil {
			return nil, err
		}
		all = append(all, f.Latest)
	}
	return all, nil
}

// learn takes in a listing from the air, and reports whether it was new.
func (d *directory) learn(c *stage.Context, listing *messages.Certificate) bool {
	held := d.files.index.Get(directoryTag, listing.File())
	if held.Compare(listing.Record()) >= 0 {
		return false
	}
	full := held.Version == 0 && d.files.index.Files(directoryTag) >= config.MaxListings
	if full && c.Now().Sub(d.thinnedAt) < thinEvery {
		return false
	}
	if !listing.IsListing() {
		d.counters.forgedCertificates.Add(1)
		return false
	}
	ticket, _ := listing.Lists()
	if ch := d.files.channels.Of(ticket); ch != nil && ch.Own {
		d.files.children.tellPublisher(c, rivalHeard{ticket, listing})
		return true
	}
	if full {
		d.files.errors.check(c.Now(), d.thin(c))
	}
	stored, err := d.keep(listing)
	d.files.errors.check(c.Now(), err)
	return stored
}

func (d *directory) keep(listing *messages.Certificate) (bool, error) {
	change, err := d.store.Accept(listing, false)
	if err == nil {
		d.files.enter(change.File)
	}
	return change.Stored, err
}

// thin forgets half of the listings at random, but none of a channel that is here.
func (d *directory) thin(c *stage.Context) error {
	d.thinnedAt = c.Now()
	all, err := d.listings()
	if err != nil {
		return err
	}
	if _, err := d.store.DropChannel(directoryTag); err != nil {
		return err
	}
	d.files.index.Drop(directoryTag)
	d.files.index.Add(directoryTag)
	d.files.searchAgain = true
	for _, listing := range all {
		if ticket, _ := listing.Lists(); d.files.channels.Of(ticket) == nil && c.Rand.IntN(2) != 0 {
			continue
		}
		if _, err := d.keep(listing); err != nil {
			return err
		}
	}
	return nil
}

// nearby returns the listed channels, by name.
func (d *directory) nearby() ([]Listing, error) {
	listings, err := d.listings()
	all := []Listing{}
	for _, listing := range listings {
		if ticket, ok := listing.Lists(); ok && !catalog.IsUnlisted(listing) && catalog.CheckName(ticket.Name) == nil {
			ch := d.files.channels.Of(ticket)
			all = append(all, Listing{ticket.Name, ticket, ticket.Publisher.Fingerprint(), aboutOf(listing), ch != nil && !ch.Carried})
		}
	}
	slices.SortFunc(all, func(a, b Listing) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Fingerprint, b.Fingerprint))
	})
	return all, err
}
