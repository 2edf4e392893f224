// Package httpclient makes the HTTP requests of feeds and downloads: it follows
// redirects, ends what stalls, and keeps a public host from pointing a node at
// a private address. Its errors never hold a URL.
package httpclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

const (
	// stallTime ends a request on which nothing arrives. A slow one may take as long as it needs.
	stallTime = 30 * time.Second
	// maxRedirects is high because podcasts chain one for each service that counts listeners.
	maxRedirects = 20
)

var errStalled = fmt.Errorf("nothing arrived for %s", stallTime)

// ErrRedirects ends a trip that goes in circles.
var ErrRedirects = fmt.Errorf("more than %d redirects", maxRedirects)

// A Refusal is a server's answer that is of no use.
type Refusal struct {
	Host   string
	Status int
	After  time.Duration // its Retry-After
}

func (r Refusal) Error() string {
	return fmt.Sprintf("%s answers %d %s", r.Host, r.Status, http.StatusText(r.Status))
}

// RefusalOf describes a response that is of no use.
func RefusalOf(response *http.Response) Refusal {
	r := Refusal{Host: response.Request.URL.Host, Status: response.StatusCode}
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil {
		r.After = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		r.After = time.Until(at)
	}
	return r
}

// Unreachable reports whether err may only mean that this node is offline.
func Unreachable(err error) bool {
	_, network := errors.AsType[*net.OpError](err)
	return network && !errors.Is(err, ErrPrivate) || errors.Is(err, errStalled)
}

// Get follows redirects. Its errors name only hosts, since a URL may hold a secret.
func (t *Trip) Get(ctx context.Context, address string, header http.Header) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		cancel(nil)
		return nil, errors.New("the address is malformed")
	}
	r.Header = header
	r.Header.Set("User-Agent", "passby")
	body := &watchedBody{ctx: ctx, cancel: cancel, timer: time.AfterFunc(stallTime, func() { cancel(errStalled) })}
	host := r.URL.Host
	client := http.Client{Transport: t, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		next.Header.Del("Referer")
		body.timer.Reset(stallTime)
		host = next.URL.Host
		if len(via) > maxRedirects {
			return ErrRedirects
		}
		return nil
	}}
	response, err := client.Do(r)
	if err != nil {
		if wrapped, ok := errors.AsType[*url.Error](err); ok {
			err = wrapped.Err
		}
		err = body.cause(err)
		body.stop()
		if host == "" {
			return nil, err
		}
		return nil, fmt.Errorf("%s: %w", host, err)
	}
	body.ReadCloser, response.Body = response.Body, body
	return response, nil
}

// A watchedBody ends its request when it stalls.
type watchedBody struct {
	io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.timer.Reset(stallTime)
	n, err := b.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the download broke off: %w", b.cause(err))
	}
	return n, err
}

func (b *watchedBody) cause(err error) error {
	if cause := context.Cause(b.ctx); cause != nil {
		return cause
	}
	return err
}

func (b *watchedBody) stop() {
	b.timer.Stop()
	b.cancel(nil)
}

func (b *watchedBody) Close() error {
	defer b.stop()
	return b.ReadCloser.Close()
}
