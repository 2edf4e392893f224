// Package trust reads and writes what an offline authority says of publishers.
// Each statement is a file in the authority's own channel, so it spreads, and is
// superseded, like any other. The package does no I/O and reads no clock.
package trust

import (
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/plaintext"
	"github.com/passby-net/passby/messages"
)

// Channel is the name of an authority's channel. Nothing else may be published in it.
const Channel = "passby trust"

const (
	nameDetail    = "name"
	expiresDetail = "expires"
	pemType       = "PASSBY TRUST"
	maxName       = 64
)

// Ticket returns the ticket of an authority's channel.
func Ticket(authority messages.PublicKey) messages.Ticket {
	return messages.Ticket{Publisher: authority, Name: Channel}
}

// A Statement is an authority's newest word on one publisher.
type Statement struct {
	Publisher messages.PublicKey
	Name      string    // its subfolder at a sink
	Expires   time.Time // zero: never
	Revoked   bool
}

// Valid reports whether the publisher is certified at the given time.
func (s Statement) Valid(now time.Time) bool {
	return !s.Revoked && (s.Expires.IsZero() || now.Before(s.Expires))
}

// CheckName says why a publisher cannot be called name, which becomes a folder.
func CheckName(name string) error {
	odd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r)
	}
	if len(name) > maxName || strings.ContainsFunc(name, odd) || strings.HasPrefix(name, ".") || messages.CheckPath(name) != nil {
		return fmt.Errorf("publisher name %q: use 1 to %d letters, digits, dashes, underscores and dots, and no dot first", name, maxName)
	}
	return nil
}

// Details returns what the certificate of s carries. A revocation is a tombstone.
func (s Statement) Details() map[string]string {
	details := map[string]string{nameDetail: s.Name}
	if !s.Expires.IsZero() {
		details[expiresDetail] = s.Expires.UTC().Format(time.RFC3339)
	}
	return details
}

// Read returns the statement in a certificate of an authority's channel, if it holds one.
func Read(c *messages.Certificate) (Statement, bool) {
	key, err := messages.ParsePublicKey(c.Path)
	if err != nil || key.String() != c.Path {
		return Statement{}, false
	}
	s := Statement{Publisher: key, Name: c.Details[nameDetail], Revoked: c.Deleted}
	if text, ok := c.Details[expiresDetail]; ok {
		s.Expires, err = time.Parse(time.RFC3339, text)
	}
	return s, s.Revoked || err == nil && CheckName(s.Name) == nil
}

// A Signed is a certificate with the authority that is said to have signed it.
type Signed struct {
	Authority   messages.PublicKey
	Certificate *messages.Certificate
}

// Encode returns certificates as text, to be carried from an authority that has no radio.
func Encode(all []Signed) (text []byte) {
	for _, s := range all {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: append(s.Authority[:], s.Certificate.Bytes()...)})...)
	}
	return text
}

// Decode reads what Encode wrote, all or nothing, and checks the signatures.
func Decode(raw []byte) (all []Signed, err error) {
	text, err := plaintext.Decode(raw)
	if err != nil {
		return nil, err
	}
	want := max(strings.Count(text, "-----BEGIN "), strings.Count(text, "-----END "))
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		var s Signed
		if block.Type != pemType || len(block.Bytes) < len(s.Authority) {
			return nil, fmt.Errorf("block %d is a %q, not a %q", len(all)+1, block.Type, pemType)
		}
		n := copy(s.Authority[:], block.Bytes)
		if s.Certificate, err = messages.ParseCertificate(block.Bytes[n:]); err != nil {
			return nil, fmt.Errorf("block %d: %w", len(all)+1, err)
		}
		if !s.Certificate.SignedBy(Ticket(s.Authority)) {
			return nil, fmt.Errorf("block %d is not signed by the authority that it names", len(all)+1)
		}
		all = append(all, s)
	}
	switch {
	case want == 0:
		return nil, errors.New("it holds no certificates; " + advice.ExportTrust)
	case len(all) < want:
		return nil, fmt.Errorf("%d of its %d blocks are damaged or cut short; copy it again", want-len(all), want)
	}
	return all, nil
}
