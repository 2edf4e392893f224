// Package podcast serves a node's channels to podcast players: RSS, an OPML list,
// and files by range. It changes nothing at the node, and trusts none of its text.
package podcast

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/httpjson"
)

const listPath = "/feeds.opml"

var errAmbiguous = errors.New("several publishers have a channel of that name; take its address from " + listPath)

// Routes returns the handlers by their patterns. tokenOf gives the token that a
// visitor's links must carry, which is empty for one on this machine.
func Routes(node *actors.Node, tokenOf func(*http.Request) string) map[string]http.Handler {
	handle := func(serve func(visit) error) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// Whatever a browser makes of an answer, it gets no script.
			w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "private, no-cache")
			if err := serve(visit{node, w, r, tokenOf(r)}); err != nil {
				httpjson.Refuse(w, statusOf(err), advice.ForCommandLine(err.Error()))
			}
		})
	}
	return map[string]http.Handler{
		"GET " + listPath:                handle(visit.list),
		"GET /feeds/{feed}":              handle(visit.feed),
		"GET /files/{channel}/{path...}": handle(visit.file),
	}
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, actors.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, errAmbiguous):
		return http.StatusConflict
	case errors.Is(err, actors.ErrClosed), errors.Is(err, actors.ErrNotWhole), errors.Is(err, context.DeadlineExceeded):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// A visit is one request.
type visit struct {
	node  *actors.Node
	w     http.ResponseWriter
	r     *http.Request
	token string
}

// channels returns the node's channels, but not those that it only carries, which may go at any moment.
func (v visit) channels() ([]actors.Channel, error) {
	all, err := v.node.Channels(v.r.Context())
	return slices.DeleteFunc(all, func(ch actors.Channel) bool { return ch.Carried }), err
}

// hidden reports whether the visitor needs a channel's ticket, as a neighbor would.
func (v visit) hidden(ch actors.Channel) bool { return ch.About.Unlisted && v.token != "" }

// fullName returns a name for links, which stays valid when another publisher's channel of the same name turns up.
func (v visit) fullName(ch actors.Channel) string {
	if v.hidden(ch) {
		return ch.Ticket.String()
	}
	return ch.Ticket.Name + "@" + ch.Ticket.Publisher.Fingerprint()
}

// find returns the channel with a ticket, a full name or a name.
func (v visit) find(name string) (actors.Channel, error) {
	all, err := v.channels()
	if err != nil {
		return actors.Channel{}, err
	}
	name = norm.NFC.String(name)
	// A channel may be named like another's full name, and must not take its place.
	if at := slices.IndexFunc(all, func(ch actors.Channel) bool { return name == ch.Ticket.String() || name == v.fullName(ch) }); at >= 0 {
		return all[at], nil
	}
	all = slices.DeleteFunc(all, func(ch actors.Channel) bool { return ch.Ticket.Name != name || v.hidden(ch) })
	switch len(all) {
	case 0:
		return actors.Channel{}, fmt.Errorf("channel %q: %w; %s lists those here", name, actors.ErrNotFound, listPath)
	case 1:
		return all[0], nil
	}
	return actors.Channel{}, errAmbiguous
}

// link returns an address under the name by which the visitor reached this node.
func (v visit) link(path string) string {
	parts := strings.Split(path, "/")
	for i, part := range parts {
		// Stricter than PathEscape, since players pass addresses through shells and patterns.
		parts[i] = strings.NewReplacer("+", "%20", "%40", "@").Replace(url.QueryEscape(part))
	}
	link := "http://" + v.r.Host + strings.Join(parts, "/")
	if v.r.Header.Get("X-Forwarded-Proto") == "https" {
		link = "https" + strings.TrimPrefix(link, "http")
	}
	if v.token != "" { // even if it came as a password, which not every player sends again for a file
		link += "?token=" + v.token
	}
	return link
}

func (v visit) feedLink(ch actors.Channel) string { return v.link("/feeds/" + v.fullName(ch) + ".xml") }
