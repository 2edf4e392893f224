package podcast

import (
	"encoding/xml"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/mmcdole/gofeed"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/messages"
)

type rig struct {
	t     *testing.T
	node  *actors.Node
	mux   *http.ServeMux
	token string
}

func newRig(t *testing.T) *rig {
	node, err := actors.Start(actors.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	r := &rig{t, node, http.NewServeMux(), ""}
	for pattern, handler := range Routes(node, func(*http.Request) string { return r.token }) {
		r.mux.Handle(pattern, handler)
	}
	return r
}

func (r *rig) put(path, text string, d actors.Details) {
	if _, err := r.node.Put(r.t.Context(), "my show", path, strings.NewReader(text), int64(len(text)), d); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) describe(a actors.About) messages.Ticket {
	ticket, err := r.node.Describe(r.t.Context(), "my show", a)
	if err != nil {
		r.t.Fatal(err)
	}
	return ticket
}

// get takes headers as names and values.
func (r *rig) get(status int, address string, header ...string) *httptest.ResponseRecorder {
	r.t.Helper()
	w, request := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, address, nil)
	for ; len(header) > 0; header = header[2:] {
		request.Header.Set(header[0], header[1])
	}
	r.mux.ServeHTTP(w, request)
	if w.Code != status {
		r.t.Fatalf("%s gets %d, want %d: %s", address, w.Code, status, w.Body)
	}
	return w
}

func (r *rig) feed(address string) *gofeed.Feed {
	r.t.Helper()
	text := r.get(200, address).Body.Bytes()
	if err := xml.Unmarshal(text, new(struct{})); err != nil {
		r.t.Fatal(err)
	}
	feed, err := gofeed.NewParser().ParseString(string(text))
	if err != nil {
		r.t.Fatal(err)
	}
	return feed
}

func (r *rig) outlines() []outline {
	var list opml
	if err := xml.Unmarshal(r.get(200, listPath).Body.Bytes(), &list); err != nil {
		r.t.Fatal(err)
	}
	return list.Body.Outlines
}

const show = "/feeds/my%20show.xml"

func TestAPlayerFindsEveryFileFromTheList(t *testing.T) {
	r := newRig(t)
	date := time.Date(2025, 3, 1, 12, 0, 0, 0, time.UTC)
	r.describe(actors.About{Title: "Q & A", Link: "https://show.test/"})
	r.put("one/a #?%+é.mp3", "first", actors.Details{Episode: "1", Title: "One", Date: date})
	r.put("one/b", "second", actors.Details{Episode: "1", Title: "One", Date: date, MediaType: "video/mp4"})
	r.put("two.ogg", "", actors.Details{Date: date.Add(time.Hour)})
	feed := r.feed(r.outlines()[0].URL)
	if feed.Title != "Q & A" || feed.Link != "https://show.test/" || len(feed.Items) != 3 || !feed.Items[1].PublishedParsed.Equal(date) {
		t.Fatalf("got %v", feed)
	}
	for i, want := range [][4]string{{"two.ogg", "audio/ogg", "0", ""}, {"One (a #?%+é.mp3)", "audio/mpeg", "5", "first"}, {"One (b)", "video/mp4", "6", "second"}} {
		e := feed.Items[i].Enclosures[0]
		if got := [4]string{feed.Items[i].Title, e.Type, e.Length, r.get(200, e.URL).Body.String()}; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	tag := r.get(200, show).Header().Get("ETag")
	r.get(304, show, "If-None-Match", tag)
	r.put("two.ogg", "mended", actors.Details{Date: date.Add(time.Hour)})
	r.get(200, show, "If-None-Match", tag)
	if again := r.feed(show); again.Items[0].GUID != feed.Items[0].GUID || again.Items[1].GUID == again.Items[2].GUID {
		t.Errorf("guids changed or repeat: %v", again)
	}
	r.get(404, "/feeds/other.xml")
	r.get(404, "/files/my%20show/three.mp3")
}

func TestRangesNeverJoinTwoVersions(t *testing.T) {
	r := newRig(t)
	const file = "/files/my%20show/a.mp3"
	r.put("a.mp3", "0123456789", actors.Details{})
	tag := r.get(200, file).Header().Get("ETag")
	if got := r.get(206, file, "Range", "bytes=2-4", "If-Range", tag).Body.String(); got != "234" {
		t.Errorf("got %q", got)
	}
	r.get(416, file, "Range", "bytes=10-")
	r.put("a.mp3", "abcdefghij", actors.Details{})
	r.get(200, file, "Range", "bytes=2-4", "If-Range", tag)
}

func TestTextStaysText(t *testing.T) {
	r := newRig(t)
	const markup = "<script>x</script>]]>\x1b\u009b"
	r.describe(actors.About{Title: markup, Description: markup, Link: "javascript:x()"})
	for _, kind := range []string{"", "text/html", "image/svg+xml", "audio/x+xml", "audio/mpeg, text/html", "text/html\r\nA: b"} {
		r.put("page.html", markup, actors.Details{Title: markup, Description: markup + "\nmore", MediaType: kind})
		h := r.get(200, "/files/my%20show/page.html").Header()
		if h.Get("Content-Type") != unknownType || h.Get("X-Content-Type-Options") != "nosniff" ||
			!strings.HasPrefix(h.Get("Content-Security-Policy"), "sandbox;") || !strings.HasPrefix(h.Get("Content-Disposition"), "attachment") {
			t.Errorf("%q is served with %v", kind, h)
		}
	}
	feed := r.feed(show)
	if e := feed.Items[0]; e.Title != "‹script›x‹/script›]]›" || feed.Title != e.Title || !strings.HasPrefix(feed.Link, "http://") ||
		e.Description != "&lt;script&gt;x&lt;/script&gt;]]&gt;  <br>more" || strings.Contains(feed.Description, "<") {
		t.Errorf("got %v", feed)
	}
}

func TestTwoPublishersOfOneName(t *testing.T) {
	r := newRig(t)
	r.put("a.mp3", "mine", actors.Details{})
	file := r.feed(show).Items[0].Enclosures[0].URL
	if err := r.node.Subscribe(t.Context(), newRig(t).describe(actors.About{}), actors.SubscribeOptions{}); err != nil {
		t.Fatal(err)
	}
	r.get(409, show)
	r.get(200, file)
	if list := r.outlines(); len(r.feed(list[0].URL).Items)+len(r.feed(list[1].URL).Items) != 1 {
		t.Errorf("got %v", list)
	}
}

func TestOtherMachinesNeedAnUnlistedChannelsTicket(t *testing.T) {
	r := newRig(t)
	ticket := r.describe(actors.About{Unlisted: true})
	r.put("a.mp3", "mine", actors.Details{})
	file := r.feed(r.outlines()[0].URL).Items[0].Enclosures[0].URL
	r.token = "guest"
	if len(r.outlines()) != 0 {
		t.Error("it is in the list")
	}
	r.get(404, show)
	r.get(404, file)
	r.get(200, r.feed("/feeds/" + ticket.String() + ".xml").Items[0].Enclosures[0].URL)
}
