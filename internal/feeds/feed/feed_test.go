package feed

import (
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var base = &url.URL{Scheme: "http", User: url.UserPassword("me", "secret"), Host: "feeds.test", Path: "/show/feed.xml"}

func rss(inner string) string { return `<rss version="2.0"><channel>` + inner + `</channel></rss>` }

func parse(t *testing.T, text string) Feed {
	t.Helper()
	f, err := Parse([]byte(text), "", base)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestRSS(t *testing.T) {
	got := parse(t, "\n<?xml version='1.1'?>"+rss(`<title>Tom & Jerry &amp; co&nbsp;&#27;`+"\x07"+`</title><link>javascript:x://</link>
		<description>One<br>two <![CDATA[<b>three</b>]]> <![CDATA[<script>x()</script>four &amp; five]]></description>
		<item><title>a &lt;b&gt; &amp;#8217; AT&T</title><guid> g </guid><pubDate>Sun, 5 Jan 2025 10:00 PST</pubDate>
			<enclosure url=" http://a.test/e 1.mp3?x=1&copy=2 " length="" type="Audio/MPEG; x"/>
			<enclosure url="//b.test/e.mp3" length="-5" type="mp3"/><enclosure url="//b.test/e.mp3"/><enclosure url=""/></item>
		<item><title>only words</title></item>
		<item xmlns:media="http://search.yahoo.com/mrss/"><media:content url="http://a.test/p.jpg" type="image/jpeg"/>
			<media:content url="http://a.test/v.mp4" type="video/mp4"/></item>`)+"\n<!-- cached --> junk <")
	want := Feed{Title: "Tom & Jerry & co", Description: "One\ntwo three four & five", Bare: 1, Items: []Item{
		{GUID: "g", Title: "a <b> ’ AT&T", Date: time.Date(2025, 1, 5, 18, 0, 0, 0, time.UTC), Enclosures: []Enclosure{
			{"http://a.test/e%201.mp3?x=1&copy=2", "audio/mpeg"}, {"http://b.test/e.mp3", ""},
		}},
		{Enclosures: []Enclosure{{"http://a.test/v.mp4", "video/mp4"}}},
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestAtom(t *testing.T) {
	got := parse(t, `<feed xmlns="http://www.w3.org/2005/Atom"><title>Films</title><link href="https://films.test/"/>
		<entry><id>tag:1</id><title>One</title><updated>2025-01-05T10:00:00.25-08:00</updated>
		<content type="html">&lt;p&gt;First&lt;/p&gt;&lt;p&gt;Second&lt;/p&gt;</content>
		<link rel="enclosure" type="video/mp4" href="play.mp4?id=1&amp;t=2" length="0"/></entry></feed>`)
	want := Feed{Title: "Films", Link: "https://films.test/", Items: []Item{{
		"tag:1", "One", "First\nSecond", time.Date(2025, 1, 5, 18, 0, 0, 0, time.UTC),
		[]Enclosure{{"http://me:secret@feeds.test/show/play.mp4?id=1&t=2", "video/mp4"}},
	}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestEncodings(t *testing.T) {
	for name, c := range map[string]struct {
		encoding                encoding.Encoding
		declared, served, title string
	}{
		"a mark":              {unicode.UTF8BOM, "UTF-8", "", "Café"},
		"UTF-16":              {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-8", "", "Café"},
		"UTF-16 without mark": {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16", "", "Café"},
		"UTF-32":              {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32", "", "Café"},
		"Latin-1":             {charmap.ISO8859_1, "ISO-8859-1", "utf-8", "Café"},
		"a stale label":       {unicode.UTF8, "ISO-8859-1", "", "Café"},
		"a wrong label":       {charmap.Windows1252, "UTF-8", "", "Café’s"},
		"the server's label":  {charmap.KOI8R, "UTF-8", "koi8-r", "Радио"},
		"Shift JIS":           {japanese.ShiftJIS, "Shift_JIS", "", "放送"},
		"ISO-2022-JP":         {japanese.ISO2022JP, "ISO-2022-JP", "", "放送"},
	} {
		raw, err := c.encoding.NewEncoder().String(`<?xml version="1.0" encoding="` + c.declared + `"?>` + rss("<title>"+c.title+"</title>"))
		if err != nil {
			t.Fatal(err)
		}
		if f, err := Parse([]byte(raw), c.served, base); err != nil || f.Title != c.title {
			t.Errorf("%s: %q, %v", name, f.Title, err)
		}
	}
	if f := parse(t, rss("<title>Café\x92s</title>")); f.Title != "Café’s" {
		t.Errorf("a stray byte gives %q", f.Title)
	}
}

func TestDates(t *testing.T) {
	for text, want := range map[string]string{
		"Tue, 04 Mar 2025 12:30:00 GMT": "2025-03-04T12:30:00Z", "04 Mar 2025 12:30:00 EST": "2025-03-04T17:30:00Z",
		"Tue 4 Mar 2025 12:30:00 GMT": "2025-03-04T12:30:00Z", "Tues, 4 September 2025 2:30 PDT": "2025-09-04T09:30:00Z",
		"Mié, 4 Sept. 25 12:30:00 +05:30": "2025-09-04T07:00:00Z", "March 4th, 2025": "2025-03-04T00:00:00Z",
		"Tuesday, March 4, 2025 12:30 GMT+0100": "2025-03-04T11:30:00Z", "2025-03-04 12:30:00": "2025-03-04T12:30:00Z",
		"Thu, 01 Jan 1970 00:00:00 +0000": "", "yesterday": "", "31 Feb 2025": "", "": "",
	} {
		got := parse(t, rss(`<item><pubDate>`+text+`</pubDate><enclosure url="a"/></item>`)).Items[0].Date
		if got.IsZero() != (want == "") || want != "" && got.Format(time.RFC3339) != want {
			t.Errorf("%q gives %s, want %q", text, got, want)
		}
	}
}

func TestWhatIsNoFeed(t *testing.T) {
	for text, want := range map[string]string{
		"<!DOCTYPE html><p>a < b": "an HTML page, not a feed",
		`<?xml version="1.0"?><html><link rel=alternate type="application/rss+xml" href="/rss">`: "names, http://feeds.test/rss",
		"<opml/>": "feed import", "<svg/>": "<svg>", "": "empty or not XML", `{"a": 1}`: "not XML",
		"<rss><channel><item>": "cut short inside <item>", "<rss><channel><item a='": "broken",
		"<?xml version='1.0' encoding='elvish'?><rss>\xe9</rss>": `"elvish" is unknown`,
		rss(strings.Repeat("<a:a>", maxDepth)):                   "nested 100 deep",
		rss(strings.Repeat("<a/>", maxElements)):                 "500000 elements",
		strings.Repeat(" ", MaxSize+1):                           "limit of 32MiB",
	} {
		if _, err := Parse([]byte(text), "", base); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
}

func TestDeclaredEntitiesStayText(t *testing.T) {
	if f := parse(t, `<!DOCTYPE rss [<!ENTITY a "xx"><!ENTITY b "&a;&a;">]>`+rss("<title>&b;</title>")); f.Title != "&b;" {
		t.Errorf("the title is %q", f.Title)
	}
}

func TestOPML(t *testing.T) {
	got, err := ParseOPML([]byte("\ufeff" + `<opml><body><outline text="feeds">
		<outline text="Q & A" xmlUrl=" http://a.test/?a=1&b=2 "/><outline text="x" title="B" xmlurl="http://b.test/"/>
		</outline><outline text="again" xmlUrl="http://b.test/"/></body></opml>`))
	if want := []Outline{{"Q & A", "http://a.test/?a=1&b=2"}, {"B", "http://b.test/"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	for text, want := range map[string]string{"<opml/>": "no outline", rss(""): "feed add", "<html>": "HTML page", "<opml><body>": "cut short"} {
		if _, err := ParseOPML([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
