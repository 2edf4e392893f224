// Package origin is the I/O of a cooperative download: the requests to the
// origin, after RFC 9110, and the file at the end. It decides nothing about the
// group, and requests no URL but the one it was given and its redirects.
package origin

import (
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/fetch/group"
)

// ParseURL says what is wrong with an address, without repeating it.
func ParseURL(address string) (*url.URL, error) {
	const advice = "write it like https://example.org/big.iso"
	u, err := url.Parse(address)
	if err != nil || !strings.Contains(address, "://") {
		return nil, errors.New("that is not a URL; " + advice)
	}
	if err := httpclient.Check(u); err != nil {
		return nil, fmt.Errorf("%w; %s", err, advice)
	}
	return u, nil
}

// Resource returns u without credentials, query and fragment, in one spelling.
func Resource(u *url.URL) string {
	host := strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	return u.Scheme + "://" + host + "/" + strings.TrimPrefix(u.EscapedPath(), "/")
}

// An Origin is the uplink to one URL.
type Origin struct {
	url    string
	client *httpclient.Client

	busy sync.Mutex // held by a job, so that one that is cancelled has paid all before the next begins
	paid int64
}

// NewOrigin connects to nothing yet.
func NewOrigin(address string) *Origin {
	return &Origin{url: address, client: httpclient.New(httpclient.IsPrivate, http.ProxyFromEnvironment)}
}

// Close drops the idle connections.
func (o *Origin) Close() { o.client.Close() }

// Start implements group.Uplink.
func (o *Origin) Start(ctx context.Context, job group.Job, r group.Receiver) {
	t := &task{Origin: o, Job: job, ctx: ctx, receiver: r}
	go func() {
		o.busy.Lock()
		defer o.busy.Unlock()
		if job.Ask == group.AskPieces {
			r.Ended(t.pieces(nil))
		} else {
			r.Ended(t.probe())
		}
	}()
}

// A task is one job on its way.
type task struct {
	*Origin
	group.Job
	ctx      context.Context
	receiver group.Receiver
}

// An answer is a response whose body is paid for as it is read.
type answer struct {
	*http.Response
	task *task
}

func (t *task) get(header http.Header) (answer, error) {
	header.Set("Accept-Encoding", "identity")
	response, err := (&httpclient.Trip{Client: t.client}).Get(t.ctx, t.url, header) //nolint:bodyclose // answer.close does
	_, forged := errors.AsType[*tls.CertificateVerificationError](err)
	if forged || errors.Is(err, httpclient.ErrPrivate) || errors.Is(err, httpclient.ErrRedirects) || errors.Is(err, http.ErrSchemeMismatch) {
		err = lasting(err)
	}
	return answer{response, t}, err
}

func lasting(err error) error { return group.Failure{Err: err, Kind: group.Lasting} }

var errBudget = lasting(group.ErrBudget)

func (a answer) Read(p []byte) (int, error) {
	t := a.task
	if t.left() <= 0 {
		return 0, errBudget
	}
	n, err := a.Body.Read(p[:min(int64(len(p)), t.left())])
	t.paid += int64(n)
	t.receiver.Paid(n)
	return n, err
}

// left returns what the budget still allows.
func (t *task) left() int64 {
	if t.Budget < 0 {
		return math.MaxInt64
	}
	return t.Budget - t.paid
}

func (a answer) close() { _ = a.Body.Close() } // nothing was written to it

// skip reads the one byte of a probe, so that the connection can be used again.
func (a answer) skip() {
	if a.ContentLength == 1 {
		_, _ = io.CopyN(io.Discard, a, 1)
	}
	a.close()
}

func (a answer) encoding() string { return httpclient.EncodingOf(a.Response) }

// refused describes an answer that is of no use.
func (a answer) refused() error {
	r := httpclient.RefusalOf(a.Response)
	if s := r.Status; s == http.StatusRequestTimeout || s == http.StatusTooEarly || s == http.StatusTooManyRequests || s >= 500 {
		return group.Failure{Err: r, After: r.After}
	}
	return lasting(r)
}

// strongValidator returns what proves that two ranges are of one version, or "".
// A date does only if the file was not written in the second of the answer (RFC 9110, 8.8.2.2).
func (a answer) strongValidator() string {
	validator := httpclient.ValidatorOf(a.Response)
	if a.encoding() != "" || len(validator) > group.MaxValidator {
		return ""
	}
	if a.Header.Get("ETag") == "" {
		modified, err := http.ParseTime(validator)
		now, dateErr := http.ParseTime(a.Header.Get("Date"))
		if cmp.Or(err, dateErr) != nil || now.Sub(modified) < time.Second {
			return ""
		}
	} else if !strings.HasPrefix(validator, `"`) {
		return ""
	}
	return validator
}

// probe finds out what the file is. If that brings all of it, it goes on reading.
func (t *task) probe() error {
	header := http.Header{}
	if t.Ask == group.AskAll {
		header.Set("Range", "bytes=0-")
	} else if t.Ask != group.AskUnsplit {
		header.Set("Range", "bytes=0-0")
	}
	a, err := t.get(header)
	if err != nil {
		return err
	}
	defer a.close()
	first, last, total, ranged := httpclient.RangeOf(a.Response)
	ranged = ranged && a.StatusCode == http.StatusPartialContent && first == 0
	if t.Ask == group.AskAll && a.StatusCode == http.StatusOK && a.ContentLength > 0 && a.Header.Get("Accept-Ranges") == "bytes" {
		last, total, ranged = a.ContentLength-1, a.ContentLength, true // which is the range that was asked for
	}
	e := group.Edition{Size: total, Validator: a.strongValidator()}
	switch s := a.StatusCode; {
	case t.Ask == group.AskUnsplit && s != http.StatusOK:
		return a.refused()
	case ranged && total > e.MaxSize():
		return tooLarge(e)
	case ranged && e.Validator != "":
		if t.Ask != group.AskAll {
			a.skip()
			t.receiver.Found(e)
			return nil
		}
		t.receiver.Found(e)
		t.Edition, t.Count, t.Last = e, e.Pieces(), true
		return t.pieces(&part{a, last + 1})
	// Some servers refuse a range outright, and an empty file has none.
	case s != http.StatusOK && s != http.StatusPartialContent && s != http.StatusBadRequest &&
		s != http.StatusRequestedRangeNotSatisfiable && s != http.StatusNotImplemented:
		return a.refused()
	case t.Ask == group.AskCompare:
		t.receiver.Found(group.Edition{Size: -1})
		return nil
	case s == http.StatusOK || ranged && last+1 == total:
		return t.unsplit(a)
	}
	a.skip()
	t.Ask = group.AskUnsplit
	return t.probe()
}

func tooLarge(e group.Edition) error {
	return lasting(fmt.Errorf("the file is larger than the limit of %s", units.Size(e.MaxSize())))
}

// unsplit reads the whole file from one answer.
func (t *task) unsplit(a answer) (err error) {
	e, body := group.Edition{Size: a.ContentLength}, io.Reader(a)
	if e.Size > t.left() {
		return lasting(fmt.Errorf("%w, of %s, which the origin does not let be split", group.ErrBudget, units.Size(e.Size)))
	}
	switch a.encoding() {
	case "":
	case httpclient.Gzip:
		if body, err = gzip.NewReader(a); err != nil {
			return fmt.Errorf("the origin's gzip: %w", err)
		}
		e.Size = -1
	default:
		return lasting(fmt.Errorf("the origin insists on the encoding %.20q, and only gzip can be undone", a.encoding()))
	}
	if e.Size > e.MaxSize() {
		return tooLarge(e)
	}
	t.receiver.Found(e)
	t.Edition, t.Count = e, cmp.Or(e.Pieces(), group.MaxPieces)
	return t.cut(body)
}
