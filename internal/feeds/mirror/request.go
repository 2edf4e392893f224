package mirror

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/feeds/feed"
)

// CheckURL says what is wrong with a feed's address, without repeating it.
func CheckURL(address string) error {
	u, err := url.Parse(address)
	if err != nil || !strings.Contains(address, "://") {
		return errors.New("that is not a feed's address; write it like https://example.org/podcast.xml")
	}
	if err := httpclient.Check(u); err != nil {
		return fmt.Errorf("%w; write it like https://example.org/podcast.xml", err)
	}
	return nil
}

// An origin is where a feed comes from.
type origin struct {
	URL     string `json:"url"`               // as given; empty once the feed is removed
	Moved   string `json:"moved,omitempty"`   // where permanent redirects led
	Removed string `json:"removed,omitempty"` // the digest of the URL that it had
	// Pinned says that the address was public, so its name may not lead to a private one later.
	Pinned       bool   `json:"pinned,omitempty"`
	Public       bool   `json:"public,omitempty"` // the feed came from a public host, if only by a redirect
	ETag         string `json:"etag,omitempty"`
	LastModified string `json:"last_modified,omitempty"`
}

// fetchFeed returns nil if the feed has not changed. It updates o.
func fetchFeed(ctx context.Context, n *httpclient.Client, o *origin) (*feed.Feed, error) {
	header := http.Header{"Accept": {"application/rss+xml, application/atom+xml, application/xml;q=0.9, */*;q=0.8"}}
	if o.ETag != "" {
		header.Set("If-None-Match", o.ETag)
	}
	if o.LastModified != "" {
		header.Set("If-Modified-Since", o.LastModified)
	}
	address, moved := o.URL, o.Moved
	if moved != "" {
		address, o.Moved = moved, "" // after a failure, the old address is asked again
	}
	t := &httpclient.Trip{Client: n, Public: o.Pinned}
	response, err := t.Get(ctx, address, header)
	if err != nil {
		if httpclient.Unreachable(err) {
			o.Moved = moved
		}
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	var parsed *feed.Feed
	if response.StatusCode != http.StatusNotModified || o.ETag+o.LastModified == "" {
		if parsed, err = readFeed(response); err != nil {
			return nil, err
		}
		o.ETag, o.LastModified = response.Header.Get("ETag"), response.Header.Get("Last-Modified")
	}
	o.Moved = permanentAddress(response.Request)
	if o.Moved == o.URL || t.Public != t.FirstPublic {
		o.Moved = ""
	}
	o.Pinned, o.Public = t.FirstPublic, t.Public
	return parsed, nil
}

func readFeed(response *http.Response) (*feed.Feed, error) {
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%w; check the address, or try later", httpclient.RefusalOf(response))
	}
	raw, err := io.ReadAll(io.LimitReader(response.Body, feed.MaxSize+1))
	if err != nil {
		return nil, err
	}
	_, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	parsed, err := feed.Parse(raw, parameters["charset"], response.Request.URL)
	return &parsed, err
}

// permanentAddress returns how far the redirects that led to r were all permanent,
// and did not give up https.
func permanentAddress(r *http.Request) string {
	lasting := r.URL
	for ; r.Response != nil; r = r.Response.Request {
		from, status := r.Response.Request.URL, r.Response.StatusCode
		if status != http.StatusMovedPermanently && status != http.StatusPermanentRedirect || from.Scheme == "https" && r.URL.Scheme != "https" {
			lasting = from
		}
	}
	return lasting.String()
}
