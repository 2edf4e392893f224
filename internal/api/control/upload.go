package control

import (
	"cmp"
	"context"
	"fmt"
	"mime"
	"net/http"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/messages"
)

// upload publishes the request's body as a file. It goes straight into the
// store, and is signed only when all of it has come.
func (l *Local) upload(w http.ResponseWriter, r *http.Request) {
	ticket, err := l.put(w, r)
	reply(w, ticket, err)
}

func (l *Local) put(w http.ResponseWriter, r *http.Request) (answer ticketAnswer, err error) {
	switch kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case kind == "multipart/form-data": // or the form's envelope would be signed with the file
		return answer, refusal(http.StatusUnsupportedMediaType, "the body is a form; send the file itself, as `curl --data-binary @FILE` does")
	case r.ContentLength < 0:
		return answer, refusal(http.StatusLengthRequired, "an upload needs a Content-Length; send a file, not a pipe")
	case r.ContentLength > l.Config.MaxUpload:
		return answer, refusal(http.StatusRequestEntityTooLarge, fmt.Sprintf("the file has %d bytes, and max_upload is %s; raise that setting, or use `passby publish`",
			r.ContentLength, units.ExactSize(l.Config.MaxUpload)))
	}
	body, err := bodyOf(w, r, r.ContentLength)
	if err != nil {
		return answer, err
	}
	channel, path := fileOf(r)
	path = norm.NFC.String(path)
	answer.Ticket, err = l.Put(r.Context(), channel, path, body, r.ContentLength, l.detailsOf(r.Context(), channel, path))
	return answer, cmp.Or(body.err, err)
}

// detailsOf returns the details of a file published here, which an upload of a new version keeps.
// It leaves errors to Put, which names them better.
func (l *Local) detailsOf(ctx context.Context, channel, path string) actors.Details {
	key, err := l.PublicKey()
	if err != nil {
		return actors.Details{}
	}
	f, _, _ := l.OpenWhole(ctx, messages.Ticket{Publisher: key, Name: channel}.String(), path)
	return f.Details
}
