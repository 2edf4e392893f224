// Package fetch tests cooperative download over real HTTP, on loopback: nodes in
// this process against origins that misbehave, and the built program against nginx.
package fetch

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
)

const (
	kB   = 1000
	MB   = 1000 * kB
	size = 600 * kB // two pieces of a file of unknown length
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func version(n byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{n}).Read(data)
	return data
}

var (
	first, second = version(1), version(2)
	longAgo       = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
)

// serve answers as a good server does.
func serve(w http.ResponseWriter, r *http.Request, etag string, data []byte) {
	if etag != "" {
		w.Header().Set("ETag", etag)
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

func good(w http.ResponseWriter, r *http.Request, _ int) { serve(w, r, `"1"`, first) }

// An origin answers its nth request, from 1.
type origin func(w http.ResponseWriter, r *http.Request, n int)

func (o origin) start(t *testing.T) string {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { o(w, r, int(requests.Add(1))) }))
	t.Cleanup(server.Close)
	return server.URL
}

// dropping breaks the connection after some of the body.
type dropping struct {
	http.ResponseWriter
	left int
}

func (d *dropping) Write(p []byte) (int, error) {
	d.left -= len(p)
	if d.left < 0 {
		_, _ = d.ResponseWriter.Write(p[:len(p)+d.left])
		_ = http.NewResponseController(d.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return d.ResponseWriter.Write(p)
}

// overwritten is a file that becomes the second version as it is read.
type overwritten struct{ done *atomic.Bool }

func (o overwritten) ReadAt(p []byte, at int64) (int, error) {
	if at > size-100*kB {
		o.done.Store(true)
	}
	if o.done.Load() {
		return bytes.NewReader(second).ReadAt(p, at)
	}
	return bytes.NewReader(first).ReadAt(p, at)
}

type outcome struct {
	actors.Fetched
	err  error
	data []byte
}

// together runs a member for each of the options, and checks that each leaves a file or an error, and nothing else.
func together(t *testing.T, options ...actors.FetchOptions) []outcome {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	settings := config.Default()
	settings.Radios = []string{fmt.Sprint("udp:lo:", drivertest.LoopbackPort(t))}
	outcomes := make([]outcome, len(options))
	var members sync.WaitGroup
	for i, o := range options {
		node, err := actors.Start(actors.Options{Config: &settings})
		must(t, err)
		t.Cleanup(func() { must(t, node.Close()) })
		folder := t.TempDir()
		o.To, o.Group, o.Peers = filepath.Join(folder, "file"), t.Name(), len(options)
		must(t, os.WriteFile(o.To, []byte("older"), 0o600))
		d, err := node.Fetch(ctx, o)
		must(t, err)
		members.Go(func() {
			<-d.Done()
			got := &outcomes[i]
			got.Fetched, got.err = d.Progress()
			got.data, _ = os.ReadFile(o.To)
			if entries, _ := os.ReadDir(folder); len(entries) != 1 || (got.err != nil) != (string(got.data) == "older") {
				t.Errorf("member %d: %v, with %d bytes in the file, among %v", i, got.err, len(got.data), entries)
			}
		})
	}
	members.Wait()
	return outcomes
}

func TestOrigins(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, _ = z.Write(first)
	must(t, z.Close())
	status := func(code int, after string) origin {
		return func(w http.ResponseWriter, _ *http.Request, _ int) {
			w.Header().Set("Retry-After", after)
			w.WriteHeader(code)
		}
	}
	// then has a good origin turn into another after its first answer.
	then := func(later origin) origin {
		return func(w http.ResponseWriter, r *http.Request, n int) {
			if n == 1 {
				good(w, r, n)
			} else {
				later(w, r, n)
			}
		}
	}
	noRanges := func(w http.ResponseWriter, r *http.Request, n int) { r.Header.Del("Range"); good(w, r, n) }
	var rewritten atomic.Bool
	var askedAt sync.Map

	for name, c := range map[string]struct {
		origin  origin
		members int     // 0 is two
		want    []byte  // nil: first
		either  bool    // any one version will do
		split   bool    // all pay
		files   float64 // the most that is paid in all; 0 is 1.02
		fails   string
		hash    []byte
	}{
		"good":  {origin: good, split: true},
		"alone": {origin: good, members: 1, files: 1},
		"only an old date": {split: true, origin: func(w http.ResponseWriter, r *http.Request, _ int) {
			http.ServeContent(w, r, "", longAgo, bytes.NewReader(first))
		}},
		"only a fresh date": {origin: func(w http.ResponseWriter, r *http.Request, _ int) {
			http.ServeContent(w, r, "", time.Now().Add(time.Hour), bytes.NewReader(first))
		}},
		"empty":          {want: []byte{}, origin: func(w http.ResponseWriter, r *http.Request, _ int) { serve(w, r, `"1"`, nil) }},
		"no ranges":      {origin: noRanges},
		"200 to a range": {origin: then(noRanges)},
		"no length": {origin: func(w http.ResponseWriter, _ *http.Request, _ int) {
			_ = http.NewResponseController(w).Flush()
			_, _ = w.Write(first)
		}},
		"no length in a range": {origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if r.Header.Get("Range") == "" {
				good(w, r, n)
				return
			}
			w.Header().Set("Content-Range", "bytes 0-0/*")
			w.WriteHeader(http.StatusPartialContent)
			_, _ = w.Write(first[:1])
		}},
		"weak validator": {origin: func(w http.ResponseWriter, r *http.Request, _ int) { serve(w, r, `W/"1"`, first) }},
		"no validator":   {origin: func(w http.ResponseWriter, r *http.Request, _ int) { serve(w, r, "", first) }},
		"short ranges": {split: true, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			var from, to int
			if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &from, &to); err == nil {
				r.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", from, min(to, from+10*kB)))
			}
			good(w, r, n)
		}},
		"another range": {files: 1.1, origin: then(func(w http.ResponseWriter, r *http.Request, n int) {
			if r.Header.Get("Range") != "" {
				r.Header.Set("Range", "bytes=1-9")
			}
			good(w, r, n)
		})},
		"differs by request": {either: true, files: 1.3, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			serve(w, r, strconv.Quote(strconv.Itoa(n)), version(byte(n)))
		}},
		"differs under one validator": {either: true, files: 2.1, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			serve(w, r, `"1"`, version(byte(n)))
		}},
		"changes midway": {want: second, split: true, files: 1.6, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if n <= 4 {
				good(w, r, n)
			} else {
				serve(w, r, `"2"`, second)
			}
		}},
		"changes, and ignores If-Range": {want: second[:size/2], split: true, files: 2, origin: then(func(w http.ResponseWriter, r *http.Request, _ int) {
			r.Header.Del("If-Range")
			serve(w, r, `"2"`, second[:size/2])
		})},
		"overwritten under an answer": {members: 1, want: second, files: 2.02, origin: func(w http.ResponseWriter, r *http.Request, _ int) {
			w.Header().Set("ETag", fmt.Sprintf(`"%v"`, rewritten.Load()))
			http.ServeContent(w, r, "", time.Time{}, io.NewSectionReader(overwritten{&rewritten}, 0, size))
		}},
		"redirects": {split: true, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if r.URL.Path != "/there" {
				http.Redirect(w, r, fmt.Sprint("/there?ticket=", n), http.StatusFound)
			} else {
				good(w, r, n)
			}
		}},
		"redirects in a circle": {fails: "redirects", origin: func(w http.ResponseWriter, r *http.Request, _ int) {
			http.Redirect(w, r, "/again", http.StatusFound)
		}},
		"gzip": {origin: func(w http.ResponseWriter, r *http.Request, _ int) {
			w.Header().Set("Content-Encoding", "gzip")
			serve(w, r, `"1"`, zipped.Bytes())
		}},
		"another encoding": {fails: `encoding "br"`, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			w.Header().Set("Content-Encoding", "br")
			good(w, r, n)
		}},
		"404":        {origin: status(http.StatusNotFound, ""), fails: "404 Not Found"},
		"404 midway": {origin: then(status(http.StatusNotFound, "")), fails: "404 Not Found"},
		"416 always": {origin: status(http.StatusRequestedRangeNotSatisfiable, ""), fails: "416"},
		"416 to a range": {origin: then(func(w http.ResponseWriter, r *http.Request, n int) {
			if r.Header.Get("Range") != "" {
				w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
			} else {
				good(w, r, n)
			}
		})},
		"429": {members: 1, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if at, asked := askedAt.LoadOrStore(1, time.Now()); !asked {
				status(http.StatusTooManyRequests, "1")(w, r, n)
			} else if time.Since(at.(time.Time)) < time.Second {
				w.WriteHeader(http.StatusForbidden)
			} else {
				good(w, r, n)
			}
		}},
		"429 for a day": {origin: status(http.StatusTooManyRequests, "86400"), fails: "left alone for 24h"},
		"drops every answer": {split: true, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			good(&dropping{w, 9 * kB}, r, n)
		}},
		"drops, without ranges": {files: 2, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if n == 1 {
				w = &dropping{w, size - 1}
			}
			noRanges(w, r, n)
		}},
		"drops, without a length": {files: 2, origin: func(w http.ResponseWriter, _ *http.Request, n int) {
			_ = http.NewResponseController(w).Flush()
			if n == 1 {
				w = &dropping{w, size - 1}
			}
			_, _ = w.Write(first)
		}},
		"one bad answer": {hash: first, split: true, files: 2.1, origin: func(w http.ResponseWriter, r *http.Request, n int) {
			if n == 2 {
				serve(w, r, `"1"`, second)
			} else {
				good(w, r, n)
			}
		}},
		"wrong hash":            {origin: good, hash: second, fails: fmt.Sprintf("but %x", sha256.Sum256(first))},
		"wrong hash, no ranges": {origin: noRanges, hash: second, fails: "SHA-256"},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && len(name) > len("no length") {
				t.Skip("the short names are enough for the race detector")
			}
			t.Parallel()
			o := actors.FetchOptions{URL: strings.Replace(c.origin.start(t), "//", "//user:hidden@", 1) + "/file?token=hidden"}
			if c.hash != nil {
				o.SHA256 = fmt.Sprintf("%x", sha256.Sum256(c.hash))
			}
			outcomes := together(t, []actors.FetchOptions{o, o}[c.members:]...)
			want, paid, payers := c.want, int64(0), 0
			if want == nil {
				want = first
			}
			for n := byte(2); c.either && n < 100 && !bytes.Equal(want, outcomes[0].data); n++ {
				want = version(n)
			}
			for i, got := range outcomes {
				paid += got.OriginBytes
				if got.OriginBytes > int64(len(want)/5) {
					payers++
				}
				if c.fails == "" && (got.err != nil || !bytes.Equal(got.data, want)) ||
					c.fails != "" && (got.err == nil || !strings.Contains(got.err.Error(), c.fails) || strings.Contains(got.err.Error(), "hidden")) {
					t.Errorf("member %d: %v, %+v", i, got.err, got.Fetched)
				}
			}
			if c.files == 0 {
				c.files = 1.02
			}
			if c.fails == "" && (float64(paid) > c.files*float64(len(want)) || c.split && payers < len(outcomes)) {
				t.Errorf("%d members paid, %d bytes in all", payers, paid)
			}
		})
	}
}

func TestABudgetHolds(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	endless := origin(func(w http.ResponseWriter, _ *http.Request, _ int) {
		_ = http.NewResponseController(w).Flush()
		_, _ = w.Write(first)
	})
	budget := int64(100 * kB)
	got := together(t, actors.FetchOptions{URL: endless.start(t), Budget: &budget})[0]
	if got.err == nil || !strings.Contains(got.err.Error(), "raise the download's budget") || got.OriginBytes > budget {
		t.Errorf("without a length: %v, %+v", got.err, got.Fetched)
	}
	address := origin(good).start(t)
	got = together(t, actors.FetchOptions{URL: address, Budget: &budget}, actors.FetchOptions{URL: address})[0]
	if !bytes.Equal(got.data, first) || got.OriginBytes > budget || got.OriginBytes < budget/2 {
		t.Errorf("in a group: %v, %+v", got.err, got.Fetched)
	}
}

func TestQueriesAreEachMembersOwn(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	address := origin(func(w http.ResponseWriter, r *http.Request, n int) {
		user, _, _ := r.BasicAuth()
		switch query := r.URL.Query(); {
		case user != query.Get("token"):
			w.WriteHeader(http.StatusForbidden)
		case query.Get("id") == "2":
			serve(w, r, `"2"`, second)
		default:
			good(w, r, n)
		}
	}).start(t)
	as := func(user, query string) actors.FetchOptions {
		return actors.FetchOptions{URL: strings.Replace(address, "//", "//"+user+":x@", 1) + "/?token=" + user + query}
	}
	for i, got := range together(t, as("a", ""), as("b", "")) {
		if !bytes.Equal(got.data, first) || got.Saving < 0.3 {
			t.Errorf("with tokens, member %d: %v, %+v", i, got.err, got.Fetched)
		}
	}
	for i, got := range together(t, as("a", "&id=1"), as("a", "&id=2")) {
		if !bytes.Equal(got.data, [][]byte{first, second}[i]) {
			t.Errorf("with two files, member %d: %v, %+v", i, got.err, got.Fetched)
		}
	}
}
