package mirror

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/base/httpclient"
)

func TestAPublicFeedCannotPointAtAPrivateAddress(t *testing.T) {
	r, inside := newRig(t), newSite(t)
	r.makePublic(r.site)
	// The user's own private feed leaves a connection open, which must not be used again.
	inside.offer()
	if _, err := r.AddFeed(t.Context(), Source{URL: inside.URL + "/feed"}, nil); err != nil {
		t.Fatal(err)
	}
	r.redirect("/hop", inside.URL+"/secret", http.StatusFound)
	r.offer("a|A|2|"+inside.URL+"/secret /hop "+strings.Replace(inside.URL, "127.0.0.1", "localhost", 1)+"/secret", "b|B|1|/b")
	done := r.add(0)
	for i := range 3 {
		wantError(t, errors.New(done.Failed[i].Reason), httpclient.ErrPrivate.Error())
	}
	r.holds(map[string]string{"01-b.mp3": "/b"})

	_, err := r.AddFeed(t.Context(), Source{URL: r.URL + "/hop"}, nil)
	wantError(t, err, httpclient.ErrPrivate.Error())

	r.start() // now the feed's own host is private, as if DNS had changed
	_, err = r.RefreshFeed(t.Context(), "show", nil)
	wantError(t, err, httpclient.ErrPrivate.Error())
	if len(inside.asked("/secret")) > 0 {
		t.Error("the private site was asked")
	}
}

func TestAPrivateFeedTrustsOnlyItsOwnLinks(t *testing.T) {
	r, outside := newRig(t), newSite(t)
	r.makePublic(outside)
	outside.redirect("/back", r.URL+"/secret", http.StatusFound)
	r.offer("a|A|1|/a", "b|B|2|"+outside.URL+"/b", "c|C|3|"+outside.URL+"/back")
	r.add(0)
	r.holds(map[string]string{"01-a.mp3": "/a", "02-b.mp3": "/b"})
}

func TestTheGuardHoldsThroughAProxy(t *testing.T) {
	r := newRig(t) // its site is the proxy, and all that is dialled
	r.internet = httpclient.New(httpclient.IsPrivate, func(*http.Request) (*url.URL, error) { return url.Parse(r.URL) })
	r.offer("a|A|1|/a", "b|B|2|"+r.URL+"/secret")
	if _, err := r.AddFeed(t.Context(), Source{URL: "http://192.0.2.1/feed", Channel: "show"}, nil); err != nil {
		t.Fatal(err)
	}
	r.holds(map[string]string{"01-a.mp3": "/a"})
}

func TestAPrivateAddressMayLeadToAPublicFeed(t *testing.T) {
	r, outside := newRig(t), newSite(t)
	r.makePublic(outside)
	r.redirect("/feed", outside.URL+"/feed", http.StatusFound)
	outside.offer("a|A|1|/a", "b|B|2|"+r.URL+"/secret")
	r.add(0)
	r.refresh()
	r.holds(map[string]string{"01-a.mp3": "/a"})
}
