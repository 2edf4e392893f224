package feed

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// An Outline is one feed in an OPML list.
type Outline struct{ Title, URL string }

// ParseOPML returns the feeds of a list, from any depth, each once.
func ParseOPML(raw []byte) ([]Outline, error) {
	doc, err := tidy(raw, "")
	switch {
	case doc.root == "html":
		return nil, errors.New("it is an HTML page, not an OPML list; export the list from your podcast app")
	case doc.root == "rss" || doc.root == "rdf" || doc.root == "feed":
		return nil, errors.New("it is a feed, not an OPML list; give its address to `passby feed add`")
	case err != nil:
		return nil, err
	case doc.root != "opml":
		return nil, fmt.Errorf("it is <%.40s>, not an OPML list; export the list from your podcast app", doc.root)
	}
	var outlines []Outline
	seen := map[string]bool{"": true}
	for d := xml.NewDecoder(bytes.NewReader(doc.xml)); ; {
		token, err := d.RawToken()
		switch {
		case errors.Is(err, io.EOF) && len(outlines) == 0:
			return nil, errors.New("the list has no outline with an xmlUrl; export it again from your podcast app")
		case errors.Is(err, io.EOF):
			return outlines, nil
		case err != nil:
			return nil, fmt.Errorf("it is broken: %w; export it again", err)
		}
		if start, ok := token.(xml.StartElement); ok && strings.EqualFold(start.Name.Local, "outline") {
			if o := outlineOf(start); !seen[o.URL] {
				seen[o.URL], outlines = true, append(outlines, o)
			}
		}
	}
}

func outlineOf(start xml.StartElement) Outline {
	attributes := map[string]string{}
	for _, a := range start.Attr {
		attributes[strings.ToLower(a.Name.Local)] = strings.TrimSpace(a.Value)
	}
	return Outline{title(cmp.Or(attributes["title"], attributes["text"])), attributes["xmlurl"]}
}
