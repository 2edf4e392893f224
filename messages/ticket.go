package messages

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	ticketPrefix = "passby1"
	keyPrefix    = "passbykey1"
)

// Lower-case letters and digits survive shells, chat programs and a double click.
var textEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A PublicKey is the Ed25519 key of a publisher or an authority.
type PublicKey [ed25519.PublicKeySize]byte

// PublicKeyOf returns the public half of key.
func PublicKeyOf(key ed25519.PrivateKey) PublicKey { return PublicKey(key[ed25519.SeedSize:]) }

// ParsePublicKey reads what PublicKey.String wrote.
func ParsePublicKey(s string) (PublicKey, error) {
	b, err := parseText(keyPrefix, s)
	if err == nil && len(b) != ed25519.PublicKeySize {
		err = errors.New("it has the wrong length")
	}
	if err != nil {
		return PublicKey{}, fmt.Errorf("public key %q: %w", s, err)
	}
	return PublicKey(b), nil
}

func (k PublicKey) String() string { return formatText(keyPrefix, k[:]) }

// Fingerprint is a short form for people to compare. It cannot be parsed back.
func (k PublicKey) Fingerprint() string {
	sum := sha256.Sum256(k[:])
	return textEncoding.EncodeToString(sum[:10])
}

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) (err error) {
	*k, err = ParsePublicKey(string(text))
	return err
}

// A Ticket names a channel and pins its publisher.
type Ticket struct {
	Publisher PublicKey
	Name      string
}

// A ChannelID is the hash of a ticket.
type ChannelID [sha256.Size]byte

// A ChannelTag is the start of a ChannelID, which stands for it on the air.
type ChannelTag uint64

// Tag returns the short form of id.
func (id ChannelID) Tag() ChannelTag { return ChannelTag(binary.BigEndian.Uint64(id[:])) }

// Channel returns the id of the channel that t names.
func (t Ticket) Channel() ChannelID {
	return sha256.Sum256(append([]byte("passby channel\x00"), t.bytes()...))
}

func (t Ticket) bytes() []byte { return append(t.Publisher[:], t.Name...) }

func (t Ticket) String() string { return formatText(ticketPrefix, t.bytes()) }

// ParseTicket reads what Ticket.String wrote, in either case and with white
// space anywhere, since mail and terminals fold long lines.
func ParseTicket(s string) (Ticket, error) {
	b, err := parseText(ticketPrefix, s)
	if err == nil && len(b) <= ed25519.PublicKeySize {
		err = errors.New("it names no channel")
	}
	if err != nil {
		return Ticket{}, fmt.Errorf("ticket %q: %w", s, err)
	}
	t := Ticket{PublicKey(b), string(b[ed25519.PublicKeySize:])}
	if err := CheckChannelName(t.Name); err != nil {
		return Ticket{}, fmt.Errorf("ticket %q: %w", s, err)
	}
	return t, nil
}

// MarshalText implements encoding.TextMarshaler.
func (t Ticket) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Ticket) UnmarshalText(text []byte) (err error) {
	*t, err = ParseTicket(string(text))
	return err
}

// CheckChannelName says why name cannot be a channel's, or returns nil.
func CheckChannelName(name string) error {
	switch {
	case name == "":
		return errors.New("the channel name is empty")
	case len(name) > maxChannelName:
		return fmt.Errorf("the channel name has %d bytes; the limit is %d", len(name), maxChannelName)
	case !utf8.ValidString(name) || !norm.NFC.IsNormalString(name):
		return fmt.Errorf("channel name %+q is not UTF-8 in composed form (NFC)", name)
	case strings.ContainsRune(name, '/') || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("channel name %q holds a slash or a control character", name)
	}
	return nil
}

func formatText(prefix string, b []byte) string {
	return prefix + textEncoding.EncodeToString(binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli)))
}

func parseText(prefix, s string) ([]byte, error) {
	text, ok := strings.CutPrefix(strings.ToLower(strings.Join(strings.Fields(s), "")), prefix)
	if !ok {
		return nil, fmt.Errorf("it does not start with %q", prefix)
	}
	b, err := textEncoding.DecodeString(text)
	if n := len(b) - crc32.Size; err == nil && n >= 0 && formatText("", b[:n:n]) == text {
		return b[:n], nil
	}
	return nil, errors.New("it is mistyped or cut short; copy it again, whole")
}
