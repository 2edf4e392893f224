package web

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const describeRoute = "POST /v1/channels/describe"

func (r *rig) about(channel string) actors.About {
	r.t.Helper()
	listing, err := r.node.Resolve(r.t.Context(), channel)
	check(r.t, err)
	return listing.About
}

func TestDescribeKeepsWhatItDoesNotName(t *testing.T) {
	r := newRig(t, false, nil)
	for _, step := range []struct {
		fields string
		want   actors.About
	}{
		{`"title":"A","link":"L","unlisted":true`, actors.About{Title: "A", Link: "L", Unlisted: true}},
		{`"title":"B"`, actors.About{Title: "B", Link: "L", Unlisted: true}},
		{`"title":"B","unlisted":null`, actors.About{Title: "B", Link: "L", Unlisted: true}},
		{`"unlisted":false`, actors.About{Title: "B", Link: "L"}},
		{`"link":""`, actors.About{Title: "B"}},
	} {
		r.do(200, describeRoute, `{"channel":"c",`+step.fields+`}`, bearer(r.token))
		channels, err := r.node.Channels(t.Context())
		check(t, err)
		if channels[0].About != step.want {
			t.Errorf("after %s: %+v", step.fields, channels[0].About)
		}
	}
}

func TestDescriptionsAtOnceAreAllKept(t *testing.T) {
	r := newRig(t, false, nil)
	for i := range 5 {
		var requests sync.WaitGroup
		for _, field := range []string{`"title":"T"`, `"description":"D"`, `"link":"L"`, `"unlisted":true`} {
			requests.Go(func() { r.do(200, describeRoute, fmt.Sprintf(`{"channel":"c%d",%s}`, i, field), bearer(r.token)) })
		}
		requests.Wait()
		if got := r.about(fmt.Sprint("c", i)); got != (actors.About{Title: "T", Description: "D", Link: "L", Unlisted: true}) {
			t.Errorf("got %+v", got)
		}
	}
}

func TestAnUploadKeepsTheFilesDetails(t *testing.T) {
	r := newRig(t, false, nil)
	_, err := r.node.Put(t.Context(), "c", "a", strings.NewReader("one"), 3, actors.Details{Title: "First"})
	check(t, err)
	r.do(200, "POST /v1/files/upload?channel=c&path=a", "two", bearer(r.token))
	r.want(200, `"version":2`, "GET /v1/files", "")
	r.want(200, `"title":"First"`, "GET /v1/files", "")
}

func TestStalledClientsDoNotStarveTheServer(t *testing.T) {
	r := newRig(t, false, nil)
	requests := []string{
		"", "GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n",
		"POST /v1/files/upload?channel=c&path=a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n" + bearer(r.token) + "\r\n\r\na",
	}
	for i := range 2 * maxConnections {
		conn, err := net.Dial("tcp", strings.TrimPrefix(r.url, "http://"))
		check(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		_, _ = io.WriteString(conn, requests[i%len(requests)]) // it may have been cut off already
	}
	for _, path := range []string{"/healthz", "/metrics", "/", "/v1/channels"} {
		r.do(200, "GET "+path, "")
	}
}

// A neighborsFile is a version that another publisher has signed, of which the node holds the first bytes.
type neighborsFile struct {
	cert       messages.Certificate
	text       string
	heldChunks messages.ChunkIndex
}

// rigWith returns a node that follows the channel "c", and holds these files of it.
func rigWith(t *testing.T, files ...neighborsFile) *rig {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	r := newRig(t, false, nil)
	check(t, r.node.Subscribe(t.Context(), messages.Ticket{Publisher: messages.PublicKeyOf(key), Name: "c"}, actors.SubscribeOptions{}))
	check(t, r.node.Close())
	store, err := storage.Open(filepath.Join(r.home.Dir, "store"))
	check(t, err)
	for _, f := range files {
		chunks, rest := map[messages.ChunkIndex][]byte{}, f.text
		f.cert.Content, err = messages.BuildTree(int64(len(f.text)), messages.MinChunkSize, func(n int) ([]byte, error) {
			chunk := rest[:n]
			rest = rest[n:]
			return []byte(chunk), nil
		}, func(i messages.ChunkIndex, data []byte) error {
			chunks[i] = []byte(string(data))
			return nil
		})
		check(t, errors.Join(err, f.cert.Sign(key, "c")))
		_, err = store.Accept(&f.cert, true)
		check(t, err)
		for i := f.cert.Content.Chunks(); i > 0; i-- {
			if i > f.cert.Content.DataChunks() || i <= f.heldChunks {
				_, err = store.PutChunk(f.cert.Content.Tag(), i-1, chunks[i-1])
				check(t, err)
			}
		}
	}
	check(t, store.Close())
	return rigOn(t, r.home, false)
}

func TestAPartOrAnOldVersionNeverPassesForTheFile(t *testing.T) {
	long := strings.Repeat("a", messages.MinChunkSize)
	r := rigWith(t,
		neighborsFile{messages.Certificate{Path: "part", Version: 1}, long + "b", 1},
		neighborsFile{messages.Certificate{Path: "old", Version: 1}, "one", 1},
		neighborsFile{messages.Certificate{Path: "old", Version: 2}, "two", 0},
	)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, r.url+"/v1/files/content?channel=c&path=part", nil)
	check(t, err)
	request.Header.Set("User-Agent", "curl")
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	if text, err := io.ReadAll(response.Body); string(text) != long || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a client that ignores trailers gets %q, and %v", text, err)
	}
	check(t, response.Body.Close())

	client, err := control.Dial(t.Context(), r.home.Dir)
	check(t, err)
	for _, node := range []control.Node{client, r.node} {
		var old strings.Builder
		if v, err := node.Copy(t.Context(), &old, "c", "old"); err != nil || old.String() != "one" || v != (control.Versions{Copied: 1, Newest: 2}) {
			t.Errorf("%T gives %q as %+v, and %v", node, &old, v, err)
		}
		if _, err := node.Copy(t.Context(), io.Discard, "c", "part"); err == nil || !strings.Contains(err.Error(), "not whole") {
			t.Errorf("%T gives %v for a part", node, err)
		}
	}
	check(t, client.Close())
}

func TestNoSignedValueBreaksARoute(t *testing.T) {
	var files []neighborsFile
	for i, seconds := range []int64{300_000_000_000, -300_000_000_000, math.MaxInt64, math.MinInt64} {
		files = append(files, neighborsFile{messages.Certificate{
			Path: fmt.Sprint("\x1b[2J\uffff<", i), Version: math.MaxUint64, Modified: time.Unix(seconds, 0),
			Details: map[string]string{
				"title": "\x00\x1b]]>\ufffe", "type": "a/b\r\nX: y",
				"date": []string{"", "9999-12-31T23:59:59-23:00", "0000-01-01T00:00:00+23:00", "2025-01-01T00:00:00+24:00"}[i],
			},
		}, fmt.Sprint("text", i), messages.ChunkIndex(i % 2)})
	}
	r := rigWith(t, files...)
	r.want(200, `"modified":"9999-12-31T23:59:59Z"`, "GET /v1/files", "")
	r.want(200, `"modified":"0000-01-01T00:00:00Z"`, "GET /v1/files", "")
	r.want(200, "text", "GET /files/c/%1B%5B2J%EF%BF%BF%3C1", "")
	r.do(200, "GET /v1/transfers", "")
	r.do(200, "GET /metrics", "")
	if feed, _ := r.do(200, "GET /feeds/c.xml", ""); strings.Count(feed, "<item>") != 2 || strings.ContainsAny(feed, "\x00\x1b\ufffe\uffff") {
		t.Errorf("the feed is %q", feed)
	}
}
