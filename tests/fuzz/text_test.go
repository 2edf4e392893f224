package fuzz

import (
	"bytes"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/internal/feeds/feed"
	"github.com/passby-net/passby/internal/files/keys"
	"github.com/passby-net/passby/internal/files/pattern"
	"github.com/passby-net/passby/internal/link/faultspec"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// FuzzText covers what people type or carry by hand.
func FuzzText(f *testing.F) {
	home, keyFile := f.TempDir(), new(bytes.Buffer)
	must(0, keys.Export(home, keyFile))
	statement := signed(trust.Channel, ticket.Publisher.String())
	for _, word := range []string{
		ticket.String(), ticket.Publisher.String(), "1.5 MiB", "6Mbit/s", "1h30m", "maps/**/*.{png,jpg}",
		"udp:wlan0:7000,mtu=250,rate=1Mbit/s,neighbor=192.0.2.1:9,wait", "udp,only=wl*,skip=eth0", "tcp-listen:[::1]:7",
		"kiss:/dev/ttyS0,baud=9600,duty=10%,txdelay=100ms,persistence=63,port=2,slottime=10ms,duplex=true",
		"loss=0.3,burst=4,delay=20ms,jitter=1ms,reorder=1%,duplicate=0.1,corrupt=0.1,rate=1MB/s,queue=9,on=2s,off=1s,seed=7",
		string(trust.Encode([]trust.Signed{{Authority: ticket.Publisher, Certificate: statement}})),
	} {
		f.Add(false, word)
	}
	f.Add(true, keyFile.String())
	f.Add(true, "radio: &r\n  - udp\n  - 'udp:lo,mtu=200'\nbeacon_interval: 2s\nrepair: no\nquota: 1GB\nhttp: :80\n---\nway: unicast\n")
	f.Add(true, "\xff\xfew\x00a\x00y\x00:\x00 \x00a\x00u\x00t\x00o\x00")
	f.Fuzz(func(t *testing.T, isFile bool, text string) {
		if isFile {
			checkFiles(t, home, text)
			return
		}
		checkWritesBack(t, text, messages.ParseTicket, messages.Ticket.String)
		checkWritesBack(t, text, messages.ParsePublicKey, messages.PublicKey.String)
		checkWritesBack(t, text, units.ParseSize, units.ExactSize)
		checkWritesBack(t, text, units.ParseDuration, units.Duration)
		checkSpecs(t, text)
		if pattern.Check([]string{text}) == nil {
			pattern.Match([]string{text}, "maps/north/a.png")
		}
		all, _ := trust.Decode([]byte(text))
		for _, s := range all {
			if !bytes.Equal(s.Certificate.Bytes(), statement.Bytes()) {
				t.Fatalf("%+v passes for signed", s.Certificate)
			}
		}
	})
}

func checkWritesBack[T comparable](t *testing.T, text string, parse func(string) (T, error), format func(T) string) {
	if value, err := parse(text); err == nil {
		if again, err := parse(format(value)); err != nil || again != value {
			t.Fatalf("%q is read as %v, written as %q, and read again as %v, %v", text, value, format(value), again, err)
		}
	}
}

func checkSpecs(t *testing.T, text string) {
	if rate, err := units.ParseRate(text); err == nil && rate <= 0 {
		t.Fatalf("%q is a rate of %d", text, rate)
	}
	share := func(x float64) bool { return x >= 0 && x <= 1 } // NaN is none
	if s, err := radio.ParseSpec(text); err == nil && (s.MTU < 0 || s.Rate < 0 || s.Modem.Baud < 0 || s.Modem.Port > 15 || !share(s.Modem.Duty)) {
		t.Fatalf("%q is the radio %+v", text, s)
	}
	s, err := faultspec.Parse(text)
	chances := share(s.Loss) && share(s.Reorder) && share(s.Duplicate) && share(s.Corrupt) && share(1/(1+s.Burst))
	if err == nil && (!chances || min(s.Delay, s.Jitter, s.On, s.Off) < 0 || s.Rate < 0 || s.Queue < 0) {
		t.Fatalf("%q is the fault %+v", text, s)
	}
}

func checkFiles(t *testing.T, home, text string) {
	for _, name := range []string{"config.yaml", "key.pem"} {
		must(0, os.WriteFile(filepath.Join(home, name), []byte(text), 0o600))
	}
	if c, _, err := config.Load(home, nil); err == nil && c.Validate() != nil {
		t.Fatalf("%q gives settings that are not valid: %v", text, c.Validate())
	}
	if _, err := keys.Load(home); err == nil && !strings.Contains(strings.ReplaceAll(text, "\x00", ""), "PRIVATE KEY") {
		t.Fatalf("%q passes for a key", text)
	}
}

// FuzzFeed covers feeds and OPML lists, which come from the Internet.
func FuzzFeed(f *testing.F) {
	for _, text := range []string{
		`<?xml version="1.0" encoding="latin1"?><rss version="2.0"><channel><title>A &amp;amp; B&#27;</title><link>http://a.test/</link>
		<item xmlns:media="http://search.yahoo.com/mrss/"><title>é</title><guid>g</guid><description><![CDATA[<b>x</b>]]><br></description>
		<pubDate>Sun, 5 Jan 2025 10:00 PST</pubDate><enclosure url="e 1.mp3" type="Audio/MPEG; x"/><media:content url="v.mp4" type="video/mp4"/></item></channel></rss>`,
		`<feed xmlns="http://www.w3.org/2005/Atom"><entry><id>1</id><updated>2025-01-05T10:00:00Z</updated><link rel="enclosure" href="//b.test/e"/></entry></feed>`,
		`<opml><body><outline text="a"><outline title="b" xmlUrl="http://a.test/f"/></outline></body></opml>`,
		`<!doctype html><link type="application/rss+xml" href="/feed">`,
		"\xff\xfe<\x00r\x00s\x00s\x00/\x00>\x00",
	} {
		f.Add([]byte(text))
	}
	base := &url.URL{Scheme: "http", Host: "feeds.test", Path: "/show/feed.xml"}
	f.Fuzz(func(t *testing.T, raw []byte) {
		parsed, _ := feed.Parse(raw, "", base)
		titles := []string{parsed.Title}
		for _, item := range parsed.Items {
			titles = append(titles, item.Title)
			if len(item.Enclosures) == 0 || len(item.Enclosures) > feed.MaxEnclosures {
				t.Fatalf("an item has %d enclosures", len(item.Enclosures))
			}
		}
		outlines, _ := feed.ParseOPML(raw)
		for _, o := range outlines {
			titles = append(titles, o.Title)
			if o.URL == "" {
				t.Fatalf("%+v has no address", o)
			}
		}
		for _, title := range titles {
			if !utf8.ValidString(title) || strings.ContainsAny(title, "\r\n") {
				t.Fatalf("the title %q is not one line of UTF-8", title)
			}
		}
	})
}
