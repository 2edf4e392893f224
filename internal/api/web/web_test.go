package web

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/httpjson"
)

// A rig is a node without radios, and its server.
type rig struct {
	t     *testing.T
	home  control.Home
	node  *control.Local
	url   string
	token control.Token
}

// newRig always listens on loopback. With beyond, the server takes itself to be on every address.
func newRig(t *testing.T, beyond bool, change func(*config.Config)) *rig {
	home := control.Home{Dir: t.TempDir(), Config: config.Default()}
	home.Config.Radios = nil
	if change != nil {
		change(&home.Config)
	}
	return rigOn(t, home, beyond)
}

func rigOn(t *testing.T, home control.Home, beyond bool) *rig {
	node, err := home.Run(t.Context())
	check(t, err)
	t.Cleanup(func() { _ = node.Close() })
	s, err := Listen("0")
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	if beyond {
		s.address = netip.AddrPortFrom(netip.IPv6Unspecified(), s.address.Port())
	}
	r := &rig{t: t, home: home, node: node.(*control.Local), url: s.URL()}
	check(t, s.Serve(r.node, slog.New(slog.DiscardHandler)))
	r.token, err = home.Token()
	check(t, err)
	return r
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bearer(token control.Token) string { return "Authorization: Bearer " + string(token) }

// do sends "METHOD PATH". An error must be JSON, and its text is returned in place of the body.
func (r *rig) do(status int, call, body string, headers ...string) (string, http.Header) {
	r.t.Helper()
	method, path, _ := strings.Cut(call, " ")
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.url+path, strings.NewReader(body))
	check(r.t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
		if name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	check(r.t, err)
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != status {
		r.t.Errorf("%s with %.60q %q gets %d, want %d", call, body, headers, response.StatusCode, status)
		return "", response.Header
	}
	return r.textOf(response), response.Header
}

func (r *rig) textOf(response *http.Response) string {
	r.t.Helper()
	text, err := io.ReadAll(response.Body)
	check(r.t, err)
	if response.StatusCode < http.StatusBadRequest {
		return string(text)
	}
	var p httpjson.Problem
	if json.Unmarshal(text, &p) != nil || p.Text == "" || p.Status != response.StatusCode || response.Header.Get("Content-Type") != "application/json" {
		r.t.Errorf("%s is not a JSON error: %s", response.Status, text)
	}
	return p.Text
}

// want is do for an answer that must hold some text.
func (r *rig) want(status int, part, call, body string, headers ...string) {
	r.t.Helper()
	if text, _ := r.do(status, call, body, headers...); !strings.Contains(text, part) {
		r.t.Errorf("%s with %.60q gives %q, want %q in it", call, body, text, part)
	}
}

// unchanged checks that the node is as it was made.
func (r *rig) unchanged() {
	r.t.Helper()
	for _, noun := range []string{"channels", "files", "listings", "trust"} {
		if text, _ := r.do(200, "GET /v1/"+noun, "", bearer(r.token)); text != "[]\n" {
			r.t.Errorf("the node has %s: %s", noun, text)
		}
	}
}

func TestABarePortIsLoopback(t *testing.T) {
	for _, address := range []string{"0", ":0"} {
		s, err := Listen(address)
		if err != nil || !s.Loopback() || !strings.HasPrefix(s.URL(), "http://127.0.0.1:") || s.otherURLs() != nil {
			t.Fatalf("%q gives %v, %v", address, s, err)
		}
		check(t, s.Close())
	}
}

func TestOtherDevicesAreOfferedOnlyAddressesThatTheyCanReach(t *testing.T) {
	at := func(address string) []string { return (&Server{address: netip.MustParseAddrPort(address)}).otherURLs() }
	if urls := at("127.0.0.1:80"); urls != nil {
		t.Errorf("on loopback: %q", urls)
	}
	if urls := at("[2001:db8::7]:80"); !slices.Equal(urls, []string{"http://[2001:db8::7]:80"}) {
		t.Errorf("on one address: %q", urls)
	}
	for _, url := range at("0.0.0.0:80") {
		if a := netip.MustParseAddrPort(strings.TrimPrefix(url, "http://")); a.Addr().IsLoopback() || a.Addr().IsUnspecified() || a.Port() != 80 {
			t.Errorf("on all addresses: %s", url)
		}
	}
}
