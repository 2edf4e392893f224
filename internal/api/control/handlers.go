package control

import (
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"path/filepath"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/feeds/mirror"
	"github.com/passby-net/passby/messages"
)

func onChannel(do func(context.Context, string) error) func(context.Context, channelRequest) error {
	return func(ctx context.Context, r channelRequest) error { return do(ctx, string(r.Channel)) }
}

func onAuthority(do func(context.Context, messages.PublicKey) error) func(context.Context, authorityRequest) error {
	return func(ctx context.Context, r authorityRequest) error { return do(ctx, r.Authority) }
}

// checkDiskPath refuses a path on the node's disk unless it is absolute, and the request came over the socket.
func checkDiskPath(ctx context.Context, field, path string) error {
	switch {
	case path == "":
	case ctx.Value(onSocket{}) == nil:
		return refusal(http.StatusForbidden, fmt.Sprintf("%q names a path on the node's disk, which is allowed only on the control socket; leave it out, or use the passby command there", field))
	case !filepath.IsAbs(path):
		return malformed(fmt.Sprintf("%q must be an absolute path, not %q", field, path))
	}
	return nil
}

func (l *Local) subscribe(ctx context.Context, r subscribeRequest) error {
	if err := checkDiskPath(ctx, "to", r.To); err != nil {
		return err
	}
	return l.Subscribe(ctx, r.Ticket, r.SubscribeOptions)
}

func (l *Local) collect(ctx context.Context, r collectRequest) error {
	if err := checkDiskPath(ctx, "to", r.To); err != nil {
		return err
	}
	return l.Collect(ctx, string(r.Channel), r.SubscribeOptions)
}

func (l *Local) serveSource(w http.ResponseWriter, r *http.Request) {
	var answer sourceAnswer
	channel, path := fileOf(r)
	err := checkDiskPath(r.Context(), "path", path)
	if err == nil {
		answer.Only, err = l.OnlyFrom(r.Context(), channel, path)
	}
	reply(w, answer, err)
}

func (l *Local) delete(ctx context.Context, r fileRequest) error {
	return l.Delete(ctx, string(r.Channel), string(r.Path))
}

func (l *Local) certify(ctx context.Context, r certifyRequest) error {
	validFor := r.ValidFor * float64(time.Second)
	if validFor < 0 || validFor >= math.MaxInt64 {
		return malformed(fmt.Sprintf("valid_for_s is %g; give from 0, which means for good, to 292 years", r.ValidFor))
	}
	return l.Certify(ctx, r.Publisher, r.Name, time.Duration(math.Ceil(validFor)))
}

func (l *Local) exportTrust(w http.ResponseWriter, r *http.Request) {
	text, err := l.ExportTrust(r.Context())
	if err != nil {
		fail(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = w.Write(text) // the client has gone
}

func (l *Local) importTrust(w http.ResponseWriter, r *http.Request) {
	var count int
	body, err := bodyOf(w, r, maxStatements)
	if err == nil {
		var text []byte
		if text, err = io.ReadAll(body); err == nil {
			count, err = l.ImportTrust(r.Context(), text)
		}
	}
	reply(w, importAnswer{count}, err)
}

func (l *Local) publish(r *http.Request, o actors.PublishOptions, progress func(int, int64)) (actors.Published, error) {
	channel, path := fileOf(r)
	if err := checkDiskPath(r.Context(), "path", path); err != nil {
		return actors.Published{}, err
	}
	o.Progress = progress
	return l.Publish(r.Context(), channel, path, o)
}

func (l *Local) addFeed(r *http.Request, s mirror.Source, progress func(int, int64)) (mirror.Refreshed, error) {
	s.Channel = norm.NFC.String(s.Channel)
	return l.AddFeed(r.Context(), s, progress)
}

func (l *Local) refreshFeed(r *http.Request, in channelRequest, progress func(int, int64)) (mirror.Refreshed, error) {
	return l.RefreshFeed(r.Context(), string(in.Channel), progress)
}
