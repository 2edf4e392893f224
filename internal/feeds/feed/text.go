package feed

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/text/unicode/norm"
)

var entity = regexp.MustCompile(`&#?\w+;`)

// title unescapes a title, which many feeds escape twice. It keeps angle brackets, which in a title are text.
func title(text string) string {
	return oneLine(entity.ReplaceAllStringFunc(text, html.UnescapeString))
}

func oneLine(text string) string { return norm.NFC.String(strings.Join(strings.Fields(text), " ")) }

var lineBreakers = strings.Fields("p br div li tr hr h1 h2 h3 h4 h5 h6 blockquote")

// prose turns a description, which may be HTML, into lines of text.
func prose(markup string) string {
	var text strings.Builder
	var hidden bool
	for tokens := html.NewTokenizer(strings.NewReader(markup)); tokens.Next() != html.ErrorToken; {
		switch t := tokens.Token(); {
		case t.Type == html.TextToken && !hidden:
			text.WriteString(t.Data)
		case t.Type == html.TextToken, t.Type == html.CommentToken:
		case t.Data == "script", t.Data == "style":
			hidden = t.Type == html.StartTagToken
		case slices.Contains(lineBreakers, t.Data):
			text.WriteByte('\n')
		}
	}
	var lines []string
	for line := range strings.Lines(text.String()) {
		line = oneLine(line)
		if line != "" {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "\n")
}

// pageError names the feed that a web page announces, if it does.
func pageError(markup string, base *url.URL) error {
	const cause = "it is an HTML page, not a feed; "
	for tokens := html.NewTokenizer(strings.NewReader(markup)); tokens.Next() != html.ErrorToken; {
		t, attributes := tokens.Token(), map[string]string{}
		for _, a := range t.Attr {
			attributes[a.Key] = a.Val
		}
		kind := attributes["type"]
		if t.Data == "link" && attributes["href"] != "" && (kind == "application/rss+xml" || kind == "application/atom+xml") {
			public := *base
			public.User = nil
			return fmt.Errorf(cause+"try the feed that it names, %.300s", resolve(&public, attributes["href"]))
		}
	}
	return errors.New(cause + "look on it for a link to RSS, or sign in if it is this network's own page")
}
