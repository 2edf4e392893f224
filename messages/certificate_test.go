package messages

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const goldenCertificateHex = "fa5ef074a26c2673" + // channel
	"02ac0207612f622e747874" + // executable, version, path
	"80c49fd50c05" + // seconds, nanoseconds
	"64409ee60b44eb14153271e5c2dfd5451dfa82943258b2b97cb2e473e8689b3ea68e" + // size, chunk size, root
	"02026279026d65057469746c65034f6e65" + // details
	"916ab12b3c100c5bbf7cfa6b82ab7f7305b7c163803cacfccf5dc40046373454" +
	"0ce84c03b004d071e877c5f262ff0b54de25abc00d9b5c6744752624e73b110a"

func newsCertificate(t *testing.T) *Certificate {
	content, _ := treeOf(t, bytes.Repeat([]byte("a"), 100), 64)
	c := &Certificate{
		Path: "a/b.txt", Version: 300, Executable: true, Modified: time.Unix(1_700_000_000, 5).UTC(),
		Content: content, Details: map[string]string{"title": "One", "by": "me"},
	}
	if err := c.Sign(zeroSeedKey, "news"); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestGoldenCertificate(t *testing.T) {
	c := newsCertificate(t)
	if got := hex.EncodeToString(c.Bytes()); got != goldenCertificateHex {
		t.Errorf("encoded as %s", got)
	}
	if got := c.Record(); got != (Record{0x69fccf1ca1684a13, 300, 0x2fd7e0ffafc1efaa}) {
		t.Errorf("record %x", got)
	}
	if got := c.Content.Tag(); got != 0x47881983c38537e8 {
		t.Errorf("content tag %x", got)
	}
	if !c.SignedBy(newsTicket) || c.SignedBy(Ticket{newsTicket.Publisher, "other"}) || c.SignedBy(Ticket{PublicKey{1}, "news"}) {
		t.Error("it must be signed for its own ticket alone")
	}
}

func TestCertificatesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := &Certificate{
			Path:       rapid.StringMatching(`[a-zé :]{1,200}(/\.?[a-z]{1,9}){0,3}`).Draw(t, "path"),
			Version:    rapid.Uint64Min(1).Draw(t, "version"),
			Deleted:    rapid.Bool().Draw(t, "deleted"),
			Executable: rapid.Bool().Draw(t, "executable"),
			Modified:   time.Unix(rapid.Int64().Draw(t, "seconds"), rapid.Int64Range(0, 1e9-1).Draw(t, "nanoseconds")).UTC(),
		}
		if !c.Deleted {
			c.Content = drawShape(t, rapid.IntRange(MinChunkSize, MaxChunkSize), MaxChunks)
			c.Content.Root = hashChunk(false, nil)
		}
		if rapid.Bool().Draw(t, "has details") {
			c.Details = rapid.MapOfN(rapid.StringN(1, 9, -1), rapid.StringN(0, 200, -1), 1, 5).Draw(t, "details")
		}
		if err := c.Sign(zeroSeedKey, "news"); err != nil {
			t.Fatal(err)
		}
		if back, err := ParseCertificate(c.Bytes()); err != nil || !reflect.DeepEqual(back, c) || !back.SignedBy(newsTicket) {
			t.Fatalf("got %+v, %v", back, err)
		}
	})
}

func TestAChangedCertificateIsMalformedOrUnsigned(t *testing.T) {
	good := newsCertificate(t).Bytes()
	for bit := range 8 * len(good) {
		b := bytes.Clone(good)
		b[bit/8] ^= 1 << (bit % 8)
		if c, err := ParseCertificate(b); err == nil && (c.SignedBy(newsTicket) || !bytes.Equal(c.Bytes(), b)) {
			t.Fatalf("with bit %d flipped it is still signed, or has a second encoding", bit)
		}
	}
	for n := range len(good) {
		if _, err := ParseCertificate(good[:n]); !errors.Is(err, ErrMalformed) {
			t.Fatalf("cut to %d bytes: %v", n, err)
		}
	}
}

func TestACertificateHasOneEncoding(t *testing.T) {
	const by, title, path = "\x02by\x02me", "\x05title\x03One", "\x07a/b.txt"
	good := string(newsCertificate(t).Bytes())
	for _, c := range []struct{ from, to, want string }{
		{good, good + "\x00", "trailing bytes"},
		{"\x02\xac\x02", "\x06\xac\x02", "unknown flag"},
		{"\xac\x02" + path, "\xac\x82\x00" + path, "bad varint"},
		{"\xac\x02" + path, "\x00" + path, "versions start at 1"},
		{path, "\x07../.txt", "climbs"},
		{"\x05\x64\x40", "\x80\x94\xeb\xdc\x03\x64\x40", "out of range"},
		{"\x05\x64\x40", "\x05\x00\x40", "wrong root"},
		{"\x05\x64\x40", "\x05\x64\x00", "chunk size 0"},
		{by + title, title + by, "out of order"},
		{by + title, by + by, "out of order"},
	} {
		_, err := ParseCertificate([]byte(strings.Replace(good, c.from, c.to, 1)))
		if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q: got %v, want %q", c.to, err, c.want)
		}
	}
}

func TestPathsThatMayAndMayNotBeSigned(t *testing.T) {
	for _, path := range []string{"a", ".a", "...", "a..b/é", "con.air.nfo", "a:b", `a\b`, strings.Repeat("a", maxPath)} {
		if err := CheckPath(path); err != nil {
			t.Error(err)
		}
	}
	for _, path := range []string{
		"", ".", "..", "/a", "a/", "a//b", "./a", "../a", "a/../b", "a/..", "a\x00", "\xff", "e\u0301", strings.Repeat("a", maxPath+1),
	} {
		for _, deleted := range []bool{false, true} {
			c := newsCertificate(t)
			c.Path, c.Deleted = path, deleted
			if _, err := ParseCertificate(c.Bytes()); err == nil || c.Sign(zeroSeedKey, "news") == nil {
				t.Errorf("%q is parsed or signed", path)
			}
		}
	}
}

func TestBadDetailsAreNotSigned(t *testing.T) {
	for _, details := range []map[string]string{{"": "a"}, {"a": "\xff"}, {"a": strings.Repeat("b", maxDetails)}} {
		c := newsCertificate(t)
		c.Details = details
		if c.Sign(zeroSeedKey, "news") == nil {
			t.Errorf("%.20q is signed", details)
		}
	}
}

func TestVersionsOrderByCounterThenInstance(t *testing.T) {
	ascending := []Record{{}, {Version: 1, Instance: 5}, {Version: 1, Instance: 1 << 63}, {Version: 2}, {Version: 1 << 63}}
	for i, newer := range ascending[1:] {
		if older := ascending[i]; older.Compare(newer) != -1 || newer.Compare(older) != 1 {
			t.Errorf("%v must come before %v", older, newer)
		}
	}
}
