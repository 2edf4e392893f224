package mirror

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/internal/feeds/about"
)

func TestARefreshNeverDuplicatesAnEpisode(t *testing.T) {
	for name, c := range map[string]struct {
		before, after  []string
		files, fetched int // after the refresh, and by it
	}{
		"a new title":                {[]string{"g|A|1|/a"}, []string{"g|B|2|/a"}, 1, 0},
		"a new guid":                 {[]string{"g|A|1|/a"}, []string{"h|B|1|/a"}, 1, 0},
		"a new host and guid":        {[]string{"g|A|1|/a"}, []string{"h|A|1|/new/a"}, 1, 0},
		"a replaced file":            {[]string{"g|A|1|/a"}, []string{"g|A|1|/mended"}, 1, 1},
		"no guid, a token":           {[]string{"|A|1|/a?t=1"}, []string{"|A|1|/a?t=2"}, 1, 0},
		"no guid, always dated now":  {[]string{"|A|1|/a?t=1"}, []string{"|A|2|/a?t=2"}, 1, 0},
		"no guid, a new title":       {[]string{"|A|1|/a"}, []string{"|B|1|/a"}, 1, 0},
		"nothing but URLs":           {[]string{"|||/a", "|||/b"}, []string{"|||/c", "|||/b", "|||/a"}, 3, 1},
		"an item twice":              {[]string{"g|A|1|/a"}, []string{"g|A|2|/a", "g|A|1|/a"}, 1, 0},
		"an item twice without guid": {[]string{"|A|1|/a"}, []string{"|A|1|/a", "|A|1|/a"}, 1, 0},
		"one guid for all":           {[]string{"g|B|2|/b", "g|A|1|/a"}, []string{"g|C|3|/c", "g|B|2|/b"}, 3, 1},
		"a guid used again":          {[]string{"g|A|1|/a"}, []string{"g|B|2|/b", "g|A|1|/a"}, 2, 1},
		"a bulletin":                 {[]string{"g|News|1|/latest"}, []string{"h|News|2|/latest"}, 2, 1},
		"enclosures swapped":         {[]string{"g|A|1|/a /b"}, []string{"g|A|1|/b /a"}, 2, 0},
		"an empty feed":              {[]string{"g|A|1|/a"}, nil, 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.offer(c.before...)
			r.add(All)
			r.start()
			r.offer(c.after...)
			if done := r.refresh(); len(r.files()) != c.files || done.Fetched != c.fetched {
				t.Errorf("fetched %d, and holds %+v", done.Fetched, r.files())
			}
			r.offer(c.before...)
			r.refresh()
			if len(r.files()) != c.files {
				t.Errorf("with the first feed again, it holds %+v", r.files())
			}
		})
	}
}

func TestDetailsAreSignedOnceAndFollowTheFeed(t *testing.T) {
	r := newRig(t)
	r.offer("g|Één/../1|1|/x/play.mp3 /y/play.mp3", "http://a.test/?key=secret|Two|2|/get.php")
	r.add(0)
	r.holds(map[string]string{"01-één-1.mp3": "/x/play.mp3", "01-één-1-2.mp3": "/y/play.mp3", "02-two.mp3": "/get.php"})
	r.offer("g|One|1|/x/play.mp3 /y/play.mp3", "http://a.test/?key=secret|Two|2|/get.php")
	r.refresh()
	r.add(0)
	files := r.files()
	want := actors.Details{Episode: "g", Title: "One", MediaType: "audio/mpeg", Date: time.Date(2025, 3, 1, 0, 0, 0, 0, time.UTC)}
	if files[0].Details != want || files[1].Details != want || files[0].Version != 2 || files[2].Version != 1 || strings.Contains(files[2].Details.Episode, "secret") {
		t.Errorf("got %+v", files)
	}
}

func TestTheChannelHoldsTheNewest(t *testing.T) {
	r := newRig(t)
	r.offer("a|A|1|/a", "c|C|3|/c", "b|B|2|/b")
	r.add(2)
	r.holds(map[string]string{"02-b.mp3": "/b", "03-c.mp3": "/c"})

	r.on("/d", http.NotFound)
	r.offer("a|A|1|/a", "c|C|3|/c", "b|B|2|/b", "d|D|4|/d")
	if done := r.refresh(); len(done.Failed) != 1 || done.Missing != 1 || !strings.Contains(done.Trouble, "404") {
		t.Errorf("got %+v", done)
	}
	r.holds(map[string]string{"02-b.mp3": "/b", "03-c.mp3": "/c"})

	r.on("/d", nil)
	if done := r.refresh(); done.Deleted != 1 || done.Trouble != "" || r.asked("/feed")[2].Get("If-None-Match") == "" {
		t.Errorf("got %+v after %v", done, r.asked("/feed"))
	}
	r.holds(map[string]string{"03-c.mp3": "/c", "04-d.mp3": "/d"})
	r.add(All)
	r.holds(map[string]string{"01-a.mp3": "/a", "02-b.mp3": "/b", "03-c.mp3": "/c", "04-d.mp3": "/d"})
}

func TestAnUndatedEpisodeIsNewWhenItTurnsUp(t *testing.T) {
	r := newRig(t)
	r.offer("a|A|1|/a", "b|B||/b")
	r.add(1)
	r.holds(map[string]string{"01-a.mp3": "/a"})
	r.offer("a|A|1|/a", "b|B||/b", "c|C||/c")
	r.refresh()
	if len(r.files()) != 1 || r.files()[0].Details.Title != "C" {
		t.Errorf("got %+v", r.files())
	}
}

func TestDeadEnclosuresDoNotBlockTheOthers(t *testing.T) {
	r := newRig(t)
	r.on("/page", content("<!DOCTYPE html><title>Sign in</title>"))
	r.on("/empty", content(""))
	r.on("/huge", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "9000000000") })
	r.redirect("/loop", "/loop", http.StatusFound)
	r.redirect("/away", "file:///nowhere", http.StatusFound)
	r.offer("a|A|9|/page /empty /huge /loop /away ftp://127.0.0.1/a", "b|B|1|/b")
	done := r.add(0)
	for i, want := range []string{"HTML page", "nothing", "limit of 8GiB", "20 redirects", `not "file:"`, `not "ftp:"`} {
		wantError(t, errors.New(done.Failed[i].Reason), want)
	}
	r.holds(map[string]string{"01-b.mp3": "/b"})
}

func TestOnlyPermanentRedirectsAreRemembered(t *testing.T) {
	r := newRig(t)
	r.offer("a|A|1|/a")
	r.redirect("/old", "/new", http.StatusMovedPermanently)
	r.redirect("/new", "/today", http.StatusFound)
	r.redirect("/today", "/feed", http.StatusPermanentRedirect)
	if _, err := r.AddFeed(t.Context(), Source{URL: r.URL + "/old?secret", Channel: "show"}, nil); err != nil {
		t.Fatal(err)
	}
	r.refresh()
	if len(r.asked("/old")) != 1 || len(r.asked("/new")) != 2 || r.asked("/new")[0].Get("Referer") != "" {
		t.Errorf("got %v", r.requests)
	}
}

func TestChannelsAreNamedAfterFeeds(t *testing.T) {
	r := newRig(t)
	r.offer()
	for _, c := range [][2]string{{"?1", "the-show"}, {"?2", "the-show-2"}, {"?1", "the-show"}} {
		if done, err := r.AddFeed(t.Context(), Source{URL: r.URL + "/feed" + c[0]}, nil); err != nil || done.Channel != c[1] {
			t.Errorf("%s gives %q, %v", c[0], done.Channel, err)
		}
	}
	_, err := r.AddFeed(t.Context(), Source{URL: r.URL + "/feed?3", Channel: "the-show"}, nil)
	wantError(t, err, "mirrors another feed")
	_, err = r.AddFeed(t.Context(), Source{URL: r.URL + "/feed?3", Channel: trust.Channel}, nil)
	if feeds, _ := r.Feeds(t.Context()); err == nil || len(feeds) != 2 {
		t.Errorf("a channel that cannot be made gives %v, and leaves %v", err, feeds)
	}
}

func TestRemovingForgetsURLsButNotEpisodes(t *testing.T) {
	r := newRig(t)
	r.on("/dead", http.NotFound)
	r.offer("|A|1|/a /dead")
	r.add(0)
	if err := r.RemoveFeed(t.Context(), "show"); err != nil {
		t.Fatal(err)
	}
	err := filepath.WalkDir(r.dir, func(path string, entry fs.DirEntry, _ error) error {
		text, _ := os.ReadFile(path) // none for a folder
		info, err := entry.Info()
		if err == nil && (strings.Contains(string(text), "127.0.0.1") || info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows") {
			t.Errorf("%s has mode %s, and holds %s", path, info.Mode(), text)
		}
		return err
	})
	if feeds, _ := r.Feeds(t.Context()); err != nil || len(feeds) != 0 || !errors.Is(r.RemoveFeed(t.Context(), "show"), actors.ErrNotFound) {
		t.Errorf("got %v, %v", feeds, err)
	}
	r.offer("|B|1|/a")
	if done := r.add(0); done.Fetched != 0 {
		t.Errorf("got %+v", done)
	}
	r.holds(map[string]string{"01-a.mp3": "/a"})
}

func TestRecordsThatCannotBeUsedAreLeftAlone(t *testing.T) {
	r := newRig(t)
	r.offer()
	r.add(0)
	for text, want := range map[string]string{`{"format": 2}`: "newer passby", `{"form`: "damaged", `{"format": 1, "channel": "show", "episodes": [null]}`: "damaged"} {
		if err := os.WriteFile(r.recordPath("show"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r.start()
		_, err := r.Feeds(t.Context())
		wantError(t, err, want)
		_, err = r.AddFeed(t.Context(), Source{URL: r.URL + "/feed", Channel: "show"}, nil)
		wantError(t, err, want)
	}
}

func TestBackOff(t *testing.T) {
	now := time.Now()
	for _, c := range []struct {
		err      error
		failures int
		want     time.Duration
	}{
		{httpclient.Refusal{}, 0, time.Minute}, {httpclient.Refusal{}, 3, 8 * time.Minute}, {httpclient.Refusal{}, 500, maxBackOff},
		{httpclient.Refusal{After: time.Hour}, 0, time.Hour}, {httpclient.Refusal{After: 1000 * time.Hour}, 0, maxBackOff},
		{&net.OpError{Err: net.ErrClosed}, 500, offlineBackOff},
	} {
		r := retry{Failures: c.failures}
		r.fail(c.err, now, time.Hour)
		if r.Next.Sub(now) != c.want || r.due(now, time.Hour) || !r.due(r.Next, time.Hour) || !r.due(now.AddDate(-1, 0, 0), time.Hour) {
			t.Errorf("%v after %d failures waits %s, want %s", c.err, c.failures, r.Next.Sub(now), c.want)
		}
	}
}

func TestKeepRefreshesAndGivesWayToCommands(t *testing.T) {
	r := newRig(t)
	r.interval = 10 * time.Millisecond
	r.on("/busy", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	r.offer("x|X|9|/busy")
	r.add(0)
	r.start()
	hanging := make(chan struct{}, 1)
	r.on("/slow", func(_ http.ResponseWriter, request *http.Request) {
		hanging <- struct{}{}
		<-request.Context().Done()
	})
	r.offer("x|X|9|/busy", "b|B|2|/b", "a|A|1|/slow")
	ctx, cancel := context.WithCancel(t.Context())
	kept := make(chan struct{})
	go func() {
		r.RunSchedule(ctx, slog.New(slog.DiscardHandler))
		close(kept)
	}()
	<-hanging
	if err := r.RemoveFeed(t.Context(), "show"); err != nil || len(r.asked("/busy")) != 1 {
		t.Errorf("%v, after %d requests in spite of Retry-After", err, len(r.asked("/busy")))
	}
	cancel()
	<-kept
	r.holds(map[string]string{"02-b.mp3": "/b"})
}

func TestUnlistingAFeedKeepsTheUsersTitle(t *testing.T) {
	r := newRig(t)
	r.offer("g|A|1|/a")
	r.add(All)
	if _, err := r.editor.Edit(t.Context(), "show", about.Change{Title: new("Mine")}); err != nil {
		t.Fatal(err)
	}
	if _, err := r.AddFeed(t.Context(), Source{URL: r.URL + "/feed", Unlisted: new(true)}, nil); err != nil {
		t.Fatal(err)
	}
	channels, err := r.node.Channels(t.Context())
	if err != nil || len(channels) != 1 || channels[0].About.Title != "Mine" || !channels[0].About.Unlisted {
		t.Errorf("got %+v, and %v", channels, err)
	}
}
