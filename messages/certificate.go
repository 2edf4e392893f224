package messages

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A FileID names a path within its channel, and is the same in every version.
type FileID uint64

// An InstanceID is the start of a certificate's hash: it names one version.
type InstanceID uint64

// A Certificate is a publisher's signed statement of one version of a file.
type Certificate struct {
	Channel    ChannelTag
	Path       string
	Version    uint64 // from 1
	Deleted    bool   // a tombstone, which has no Content
	Executable bool
	Modified   time.Time // shown and exported; it never orders versions
	Content    Content
	Details    map[string]string // nil if none
	Signature  [ed25519.SignatureSize]byte
}

const (
	certDeleted = 1 << iota
	certExecutable
)

// FileIDOf returns the id of path in a channel.
func FileIDOf(channel ChannelTag, path string) FileID {
	b := binary.BigEndian.AppendUint64([]byte("passby file\x00"), uint64(channel))
	sum := sha256.Sum256(append(b, path...))
	return FileID(binary.BigEndian.Uint64(sum[:]))
}

// File returns the id of the file that c is a version of.
func (c *Certificate) File() FileID { return FileIDOf(c.Channel, c.Path) }

// Instance returns the id of this version.
func (c *Certificate) Instance() InstanceID {
	sum := sha256.Sum256(c.Bytes())
	return InstanceID(binary.BigEndian.Uint64(sum[:]))
}

// A Record is all that is needed to tell which of two versions is newer.
type Record struct {
	File     FileID
	Version  uint64 // 0: the file is not known
	Instance InstanceID
}

// Record returns the record of c.
func (c *Certificate) Record() Record { return Record{c.File(), c.Version, c.Instance()} }

// Compare orders two versions of a file. Equal counters come from one key used
// on two machines; the instance id then decides, the same way on every node.
func (r Record) Compare(other Record) int {
	return cmp.Or(cmp.Compare(r.Version, other.Version), cmp.Compare(r.Instance, other.Instance))
}

// Sign puts c in the named channel of key's owner, and signs it.
func (c *Certificate) Sign(key ed25519.PrivateKey, channel string) error {
	if err := CheckChannelName(channel); err != nil {
		return err
	}
	return c.signIn(key, Ticket{PublicKeyOf(key), channel}.Channel())
}

func (c *Certificate) signIn(key ed25519.PrivateKey, id ChannelID) error {
	if err := c.check(); err != nil {
		return err
	}
	c.Channel = id.Tag()
	copy(c.Signature[:], ed25519.Sign(key, c.signed(id)))
	return nil
}

// SignedBy reports whether c belongs to t's channel and bears its publisher's signature.
func (c *Certificate) SignedBy(t Ticket) bool {
	id := t.Channel()
	return id.Tag() == c.Channel && ed25519.Verify(t.Publisher[:], c.signed(id), c.Signature[:])
}

func (c *Certificate) signed(id ChannelID) []byte {
	return c.appendStatement(append([]byte("passby certificate\x00"), id[:]...))
}

// Bytes returns the one encoding of c.
func (c *Certificate) Bytes() []byte { return c.appendBody(make([]byte, 0, 160+len(c.Path))) }

func (c *Certificate) appendBody(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(c.Channel))
	return append(c.appendStatement(b), c.Signature[:]...)
}

func (c *Certificate) appendStatement(b []byte) []byte {
	b = append(b, flag(c.Deleted, certDeleted)|flag(c.Executable, certExecutable))
	b = appendSized(binary.AppendUvarint(b, c.Version), c.Path)
	b = appendCount(binary.AppendVarint(b, c.Modified.Unix()), c.Modified.Nanosecond())
	if !c.Deleted {
		b = c.Content.append(b)
	}
	b = appendCount(b, len(c.Details))
	for _, name := range slices.Sorted(maps.Keys(c.Details)) {
		b = appendSized(appendSized(b, name), c.Details[name])
	}
	return b
}

// ParseCertificate reads what Bytes wrote. It does not check the signature.
func ParseCertificate(b []byte) (*Certificate, error) {
	r := reader{rest: b}
	c := parseCertificate(&r)
	if err := r.end(); err != nil {
		return nil, fmt.Errorf("certificate: %w", err)
	}
	return c, nil
}

func parseCertificate(r *reader) *Certificate {
	c := &Certificate{Channel: ChannelTag(r.u64())}
	flags := r.u8()
	r.require(flags <= certDeleted|certExecutable, "unknown flag")
	c.Deleted, c.Executable = flags&certDeleted != 0, flags&certExecutable != 0
	c.Version = r.uvarint(math.MaxUint64)
	c.Path = string(r.sized(maxPath))
	zigzag := r.uvarint(math.MaxUint64)
	c.Modified = time.Unix(int64(zigzag>>1)^-int64(zigzag&1), int64(r.count(1e9-1))).UTC()
	if !c.Deleted {
		c.Content.Size = int64(r.uvarint(math.MaxInt64))
		c.Content.ChunkSize = r.count(MaxChunkSize)
		copy(c.Content.Root[:], r.take(sha256.Size))
	}
	last := ""
	for n := r.count(maxDetails); n > 0 && r.err == nil; n-- {
		name, value := string(r.sized(maxDetails)), string(r.sized(maxDetails))
		r.require(name > last, "details out of order")
		if c.Details == nil {
			c.Details = map[string]string{}
		}
		c.Details[name], last = value, name
	}
	copy(c.Signature[:], r.take(len(c.Signature)))
	if err := c.check(); err != nil {
		r.fail(err.Error())
	}
	return c
}

func (c *Certificate) check() error {
	size := 0
	for name, value := range c.Details {
		if name == "" || !utf8.ValidString(name) || !utf8.ValidString(value) {
			return fmt.Errorf("detail %q needs a name, and UTF-8", name)
		}
		size += len(name) + len(value)
	}
	switch {
	case size > maxDetails:
		return fmt.Errorf("the details take %d bytes; the limit is %d", size, maxDetails)
	case c.Version == 0:
		return errors.New("versions start at 1")
	case c.Deleted:
		return CheckPath(c.Path)
	case c.Content.Size == 0 && c.Content.Root != hashChunk(false, nil):
		return errors.New("an empty file has the wrong root")
	}
	return cmp.Or(CheckPath(c.Path), c.Content.Check())
}

// CheckPath says why path cannot name a file in a channel, or returns nil. A
// path is relative, slash-separated UTF-8 in composed form, and never climbs.
func CheckPath(path string) error {
	switch {
	case len(path) > maxPath:
		return fmt.Errorf("a path has %d bytes; the limit is %d", len(path), maxPath)
	case !utf8.ValidString(path):
		return fmt.Errorf("path %q is not valid UTF-8", path)
	case !norm.NFC.IsNormalString(path):
		return fmt.Errorf("path %+q is not in composed form (NFC)", path)
	case strings.ContainsRune(path, 0):
		return fmt.Errorf("path %q holds a NUL", path)
	}
	for part := range strings.SplitSeq(path, "/") {
		if part == "" || part == "." || part == ".." {
			return fmt.Errorf("path %q is empty, absolute or climbs out of its folder", path)
		}
	}
	return nil
}
