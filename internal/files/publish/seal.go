package publish

import (
	"maps"
	"time"

	"github.com/passby-net/passby/messages"
)

// A channelSum is what the signer must know of a whole channel.
type channelSum struct {
	digest  messages.Digest // of all certificates but the seal
	paths   int             // deleted files too
	seal    messages.Digest // what the seal vouches for
	hasSeal bool
}

// replace counts c in place of held, which may be nil.
func (s *channelSum) replace(held, c *messages.Certificate) {
	if c.Path == messages.SealPath {
		s.seal, s.hasSeal = c.Seals()
		return
	}
	s.digest += messages.Digest(c.Instance())
	if held != nil {
		s.digest -= messages.Digest(held.Instance())
	} else if !messages.Reserved(c.Path) {
		s.paths++
	}
}

func (s *channelSum) isSealed() bool { return s.hasSeal && s.seal == s.digest }

// close adds a new listing and a new seal, unless those held are right.
func (b *batch) close(how sealing) error {
	if how == unsealed {
		return nil
	}
	if err := b.list(how); err != nil || b.sum.isSealed() {
		return err
	}
	seal := &proposal{cert: messages.Seal(b.sum.digest)}
	seal.cert.Modified = b.signer.Now()
	if err := b.add(seal); err != nil {
		return err
	}
	return seal.err
}

// list brings the channel's listing in line with its description.
func (b *batch) list(how sealing) error {
	about, err := b.held(place{b.tag, messages.AboutPath})
	if err != nil {
		return err
	}
	if about == nil {
		about = new(messages.Certificate)
	}
	held, err := b.held(place{messages.Directory().Tag(), b.ticket.String()})
	if err != nil {
		return err
	}
	details, unlisted := b.signer.ListingOf(about.Details)
	listing := &messages.Certificate{Version: 1, Modified: b.signer.Now().Truncate(time.Second), Details: details}
	if held == nil && unlisted { // nobody has heard of the channel, so there is nothing to take back
		return nil
	}
	if held != nil {
		// After a restore, the description that unlisted the channel may still be on its way.
		_, wasUnlisted := b.signer.ListingOf(held.Details)
		if maps.Equal(held.Details, details) || how == resealed && wasUnlisted && !about.Modified.After(held.Modified) {
			return nil
		}
		listing.Version = held.Version + 1
	}
	if err := listing.SignListing(b.key, b.ticket.Name); err != nil {
		return err
	}
	b.append(held, listing)
	return nil
}
