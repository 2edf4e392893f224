package mirror

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"regexp"
	"strings"

	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/base/units"
)

const (
	// maxEnclosure keeps an endless stream from filling the disk.
	maxEnclosure = 8 << 30
	// syncEvery is the most of a download that a power cut loses.
	syncEvery = 16 << 20
	// maxAttempts bounds the resumptions within one refresh.
	maxAttempts = 8
)

var (
	errPage    = errors.New("the server sends an HTML page in its place")
	errChanged = errors.New("the server's parts of it do not fit together")
	errHuge    = fmt.Errorf("it is larger than the limit of %s", units.ExactSize(maxEnclosure))
)

// A mark says how much of a partial download is safe on the disk, and which version of the enclosure it is.
type mark struct {
	Format    int    `json:"format"`
	Source    string `json:"source"`    // the URL without its query, which may hold a passing token
	Validator string `json:"validator"` // empty if it cannot be resumed
	Have      int64  `json:"have"`
	Total     int64  `json:"total"` // -1 if unknown
}

// A download brings one enclosure into a file, beside which it keeps a mark.
type download struct {
	internet *httpclient.Client
	public   bool
	url      string
	isPage   bool // the feed says that it is HTML
	file     *os.File
	gained   func(bytes int64)

	mark
	mediaType string // as the server gave it
}

func (d *download) markPath() string { return d.file.Name() + ".json" }

// run downloads the enclosure, or the rest of it, into the file.
func (d *download) run(ctx context.Context) error {
	info, err := d.file.Stat()
	if err != nil {
		return err
	}
	if readJSON(d.markPath(), &d.mark) != nil || d.Format != format || d.Source != withoutQuery(d.url) || d.Have > info.Size() {
		d.mark = mark{}
	}
	for attempt := 1; ; attempt++ {
		before := d.Have
		err := d.attempt(ctx)
		advanced := d.Validator != "" && d.Have > before
		if err == nil || ctx.Err() != nil || attempt == maxAttempts || !advanced && !errors.Is(err, errChanged) {
			return err
		}
	}
}

func (d *download) attempt(ctx context.Context) error {
	header := http.Header{"Accept-Encoding": {"identity"}}
	resuming := d.Validator != "" && d.Have > 0
	if resuming {
		header.Set("Range", fmt.Sprintf("bytes=%d-", d.Have))
		header.Set("If-Range", d.Validator)
	}
	response, err := (&httpclient.Trip{Client: d.internet, Public: d.public}).Get(ctx, d.url, header)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	d.mediaType, _, _ = mime.ParseMediaType(response.Header.Get("Content-Type"))
	var body io.Reader = response.Body
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		if body, err = d.begin(response); err != nil {
			return err
		}
	case !resuming || status != http.StatusPartialContent && status != http.StatusRequestedRangeNotSatisfiable:
		return httpclient.RefusalOf(response)
	case !d.continues(response):
		d.mark = mark{}
		return errChanged
	}
	err = d.receive(body)
	if errors.Is(err, errHuge) {
		d.mark = mark{}
		return errors.Join(err, d.file.Truncate(0))
	}
	return err
}

// begin checks that the response is the enclosure, and restarts the download from its first byte.
func (d *download) begin(response *http.Response) (_ io.Reader, err error) {
	fresh := mark{format, withoutQuery(d.url), httpclient.ValidatorOf(response), 0, response.ContentLength}
	var body io.Reader = response.Body
	switch encoding := httpclient.EncodingOf(response); {
	case encoding == httpclient.Gzip:
		if body, err = gzip.NewReader(body); err != nil {
			return nil, err
		}
		fresh.Validator, fresh.Total = "", -1
	case isCompressed(response):
		return nil, fmt.Errorf("the server insists on the encoding %.20q, and only gzip can be undone", encoding)
	}
	buffered := bufio.NewReader(body)
	start, err := buffered.Peek(512)
	switch {
	case fresh.Total > maxEnclosure:
		return nil, errHuge
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case len(start) == 0:
		return nil, errors.New("the server sends nothing in its place")
	case !d.isPage && strings.HasPrefix(http.DetectContentType(start), "text/html"):
		return nil, errPage
	}
	d.mark = fresh
	return buffered, writeJSON(d.markPath(), d.mark) // before the old mark's bytes are overwritten
}

var compression = regexp.MustCompile(`\b(gzip|br|zstd|deflate|compress)\b`)

// isCompressed reports whether Content-Encoding names a known compression. Podcast hosts
// also put such things as UTF-8 in that header, for bytes that are not compressed.
func isCompressed(response *http.Response) bool {
	return compression.MatchString(httpclient.EncodingOf(response))
}

// continues reports whether the response is the rest of the same bytes. It does not rely on
// If-Range, which some servers ignore while they put other adverts into each answer.
func (d *download) continues(response *http.Response) bool {
	first, _, total, ok := httpclient.RangeOf(response)
	if !ok || first != d.Have || !httpclient.SameVersion(response, d.Validator) || d.Total >= 0 && total != d.Total || isCompressed(response) {
		return false
	}
	d.Total = total
	return true
}

func (d *download) receive(body io.Reader) error {
	if err := d.file.Truncate(d.Have); err != nil {
		return err
	}
	for {
		_, err := io.CopyN(d, body, syncEvery)
		if err := d.file.Sync(); err != nil {
			d.mark = mark{}
			return err
		}
		switch markErr := writeJSON(d.markPath(), d.mark); {
		case errors.Is(err, io.EOF) && d.Total >= 0 && d.Have != d.Total:
			return fmt.Errorf("the server sent %d of %d bytes", d.Have, d.Total)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil || markErr != nil:
			return cmp.Or(err, markErr)
		case d.Have > maxEnclosure:
			return errHuge
		}
	}
}

func (d *download) Write(p []byte) (int, error) {
	n, err := d.file.WriteAt(p, d.Have)
	d.Have += int64(n)
	d.gained(int64(n))
	return n, err
}

func withoutQuery(address string) string {
	address, _, _ = strings.Cut(address, "?")
	return address
}
