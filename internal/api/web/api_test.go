package web

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

func TestBadRequestsAreNamedAndChangeNothing(t *testing.T) {
	r := newRig(t, false, func(c *config.Config) { c.MaxUpload = 1000 })
	const subscribe, upload = "POST /v1/channels/subscribe", "POST /v1/files/upload?channel=a&path="
	ticket := `{"ticket":"` + messages.Ticket{Name: "maps"}.String() + `"`
	folder := filepath.Join(t.TempDir(), "out")
	for _, c := range []struct {
		status           int
		part, call, body string
	}{
		{400, "not JSON", subscribe, ticket},
		{400, "not JSON", subscribe, ticket + "} {}"},
		{400, "not UTF-8", subscribe, ticket + ",\"include\":[\"\xff\"]}"},
		{400, "send an object", subscribe, "[]"},
		{400, `lacks "ticket"`, subscribe, ""},
		{400, `lacks "ticket"`, subscribe, "null"},
		{400, "mistyped", subscribe, `{"ticket":"passby1aaaa"}`},
		{400, `"colour"`, subscribe, ticket + `,"colour":1}`},
		{400, `"keep" cannot be this JSON string`, subscribe, ticket + `,"keep":"all"}`},
		{400, `"keep"`, subscribe + "?keep=1", ticket + "}"},
		{400, "like 2025-03-01T18:30:00Z", subscribe, ticket + `,"since":"2025-03-01"}`},
		{400, `"channel" cannot be this JSON number`, "POST /v1/channels/unsubscribe", `{"channel":1}`},
		{422, "priority 101", subscribe, ticket + `,"priority":101}`},
		{413, "1MiB", subscribe, ticket + strings.Repeat(" ", 1<<20) + "}"},
		{403, "control socket", subscribe, ticket + fmt.Sprintf(`,"to":%q}`, folder)},
		{403, "control socket", "POST /v1/channels/collect", fmt.Sprintf(`{"channel":"a","to":%q}`, folder)},
		{400, `lacks "authority"`, "POST /v1/trust/add", `{"authority":null}`},
		{400, "valid_for_s", "POST /v1/trust/certify", fmt.Sprintf(`{"publisher":"%s","name":"a","valid_for_s":1e30}`, messages.PublicKey{})},
		{422, "", "POST /v1/trust/import", "nonsense"},
		{404, `"maps"`, "POST /v1/channels/unsubscribe", `{"channel":"maps"}`},
		{404, `"maps"`, "POST /v1/feeds/refresh", `{"channel":"maps"}`},
		{404, `"b"`, "POST /v1/files/delete", `{"channel":"a","path":"b"}`},
		{413, "max_upload is 1kB", upload + "b", strings.Repeat("x", 1001)},
		{400, `lacks "path"`, upload, "x"},
		{400, "more than once", upload + "b&path=c", "x"},
		{400, "malformed", upload + "%zz", "x"},
		{422, "..", upload + "../b", "x"},
		{422, "slash", "POST /v1/files/upload?channel=a/b&path=c", "x"},
		{400, "limit", "GET /v1/encounters?limit=-1", ""},
		{404, "no route", "GET /v1/nothing", ""},
		{405, "takes POST", "GET /v1/channels/subscribe", ""},
		{405, "takes GET", "DELETE /v1/channels", ""},
		{404, `"a"`, "GET /files/a/b", ""},
	} {
		r.want(c.status, c.part, c.call, c.body, bearer(r.token))
	}
	r.want(415, "is a form", upload+"b", "--x--", bearer(r.token), "Content-Type: multipart/form-data; boundary=x")
	// These cannot be said through a client.
	for rest, want := range map[string]int{"Content-Length: 10\r\n\r\nshort": 400, "Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n": 411} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(r.url, "http://"))
		check(t, err)
		_, err = fmt.Fprintf(conn, "%sb HTTP/1.1\r\nHost: localhost\r\n%s\r\n%s", upload, bearer(r.token), rest)
		check(t, err)
		check(t, conn.(*net.TCPConn).CloseWrite())
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		check(t, err)
		if text := r.textOf(response); response.StatusCode != want {
			t.Errorf("%q gets %s: %s", rest, response.Status, text)
		}
		check(t, response.Body.Close())
		check(t, conn.Close())
	}
	if _, err := os.Stat(folder); err == nil {
		t.Error("a folder was made")
	}
	r.unchanged()
}

func TestUploadListReadAndDelete(t *testing.T) {
	r := newRig(t, false, func(c *config.Config) { c.MaxUpload = 5 })
	r.want(200, `{"ticket":"passby1`, "POST /v1/files/upload?channel=notes&path=cafe%CC%81.txt", "hello", bearer(r.token))
	r.want(200, "\"path\":\"caf\u00e9.txt\",\"version\":1,\"size\":5", "GET /v1/files?channel=notes", "")
	r.want(200, "hello", "GET /v1/files/content?channel=notes&path=caf%C3%A9.txt", "")
	r.want(416, "Range", "GET /files/notes/caf%C3%A9.txt", "", "Range: bytes=9-")
	r.want(200, `"name":"catalog"`, "GET /v1/actors", "")
	for _, line := range []string{`passby_held_bytes{role="own"} 5`, `passby_channels{role="followed"} 0`, "passby_frames_sent_total 0", "# TYPE passby_actors gauge", "go_goroutines"} {
		r.want(200, "\n"+line, "GET /metrics", "")
	}
	r.do(200, "POST /v1/files/delete", `{"channel":"notes","path":"cafe\u0301.txt"}`, bearer(r.token))
	r.want(404, "deleted", "GET /files/notes/caf%C3%A9.txt", "")

	r.want(200, `"healthy":true`, "GET /healthz", "")
	check(t, r.node.Node.Close())
	r.want(503, "closed", "GET /healthz", "")
}

func TestEveryRouteTakesAChannelsNameInEitherUnicodeForm(t *testing.T) {
	r := newRig(t, false, func(*config.Config) {})
	r.do(200, "POST /v1/files/upload?channel=cafe%CC%81&path=a", "hello", bearer(r.token))
	r.want(200, "hello", "GET /v1/files/content?channel=cafe%CC%81&path=a", "")
	r.want(200, "hello", "GET /files/cafe%CC%81/a", "")
	r.want(200, `"path":"a"`, "GET /v1/files?channel=cafe%CC%81", "")
	r.do(200, "POST /v1/channels/describe", "\ufeff"+`{"channel":"cafe\u0301","title":"Menu"}`, bearer(r.token))
	r.want(200, `"title":"Menu"`, "GET /v1/listings/resolve?name=cafe%CC%81", "")
}
