package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/storage"
)

const (
	versionHeader = "Passby-Version"
	newestHeader  = "Passby-Newest-Version"
	// problemTrailer says what cut a file short, escaped as in a query.
	problemTrailer = "Passby-Problem"
)

// Versions says which version of a file was copied, and which is the newest that is known.
type Versions struct{ Copied, Newest uint64 }

// A content is one version of a file, open for reading.
type content struct {
	io.ReadSeeker
	Versions
	path string
}

func (l *Local) openContent(ctx context.Context, channel, path string) (content, error) {
	r, err := l.Open(ctx, channel, path)
	c := content{ReadSeeker: r, path: path}
	if opened, ok := r.(interface{ Versions() (read, newest uint64) }); ok {
		c.Copied, c.Newest = opened.Versions()
	}
	return c, err
}

func (c content) writeTo(ctx context.Context, w io.Writer) error {
	n, err := io.Copy(cancelWriter{ctx, w}, c)
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return fmt.Errorf("%q is not whole yet, and ends here after %d bytes; `passby ls` shows how much is held", c.path, n)
	case errors.Is(err, storage.ErrClosed):
		return actors.ErrClosed
	}
	return err
}

type cancelWriter struct {
	ctx context.Context
	w   io.Writer
}

func (c cancelWriter) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(p)
}

// Copy implements Node.
func (l *Local) Copy(ctx context.Context, w io.Writer, channel, path string) (Versions, error) {
	c, err := l.openContent(ctx, channel, path)
	if err != nil {
		return Versions{}, err
	}
	return c.Versions, c.writeTo(ctx, w)
}

// serveContent never lets a part of a file pass for all of it. A client that reads trailers
// is told there why the file ends early. Any other gets fewer bytes than the Content-Length.
func (l *Local) serveContent(w http.ResponseWriter, r *http.Request) {
	channel, path := fileOf(r)
	c, err := l.openContent(r.Context(), channel, path)
	var size int64
	if err == nil {
		size, err = c.Seek(0, io.SeekEnd)
	}
	if err == nil {
		_, err = c.Seek(0, io.SeekStart)
	}
	if err != nil {
		fail(w, err)
		return
	}
	header := w.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set(versionHeader, strconv.FormatUint(c.Copied, 10))
	header.Set(newestHeader, strconv.FormatUint(c.Newest, 10))
	if readsTrailers(r) {
		header.Set("Trailer", problemTrailer)
	} else {
		header.Set("Content-Length", strconv.FormatInt(size, 10))
	}
	body := &watchedWriter{ResponseWriter: w}
	switch err := c.writeTo(r.Context(), body); {
	case err == nil:
	case body.written:
		header.Set(problemTrailer, url.QueryEscape(advice.ForCommandLine(err.Error())))
	default:
		header.Del("Content-Length")
		fail(w, err)
	}
}

// readsTrailers includes Go's client, since the first release's command read them without saying so.
func readsTrailers(r *http.Request) bool {
	return r.ProtoAtLeast(1, 1) && (strings.Contains(r.Header.Get("TE"), "trailers") || r.UserAgent() == goUserAgent)
}

type watchedWriter struct {
	http.ResponseWriter
	written bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.written = true
	return w.ResponseWriter.Write(p)
}

// Copy implements Node. A node of the first release gives no Versions.
func (c *Client) Copy(ctx context.Context, w io.Writer, channel, path string) (v Versions, err error) {
	err = request(ctx, c, http.MethodGet, "files/content"+fileQuery(channel, path), nothing{}, func(response *http.Response) error {
		v.Copied, _ = strconv.ParseUint(response.Header.Get(versionHeader), 10, 64)
		v.Newest, _ = strconv.ParseUint(response.Header.Get(newestHeader), 10, 64)
		if _, err := io.Copy(w, bodyReader{response.Body}); err != nil {
			return err
		}
		text, err := url.QueryUnescape(response.Trailer.Get(problemTrailer))
		if text != "" {
			return errors.New(text)
		}
		return err
	})
	return v, err
}
