// Package feed reads RSS and Atom feeds and OPML lists as they are found on the
// Internet: bytes in, plain text out. It does no I/O.
package feed

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"mime"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mmcdole/gofeed"
)

// Limits of a feed or list, each well above the largest in real use.
const (
	// MaxSize counts bytes after decompression.
	MaxSize = 32 << 20
	// maxDepth bounds the nesting of elements, which gofeed follows by recursion.
	maxDepth = 100
	// maxElements bounds memory, since a small element costs far more than its bytes.
	maxElements = 500_000
	// MaxEnclosures is for one item. More are left out.
	MaxEnclosures = 16
)

// A Feed holds the parts of a feed that passby uses. Its text has no markup.
type Feed struct {
	Title, Description, Link string
	Items                    []Item // the items with an enclosure, in the feed's order
	Bare                     int    // the number of items without an enclosure
}

// An Item is one episode as the feed gives it. Only Enclosures is never empty.
type Item struct {
	GUID, Title, Description string
	Date                     time.Time
	Enclosures               []Enclosure
}

// An Enclosure has no length, since feeds are so often wrong about it.
type Enclosure struct {
	URL       string // as found if it cannot be parsed, and of any scheme
	MediaType string // may be empty
}

// Parse reads a feed. charset is the one that the server named, if any, and
// base is where the feed was found.
func Parse(raw []byte, charset string, base *url.URL) (Feed, error) {
	doc, err := tidy(raw, charset)
	switch {
	case doc.root == "html":
		return Feed{}, pageError(doc.text, base)
	case doc.root == "opml":
		return Feed{}, errors.New("it is an OPML list, not a feed; save it, and give it to `passby feed import`")
	case err != nil:
		return Feed{}, err
	case doc.root != "rss" && doc.root != "rdf" && doc.root != "feed":
		return Feed{}, fmt.Errorf("it is <%.40s>, not an RSS or Atom feed; check the address", doc.root)
	}
	parsed, err := gofeed.NewParser().Parse(bytes.NewReader(doc.xml))
	if err != nil {
		return Feed{}, fmt.Errorf("the feed cannot be read: %w; tell its publisher", err)
	}
	f := Feed{Title: title(parsed.Title), Description: prose(parsed.Description)}
	if link := resolve(base, parsed.Link); strings.Contains(parsed.Link, "://") && isWeb(link) {
		f.Link = link // resolving a relative link would give away the feed's own address
	}
	for _, entry := range parsed.Items {
		if item := itemOf(entry, base); len(item.Enclosures) > 0 {
			f.Items = append(f.Items, item)
		} else {
			f.Bare++
		}
	}
	return f, nil
}

func itemOf(entry *gofeed.Item, base *url.URL) Item {
	item := Item{
		GUID: strings.TrimSpace(entry.GUID), Title: title(entry.Title),
		Description: prose(cmp.Or(entry.Description, entry.Content)),
		Date:        date(cmp.Or(entry.Published, entry.Updated), cmp.Or(entry.PublishedParsed, entry.UpdatedParsed)),
	}
	add := func(link, kind string) {
		e := Enclosure{resolve(base, link), mediaType(kind)}
		if e.URL != "" && len(item.Enclosures) < MaxEnclosures &&
			!slices.ContainsFunc(item.Enclosures, func(other Enclosure) bool { return other.URL == e.URL }) {
			item.Enclosures = append(item.Enclosures, e)
		}
	}
	for _, e := range entry.Enclosures {
		add(e.URL, e.Type)
	}
	// Media RSS mostly repeats the enclosure, or offers it in other qualities.
	for _, content := range entry.Extensions["media"]["content"] {
		kind := content.Attrs["type"]
		if len(item.Enclosures) == 0 && (strings.HasPrefix(kind, "audio/") || strings.HasPrefix(kind, "video/")) {
			add(content.Attrs["url"], kind)
		}
	}
	return item
}

func mediaType(text string) string {
	kind, _, _ := mime.ParseMediaType(text) // ParseMediaType gives the type even if a parameter is wrong
	if !strings.Contains(kind, "/") || len(kind) > 100 {
		return ""
	}
	return kind
}

func resolve(base *url.URL, link string) string {
	link = strings.TrimSpace(link)
	u, err := base.Parse(strings.ReplaceAll(link, " ", "%20"))
	if link == "" || err != nil {
		return link
	}
	return u.String()
}

func isWeb(link string) bool {
	return strings.HasPrefix(link, "http://") || strings.HasPrefix(link, "https://")
}
