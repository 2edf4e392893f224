package web

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
)

func TestEveryRouteIsGuardedAndInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/http.md")
	check(t, err)
	words := map[control.Access]string{control.SocketOnly: "socket", control.Owner: "token", control.Reader: "read", control.Guest: "guest", control.Anyone: "anyone"}
	local, beyond := newRig(t, false, nil), newRig(t, true, nil)
	for _, route := range control.Routes(local.node) {
		call := route.Pattern
		if row := "| `" + call + "` | " + words[route.Access] + " |"; !strings.Contains(string(manual), row) && !strings.Contains(call, "pprof") {
			t.Errorf("docs/http.md has no row %q", row)
		}
		if strings.HasPrefix(call, "POST") && route.Access > control.Owner {
			t.Errorf("%s may change things without the token", call)
		}
		switch route.Access {
		case control.SocketOnly:
			local.want(403, "control socket", call, "{}", bearer(local.token))
			continue
		case control.Anyone:
			beyond.do(200, call, "")
			continue
		case control.Owner:
			local.want(401, "needs the token", call, "{}")
			local.want(403, "guest token", call, "{}", bearer(local.token.Guest()))
		case control.Reader:
			beyond.want(403, "guest token", call, "", bearer(beyond.token.Guest()))
		case control.Guest:
			beyond.do(200, call, "", bearer(beyond.token.Guest()))
		}
		beyond.want(401, "token", call, "{}")
		for _, wrong := range []control.Token{"", beyond.token, local.token[1:], local.token + "a"} {
			local.want(401, "token is wrong", call, "{}", bearer(wrong))
		}
	}
	local.unchanged()
	beyond.unchanged()
}

func TestHostAndOrigin(t *testing.T) {
	names := func(c *config.Config) { c.HTTPNames = []string{"pi.example.org", "Other"} }
	local, beyond := newRig(t, false, names), newRig(t, true, names)
	for host, want := range map[string][2]int{
		"localhost:80": {200, 200}, "LOCALHOST.": {200, 200}, "127.0.0.1": {200, 200}, "[::1]:80": {200, 200},
		"192.0.2.7:8080": {421, 200}, "pi.example.org": {401, 200}, "other:8080": {401, 200},
		"rebound.test": {421, 421}, "localhost.rebound.test:80": {421, 421}, "127.0.0.1.rebound.test": {421, 421},
	} {
		local.do(want[0], "GET /v1/status", "", "Host: "+host)
		beyond.do(want[1], "GET /v1/status", "", "Host: "+host, bearer(beyond.token))
	}
	local.want(421, "rebound.test", "GET /", "", "Host: rebound.test")
	local.do(401, "GET /v1/status", "", "X-Forwarded-For: 192.0.2.7")
	for _, origin := range []string{"http://other.test", "null", "http://127.0.0.1:1", local.url + ".other.test"} {
		local.want(403, "Origin", "POST /v1/files/upload?channel=a&path=b", "x", "Origin: "+origin, bearer(local.token))
		local.want(403, "Origin", "GET /v1/status", "", "Origin: "+origin)
	}
	local.unchanged()
	local.do(200, "POST /v1/files/upload?channel=a&path=b", "x", "Origin: "+local.url, bearer(local.token))
}

func TestAPlayerBeyondLoopbackFollowsLinksWithTheGuestToken(t *testing.T) {
	r := newRig(t, true, nil)
	r.do(200, "POST /v1/files/upload?channel=talks&path=one.mp3", "sound", bearer(r.token))
	if _, header := r.do(401, "GET /feeds.opml", ""); !strings.HasPrefix(header.Get("WWW-Authenticate"), "Basic") {
		t.Errorf("a player is not asked for a password: %v", header)
	}
	r.do(401, "GET /files/talks/one.mp3", "")
	r.want(401, "only the guest token", "GET /feeds.opml?token="+string(r.token), "")
	for _, password := range []control.Token{r.token, r.token.Guest()} {
		text, _ := r.do(200, "GET /feeds.opml", "", "Authorization: Basic "+base64.StdEncoding.EncodeToString([]byte("any:"+password)))
		for _, attribute := range []string{"xmlUrl", "url"} {
			link := regexp.MustCompile(" " + attribute + `="` + r.url + `([^"]+)"`).FindStringSubmatch(text)
			if link == nil || strings.Contains(text, string(r.token)) {
				t.Fatalf("want a link, and not the full token, in %s", text)
			}
			text, _ = r.do(200, "GET "+link[1], "")
		}
		if text != "sound" {
			t.Errorf("the enclosure is %q", text)
		}
	}
}

func TestRenewingTakesEffectAtOnce(t *testing.T) {
	r := newRig(t, true, nil)
	fresh, err := r.home.RenewToken()
	check(t, err)
	r.do(401, "GET /v1/status", "", bearer(r.token))
	r.do(401, "GET /metrics", "", bearer(r.token.Guest()))
	r.do(200, "GET /v1/status", "", bearer(fresh))

	check(t, os.WriteFile(filepath.Join(r.home.Dir, "control", "token"), nil, 0o600))
	r.do(500, "GET /v1/status", "", bearer(""), "Authorization: Basic Og==")
	if _, err := r.home.Token(); err == nil || !strings.Contains(err.Error(), "--renew") {
		t.Errorf("an empty token gives %v", err)
	}
}

func TestProfilesNeedTheSettingAndTheToken(t *testing.T) {
	r := newRig(t, false, func(c *config.Config) { c.Pprof = true })
	r.do(401, "GET /debug/pprof/goroutine?debug=1", "")
	r.want(200, "goroutine profile", "GET /debug/pprof/goroutine?debug=1", "", bearer(r.token))
}

func TestPublishedMarkupIsOnlyEverADownload(t *testing.T) {
	r := newRig(t, false, nil)
	for _, name := range []string{"page.html", "drawing.svg", "script.js"} {
		r.do(200, "POST /v1/files/upload?channel=a&path="+name, "<script>alert(1)</script>", bearer(r.token), "Content-Type: text/html")
		for _, call := range []string{"GET /files/a/", "GET /v1/files/content?channel=a&path="} {
			_, h := r.do(200, call+name, "")
			if h.Get("Content-Type") != "application/octet-stream" || h.Get("X-Content-Type-Options") != "nosniff" ||
				!strings.HasPrefix(h.Get("Content-Security-Policy"), "sandbox;") {
				t.Errorf("%s%s is served with %v", call, name, h)
			}
		}
	}
}
