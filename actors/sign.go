package actors

import (
	"cmp"
	"context"
	"errors"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// publishing makes the channel if need be, runs do, and seals what it did, even in part.
func (n *Node) publishing(ctx context.Context, channel string, do func(context.Context, messages.Ticket) error) (messages.Ticket, error) {
	key, err := n.PublicKey()
	if err != nil {
		return messages.Ticket{}, err
	}
	ctx, cancel := n.within(ctx)
	defer cancel()
	ticket, mends := messages.Ticket{Publisher: key, Name: channel}, n.mends.soFar()
	if err := n.inCatalog(ctx, func(c *stage.Context, k *catalog) error { return k.own(c, ticket) }); err != nil {
		return ticket, err
	}
	err = do(ctx, ticket)
	sealErr := n.change(context.WithoutCancel(ctx), func(c *stage.Context, k *catalog) error { return k.seal(c, ticket) })
	return ticket, cmp.Or(err, sealErr, n.saved(mends))
}

func (k *catalog) own(c *stage.Context, ticket messages.Ticket) error {
	s := k.subscription(ticket)
	if s.Own {
		return nil
	}
	s.Own, s.Collected, s.Carried = true, "", false
	return k.follow(c, s)
}

// sign makes cert the next version of its file.
func (k *catalog) sign(c *stage.Context, ticket messages.Ticket, cert *messages.Certificate) error {
	key, err := k.key()
	if err != nil || messages.PublicKeyOf(key) != ticket.Publisher {
		return err
	}
	tag := ticket.Channel().Tag()
	switch held, err := k.store.File(tag, messages.FileIDOf(tag, cert.Path)); {
	case err == nil:
		cert.Version = held.Latest.Version
	case !errors.Is(err, storage.ErrNotFound):
		return err
	}
	cert.Version++
	if err := cmp.Or(k.roomFor(tag, cert.Path), cert.Sign(key, ticket.Name)); err != nil {
		return err
	}
	change, err := k.store.Accept(cert, true)
	if err == nil {
		err = k.store.Flush() // a version that a crash took back after neighbors had heard it would be signed twice
		k.published(c, published{change})
	}
	return err
}

// seal signs a new listing and a new seal, unless those held are right.
func (k *catalog) seal(c *stage.Context, ticket messages.Ticket) error {
	if err := k.list(c, ticket); err != nil {
		return err
	}
	digest, sealed := k.sealed(ticket.Channel().Tag())
	if sealed {
		return nil
	}
	seal := messages.Seal(digest)
	seal.Modified = c.Now()
	return k.sign(c, ticket, seal)
}

// sealed returns the digest of a channel's certificates but its seal, and
// whether the seal vouches for just those.
func (k *catalog) sealed(tag messages.ChannelTag) (messages.Digest, bool) {
	id := messages.FileIDOf(tag, messages.SealPath)
	digest := k.index.Digest(tag) - messages.Digest(k.index.Get(tag, id).Instance)
	f, err := k.store.File(tag, id)
	if err != nil {
		return digest, false
	}
	vouched, ok := f.Latest.Seals()
	return digest, ok && vouched == digest
}
