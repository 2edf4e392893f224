package podcast

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"html"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/connlimit"
	"github.com/passby-net/passby/internal/base/plaintext"
)

type (
	rss struct {
		XMLName     xml.Name `xml:"rss"`
		Version     string   `xml:"version,attr"`
		Atom        string   `xml:"xmlns:atom,attr"`
		Title       string   `xml:"channel>title"`
		Link        string   `xml:"channel>link"`
		Description string   `xml:"channel>description"`
		Self        selfLink `xml:"channel>atom:link"`
		Items       []item   `xml:"channel>item"`
	}
	selfLink struct {
		Href string `xml:"href,attr"`
		Rel  string `xml:"rel,attr"`
		Type string `xml:"type,attr"`
	}
	item struct {
		Title       string    `xml:"title"`
		Description string    `xml:"description,omitempty"`
		GUID        guid      `xml:"guid"`
		Date        string    `xml:"pubDate"`
		Enclosure   enclosure `xml:"enclosure"`
	}
	guid struct {
		IsLink bool   `xml:"isPermaLink,attr"`
		Value  string `xml:",chardata"`
	}
	enclosure struct {
		URL    string `xml:"url,attr"`
		Length int64  `xml:"length,attr"`
		Type   string `xml:"type,attr"`
	}

	opml struct {
		XMLName xml.Name `xml:"opml"`
		Version string   `xml:"version,attr"`
		Title   string   `xml:"head>title"`
		Body    struct {
			Outlines []outline `xml:"outline"`
		} `xml:"body"`
	}
	outline struct {
		Type  string `xml:"type,attr"`
		Text  string `xml:"text,attr"`
		Title string `xml:"title,attr"`
		URL   string `xml:"xmlUrl,attr"`
	}
)

func (v visit) list() error {
	channels, err := v.channels()
	if err != nil {
		return err
	}
	list := opml{Version: "2.0", Title: "passby"}
	for _, ch := range channels {
		if title := titleOf(ch); !v.hidden(ch) {
			list.Body.Outlines = append(list.Body.Outlines, outline{"rss", title, title, v.feedLink(ch)})
		}
	}
	return serveXML(v, "text/x-opml", list)
}

func (v visit) feed() error {
	name, ok := strings.CutSuffix(v.r.PathValue("feed"), ".xml")
	if !ok {
		return fmt.Errorf("%w; a feed is at /feeds/CHANNEL.xml", actors.ErrNotFound)
	}
	ch, err := v.find(name)
	if err != nil {
		return err
	}
	files, err := v.node.Files(v.r.Context(), ch.Ticket.String())
	if err != nil {
		return err
	}
	self := v.link(v.r.URL.Path)
	feed := rss{
		Version: "2.0", Atom: "http://www.w3.org/2005/Atom", Self: selfLink{self, "self", "application/rss+xml"},
		Title: titleOf(ch), Link: self, Description: asHTML(cmp.Or(ch.About.Description, ch.About.Title, ch.Name)), Items: v.items(ch, files),
	}
	if link, err := url.Parse(ch.About.Link); err == nil && (link.Scheme == "http" || link.Scheme == "https") {
		feed.Link = link.String()
	}
	return serveXML(v, "application/rss+xml", feed)
}

// items returns one item for each whole file, since players take only one enclosure from an item.
func (v visit) items(ch actors.Channel, files []actors.File) (items []item) {
	date := func(f actors.File) time.Time { return cmp.Or(f.Details.Date, f.Modified) }
	slices.SortStableFunc(files, func(a, b actors.File) int { return date(b).Compare(date(a)) })
	enclosures := map[string]int{}
	for _, f := range files {
		enclosures[f.Details.Episode]++
	}
	id, folder := ch.Ticket.Channel(), "/files/"+v.fullName(ch)+"/"
	for _, f := range files {
		if !f.Complete {
			continue
		}
		title := cmp.Or(f.Details.Title, f.Path)
		if d := f.Details; d.Title != "" && d.Episode != "" && enclosures[d.Episode] > 1 {
			title += " (" + path.Base(f.Path) + ")"
		}
		sum := sha256.Sum256(append(id[:], f.Path...))
		items = append(items, item{
			Title: asTitle(title), Description: asHTML(f.Details.Description), GUID: guid{Value: fmt.Sprintf("passby-%x", sum[:16])},
			Date: date(f).UTC().Format(time.RFC1123Z), Enclosure: enclosure{v.link(folder + f.Path), f.Size, mediaTypeOf(f)},
		})
	}
	return items
}

func titleOf(ch actors.Channel) string { return asTitle(cmp.Or(ch.About.Title, ch.Name)) }

// asTitle swaps angle brackets for lookalikes. Players disagree on whether a
// title is HTML, so no escaping of them is right for all.
func asTitle(text string) string {
	return strings.NewReplacer("<", "‹", ">", "›", "\n", " ").Replace(withoutControls(text))
}

// asHTML escapes a description, which all players take for HTML.
func asHTML(text string) string {
	return strings.ReplaceAll(html.EscapeString(withoutControls(text)), "\n", "<br>")
}

// withoutControls replaces control characters, since XML allows many that could drive a player's terminal.
func withoutControls(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && plaintext.Unsafe(r) {
			return ' '
		}
		return r
	}, text)
}

func serveXML[T rss | opml](v visit, mediaType string, document T) error {
	text, err := xml.MarshalIndent(document, "", " ")
	if err != nil {
		return err
	}
	text = append(append([]byte(xml.Header), text...), '\n')
	v.w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
	v.w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(text)))
	connlimit.Holds(v.r, len(text))
	v.serve(bytes.NewReader(text))
	return nil
}
