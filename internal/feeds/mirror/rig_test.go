package mirror

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/feeds/about"
)

// A site is a server on loopback. It answers any path that it was not told of
// with that path and its query, as an enclosure.
type site struct {
	*httptest.Server
	mu       sync.Mutex
	handlers map[string]http.HandlerFunc
	requests map[string][]http.Header
}

func newSite(t *testing.T) *site {
	s := &site{handlers: map[string]http.HandlerFunc{}, requests: map[string][]http.Header{}}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.requests[r.URL.Path] = append(s.requests[r.URL.Path], r.Header)
		handler := s.handlers[r.URL.Path]
		s.mu.Unlock()
		if handler == nil {
			handler = content(r.URL.RequestURI())
		}
		handler(w, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func content(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"`+digest(text)+`"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(text))
	}
}

func (s *site) on(path string, handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handlers[path] = handler
}

func (s *site) redirect(path, to string, status int) {
	s.on(path, http.RedirectHandler(to, status).ServeHTTP)
}

func (s *site) asked(path string) []http.Header {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests[path]
}

// offer serves /feed, with items written as "guid|title|day of March|URL URL".
func (s *site) offer(items ...string) {
	text := "<rss><channel><title>The Show</title>"
	for _, item := range items {
		parts := strings.Split(item, "|")
		text += fmt.Sprintf("<item><guid>%s</guid><title>%s</title><pubDate>%s Mar 2025</pubDate>", parts[0], parts[1], cmp.Or(parts[2], "no"))
		for link := range strings.FieldsSeq(parts[3]) {
			text += `<enclosure url="` + link + `" length="1" type="audio/mpeg"/>`
		}
		text += "</item>"
	}
	s.on("/feed", content(text+"</channel></rss>"))
}

// A rig mirrors a site into the channel "show" of a node without radios.
type rig struct {
	*Mirror
	*site
	t *testing.T
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	node, err := actors.Start(actors.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	r := &rig{site: newSite(t), t: t}
	r.Mirror = &Mirror{node: node, dir: t.TempDir() + "/feeds", interval: time.Hour}
	r.start()
	return r
}

func noProxy(*http.Request) (*url.URL, error) { return nil, nil }

// start makes a Mirror that knows only what is on the disk.
func (r *rig) start() {
	r.Mirror = New(&about.Editor{Node: r.node}, r.dir, r.interval)
	r.internet = httpclient.New(httpclient.IsPrivate, noProxy)
	r.t.Cleanup(r.Close)
}

// makePublic has the guard take one site for the Internet.
func (r *rig) makePublic(s *site) {
	r.internet = httpclient.New(func(to netip.AddrPort) bool { return to.String() != s.Listener.Addr().String() }, noProxy)
}

func (r *rig) add(episodes int) Refreshed {
	r.t.Helper()
	done, err := r.AddFeed(r.t.Context(), Source{URL: r.URL + "/feed", Channel: "show", Episodes: episodes}, nil)
	if err != nil {
		r.t.Fatal(err)
	}
	return done
}

func (r *rig) refresh() Refreshed {
	r.t.Helper()
	done, err := r.RefreshFeed(r.t.Context(), "show", nil)
	if err != nil {
		r.t.Fatal(err)
	}
	return done
}

func (r *rig) files() []actors.File {
	files, err := r.node.Files(r.t.Context(), "")
	if err != nil {
		r.t.Fatal(err)
	}
	return files
}

// holds checks the bytes of each of the channel's files, whose paths are given without the month.
func (r *rig) holds(want map[string]string) {
	r.t.Helper()
	got := map[string]string{}
	for _, f := range r.files() {
		reader, err := r.node.Open(r.t.Context(), f.Channel, f.Path)
		if err != nil {
			r.t.Fatal(err)
		}
		text, err := io.ReadAll(reader)
		if err != nil {
			r.t.Fatal(err)
		}
		got[strings.TrimPrefix(f.Path, "2025-03-")] = string(text)
	}
	if !maps.Equal(got, want) {
		r.t.Errorf("the channel holds %.100q, want %.100q", got, want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}
