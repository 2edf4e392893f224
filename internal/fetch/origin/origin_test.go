package origin

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/fetch/group"
)

const pieceSize = 4096

var (
	file    = randomBytes(10*pieceSize+100, 1)
	edition = group.Edition{Size: int64(len(file)), Validator: `"1"`}
)

func randomBytes(n int, seed byte) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b) // never fails
	return b
}

// serve answers as an ordinary web server does.
func serve(data []byte, etag string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", etag)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}
}

// then answers the first request with first, and all later ones with rest.
func then(first, rest http.HandlerFunc) http.HandlerFunc {
	var requests atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) == 1 {
			first(w, r)
		} else {
			rest(w, r)
		}
	}
}

// answer206 says that it sends the bytes from first to last, and sends body.
func answer206(first, last int, body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("ETag", edition.Validator)
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", first, last, len(file)))
		w.Header().Set("Content-Length", fmt.Sprint(last+1-first))
		w.WriteHeader(http.StatusPartialContent)
		_, _ = w.Write(body) // the client may have seen enough
	}
}

// answerWith ignores any range, and sets the given headers, as name and value.
func answerWith(status int, body []byte, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = w.Write(body) // the client may have seen enough
	}
}

// A yield is all that one job gave its receiver.
type yield struct {
	paid    int
	edition group.Edition
	pieces  map[int][]byte
	err     error
	done    chan struct{}
}

func (y *yield) Paid(bytes int)        { y.paid += bytes }
func (y *yield) Found(e group.Edition) { y.edition = e }

func (y *yield) Piece(index int, data []byte) error {
	y.pieces[index] = bytes.Clone(data)
	return nil
}

func (y *yield) Ended(err error) {
	y.err = err
	close(y.done)
}

// run runs a job against a server on loopback. A Budget of 0 stands for no limit.
func run(t *testing.T, handler http.HandlerFunc, job group.Job) *yield {
	server := httptest.NewServer(handler)
	defer server.Close()
	o := NewOrigin(server.URL)
	defer o.Close()
	if job.Budget == 0 {
		job.Budget = -1
	}
	y := &yield{edition: job.Edition, pieces: map[int][]byte{}, done: make(chan struct{})}
	o.Start(t.Context(), job, y)
	<-y.done
	return y
}

// expectPieces checks that there are count pieces, and that each has the file's bytes and its seam.
func (y *yield) expectPieces(t *testing.T, count int) {
	t.Helper()
	if len(y.pieces) != count {
		t.Errorf("got %d pieces, want %d (%v)", len(y.pieces), count, y.err)
	}
	for i, got := range y.pieces {
		offset, length := y.edition.Span(i, 1)
		if !bytes.Equal(got, file[offset:min(offset+length, int64(len(file)))]) {
			t.Errorf("piece %d is wrong", i)
		}
	}
}

func kindOf(err error) group.FailureKind {
	f, _ := errors.AsType[group.Failure](err)
	return f.Kind
}

func TestAProbeFindsWhetherTheFileCanBeSplit(t *testing.T) {
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write(file); errors.Join(err, zipper.Close()) != nil {
		t.Fatal("cannot compress")
	}
	dated := func(age time.Duration) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			now := time.Unix(1e9, 0).UTC()
			w.Header().Set("Date", now.Format(http.TimeFormat))
			http.ServeContent(w, r, "", now.Add(-age), bytes.NewReader(file))
		}
	}
	unsplit := group.Edition{Size: edition.Size}
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		ask     group.Ask
		want    group.Edition
		pieces  int
	}{
		"a strong ETag":          {serve(file, `"1"`), group.AskEdition, edition, 0},
		"all at once":            {serve(file, `"1"`), group.AskAll, edition, 11},
		"unsplit on purpose":     {serve(file, `"1"`), group.AskUnsplit, unsplit, 11},
		"a weak ETag":            {serve(file, `W/"1"`), group.AskEdition, unsplit, 11},
		"only a comparison":      {serve(file, `W/"1"`), group.AskCompare, group.Edition{Size: -1}, 0},
		"an old date":            {dated(time.Second), group.AskEdition, group.Edition{Size: edition.Size, Validator: "Sun, 09 Sep 2001 01:46:39 GMT"}, 0},
		"a date of this second":  {dated(0), group.AskEdition, unsplit, 11},
		"no ranges, no length":   {answerWith(200, file), group.AskEdition, group.Edition{Size: -1}, 1},
		"ranges refused":         {then(answerWith(501, nil), serve(file, `"1"`)), group.AskEdition, unsplit, 11},
		"gzip, though not asked": {answerWith(200, zipped.Bytes(), "Content-Encoding", "gzip"), group.AskEdition, group.Edition{Size: -1}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			y := run(t, c.handler, group.Job{Ask: c.ask})
			if y.err != nil || y.edition != c.want {
				t.Errorf("found %+v, %v; want %+v", y.edition, y.err, c.want)
			}
			y.expectPieces(t, c.pieces)
		})
	}
}

func TestARangeIsPaidForOnce(t *testing.T) {
	y := run(t, serve(file, `"1"`), group.Job{Edition: edition, First: 2, Count: 3, Last: true})
	y.expectPieces(t, 3)
	if y.err != nil || y.paid != 3*pieceSize+group.Seam {
		t.Errorf("paid %d: %v", y.paid, y.err)
	}
}

func TestABrokenAnswerGoesOnFromItsLastByte(t *testing.T) {
	const end, cut = 3*pieceSize + group.Seam, 5000
	y := run(t, then(answer206(0, end-1, file[:cut]), serve(file, `"1"`)), group.Job{Edition: edition, Count: 3})
	y.expectPieces(t, 3)
	if y.err != nil || y.paid != end+group.Seam {
		t.Errorf("paid %d: %v", y.paid, y.err)
	}
}

func TestABadAnswerYieldsNoWrongPiece(t *testing.T) {
	const end = 3*pieceSize + group.Seam
	other := randomBytes(len(file), 2)
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		want    group.FailureKind
		pieces  int
	}{
		"another version":           {serve(other, `"2"`), group.Changed, 0},
		"another length":            {serve(other[1:], `"1"`), group.Changed, 0},
		"overwritten meanwhile":     {then(serve(file, `"1"`), serve(other, `"2"`)), group.Changed, 2},
		"the whole file":            {answerWith(200, file, "ETag", `"1"`), group.Unsplittable, 0},
		"another range":             {answer206(1, end, file[1:end+1]), group.Unsplittable, 0},
		"other bytes after a break": {then(answer206(0, end-1, file[:5000]), serve(other, `"1"`)), group.Unsplittable, 1},
		"no body":                   {answer206(0, end-1, nil), group.Passing, 0},
		"busy":                      {answerWith(503, nil), group.Passing, 0},
		"not found":                 {answerWith(404, nil), group.Lasting, 0},
	} {
		t.Run(name, func(t *testing.T) {
			y := run(t, c.handler, group.Job{Edition: edition, Count: 3, Last: true})
			if y.err == nil || kindOf(y.err) != c.want {
				t.Errorf("got %v, of kind %d; want kind %d", y.err, kindOf(y.err), c.want)
			}
			y.expectPieces(t, c.pieces)
		})
	}
}

func TestRetryAfterIsPassedOn(t *testing.T) {
	y := run(t, answerWith(429, nil, "Retry-After", "7"), group.Job{Ask: group.AskEdition})
	if f, _ := errors.AsType[group.Failure](y.err); f.Kind != group.Passing || f.After != 7*time.Second {
		t.Errorf("got %#v", f)
	}
}

func TestTheBudgetIsNeverExceeded(t *testing.T) {
	const budget = 6000
	for _, c := range []struct {
		job          group.Job
		paid, pieces int
	}{{group.Job{Edition: edition, Count: 3, Budget: budget}, budget, 1}, {group.Job{Ask: group.AskUnsplit, Budget: budget}, 0, 0}} {
		y := run(t, serve(file, `"1"`), c.job)
		y.expectPieces(t, c.pieces)
		if !errors.Is(y.err, group.ErrBudget) || y.paid != c.paid {
			t.Errorf("paid %d: %v", y.paid, y.err)
		}
	}
}

func TestURLs(t *testing.T) {
	for _, bad := range []string{"example.org/hidden", "ftp://example.org/hidden", "http:///hidden"} {
		if _, err := ParseURL(bad); err == nil || strings.Contains(err.Error(), "hidden") {
			t.Errorf("%s: %v", bad, err)
		}
	}
	for address, want := range map[string]string{
		"https://me:pw@Example.org:443/a%20b?q=1#f": "https://example.org/a%20b",
		"http://example.org":                        "http://example.org/",
		"http://example.org:443/a":                  "http://example.org:443/a",
	} {
		u, err := url.Parse(address)
		if err != nil {
			t.Fatal(err)
		}
		if got := Resource(u); got != want {
			t.Errorf("%s is %s, want %s", address, got, want)
		}
	}
}
