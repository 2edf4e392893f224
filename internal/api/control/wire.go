package control

import (
	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/httpjson"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/messages"
)

// A composed is a name that is read in either Unicode form, since macOS gives the other.
type composed string

func (c *composed) UnmarshalText(text []byte) error {
	*c = composed(norm.NFC.Bytes(text))
	return nil
}

// The bodies of requests and answers.
type (
	nothing        struct{}
	channelRequest struct {
		Channel composed `json:"channel"`
	}
	subscribeRequest struct {
		Ticket messages.Ticket `json:"ticket"`
		actors.SubscribeOptions
	}
	collectRequest struct {
		Channel composed `json:"channel"`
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
		Channel composed `json:"channel"`
		Path    composed `json:"path"`
	}
	ticketAnswer struct {
		Ticket messages.Ticket `json:"ticket"`
	}
	sourceAnswer struct {
		Only bool `json:"only"`
	}
	importAnswer struct {
		Imported int `json:"imported"`
	}
	// verbatim is sent as it is, not as JSON.
	verbatim        []byte
	describeRequest struct {
		Channel composed `json:"channel"`
		about.Change
	}
	// A workLine is one line of progress. The last line also has Result, or the fields of a problem.
	workLine[Out any] struct {
		Files  int   `json:"files"`
		Bytes  int64 `json:"bytes"`
		Result *Out  `json:"result,omitempty"`
		*httpjson.Problem
	}
)
