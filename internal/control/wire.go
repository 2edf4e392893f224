package control

import (
	"errors"
	"net/http"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/httpjson"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// problemTrailer says what cut a file short, escaped as in a query.
const problemTrailer = "Passby-Problem"

// The bodies of requests and answers.
type (
	nothing        struct{}
	channelRequest struct {
		Channel string `json:"channel"`
	}
	subscribeRequest struct {
		Ticket messages.Ticket `json:"ticket"`
		actors.SubscribeOptions
	}
	collectRequest struct {
		Channel string `json:"channel"`
		actors.SubscribeOptions
	}
	authorityRequest struct {
		Authority messages.PublicKey `json:"authority"`
	}
	certifyRequest struct {
		Publisher messages.PublicKey `json:"publisher"`
		Name      string             `json:"name"`
		ValidFor  float64            `json:"valid_for_s,omitempty"`
	}
	revokeRequest struct {
		Publisher string `json:"publisher"`
	}
	fileRequest struct {
		Channel string `json:"channel"`
		Path    string `json:"path"`
	}
	ticketAnswer struct {
		Ticket messages.Ticket `json:"ticket"`
	}
	importAnswer struct {
		Imported int `json:"imported"`
	}
	// verbatim is sent as it is, not as JSON.
	verbatim        []byte
	describeRequest struct {
		Channel string `json:"channel"`
		actors.About
	}
	// A workLine is progress. The last also has Result, or the fields of a problem.
	workLine[Out any] struct {
		Files  int   `json:"files"`
		Bytes  int64 `json:"bytes"`
		Result *Out  `json:"result,omitempty"`
		*httpjson.Problem
	}
)

// A problem is an error with a status, which keeps its kind across the socket.
type problem httpjson.Problem

func refusal(status int, text string) error { return &problem{text, status} }

func problemOf(err error) *problem {
	p := &problem{err.Error(), http.StatusUnprocessableEntity}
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

// errStopped is what a broken connection means on a local socket.
var errStopped = &problem{"the node stopped meanwhile; run the command again", http.StatusServiceUnavailable}
