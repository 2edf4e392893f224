package control

import (
	"errors"
	"net/http"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/httpjson"
	"github.com/passby-net/passby/storage"
)

// A problem is an error with a status, which keeps its kind across the socket.
type problem httpjson.Problem

func refusal(status int, text string) error { return &problem{text, status} }

func malformed(text string) error { return refusal(http.StatusBadRequest, text) }

func problemOf(err error) *problem {
	p := &problem{advice.ForCommandLine(err.Error()), http.StatusUnprocessableEntity}
	switch known, ok := errors.AsType[*problem](err); {
	case ok:
		p.Status = known.Status
	case errors.Is(err, actors.ErrNotFound):
		p.Status = http.StatusNotFound
	case errors.Is(err, actors.ErrClosed), errors.Is(err, storage.ErrClosed):
		p.Status = http.StatusServiceUnavailable
	}
	return p
}

func (p *problem) Error() string { return p.Text }

func (p *problem) Unwrap() error {
	switch p.Status {
	case http.StatusNotFound:
		return actors.ErrNotFound
	case http.StatusServiceUnavailable:
		return actors.ErrClosed
	}
	return nil
}

// errStopped is what a broken connection means, unless the request was cancelled.
var errStopped = &problem{"the node stopped meanwhile; run the command again", http.StatusServiceUnavailable}
