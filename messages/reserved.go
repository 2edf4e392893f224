package messages

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"strconv"
)

// Two paths in every channel hold statements about the channel itself. They are
// tombstones with details, so nothing takes them for files.
const (
	// SealPath is signed after each change, and gives the digest of all the
	// channel's other certificates. By it a node can tell that it has heard of
	// every file, whoever it heard from.
	SealPath = "\x01"
	// AboutPath gives the channel's title, description and link.
	AboutPath = "\x02"
)

// Reserved reports whether no file may have this path.
func Reserved(path string) bool { return path == SealPath || path == AboutPath }

const sealDetail = "digest"

// Seal returns the unsigned seal of a channel whose other certificates sum to digest.
func Seal(digest Digest) *Certificate {
	return &Certificate{Path: SealPath, Deleted: true, Details: map[string]string{sealDetail: fmt.Sprintf("%016x", uint64(digest))}}
}

// Seals returns the digest that c vouches for, if it is a seal.
func (c *Certificate) Seals() (Digest, bool) {
	digest, err := strconv.ParseUint(c.Details[sealDetail], 16, 64)
	return Digest(digest), c.Path == SealPath && c.Deleted && err == nil
}

var directory ChannelID = sha256.Sum256([]byte("passby directory"))

// Directory returns the discovery channel, which every node follows. It has no
// publisher of its own: each certificate in it is a listing, a tombstone whose
// path is a ticket and which that ticket's publisher has signed.
func Directory() ChannelID { return directory }

// maxListing bounds the encoding of a listing, since every node keeps them all.
const maxListing = 1024

// SignListing makes c the listing of the named channel of key's owner.
func (c *Certificate) SignListing(key ed25519.PrivateKey, channel string) error {
	c.Path, c.Deleted = Ticket{PublicKeyOf(key), channel}.String(), true
	if err := CheckChannelName(channel); err != nil {
		return err
	}
	if err := c.signIn(key, directory); err != nil || len(c.Bytes()) <= maxListing {
		return err
	}
	return fmt.Errorf("a listing takes %d bytes; the limit is %d", len(c.Bytes()), maxListing)
}

// Lists returns the channel that c says it is the listing of. It checks no signature.
func (c *Certificate) Lists() (Ticket, bool) {
	t, err := ParseTicket(c.Path)
	return t, err == nil && c.Channel == directory.Tag() && c.Deleted && t.String() == c.Path
}

// IsListing reports whether c is a listing, signed by the publisher that it names.
func (c *Certificate) IsListing() bool {
	t, ok := c.Lists()
	return ok && len(c.Bytes()) <= maxListing && ed25519.Verify(t.Publisher[:], c.signed(directory), c.Signature[:])
}
