package control

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/messages"
)

// In the first release, the describe route replaced the whole description, and the command
// cleared a field by leaving it out. Now a field that is left out keeps its value. A command
// and a node of different releases meet after an upgrade, and tell each other apart by these headers.
const (
	userAgent   = "passby"             // of the command
	goUserAgent = "Go-http-client/1.1" // of the first release's command, and of other Go programs
	// revisionHeader is in every answer on the socket, but for those of the first release.
	revisionHeader, revision = "Passby-Revision", "2"
)

// Edit implements Node.
func (l *Local) Edit(ctx context.Context, channel string, c about.Change) (messages.Ticket, error) {
	return l.editor.Edit(ctx, channel, c)
}

func (l *Local) serveDescribe(w http.ResponseWriter, r *http.Request) {
	in, ok := read[describeRequest](w, r)
	if !ok {
		return
	}
	// No header tells the old command from another Go program, and a wrong guess would list a channel.
	if r.UserAgent() == goUserAgent && peerIsPassby(r.Context()) {
		in.Title, in.Description = cmp.Or(in.Title, new("")), cmp.Or(in.Description, new(""))
		in.Unlisted = cmp.Or(in.Unlisted, new(false))
	}
	ticket, err := l.Edit(r.Context(), string(in.Channel), in.Change)
	reply(w, ticketAnswer{ticket}, err)
}

// Edit implements Node.
func (c *Client) Edit(ctx context.Context, channel string, change about.Change) (messages.Ticket, error) {
	err := request(ctx, c, http.MethodGet, "channels", nothing{}, func(response *http.Response) error {
		if response.Header.Get(revisionHeader) != "" {
			return nil
		}
		var channels []actors.Channel
		err := json.NewDecoder(bodyReader{response.Body}).Decode(&channels)
		change = about.Difference(actors.About{}, change.Apply(about.Of(channels, messages.Ticket{Name: channel})))
		return err
	})
	if err != nil {
		return messages.Ticket{}, err
	}
	out, err := call[ticketAnswer](ctx, c, http.MethodPost, "channels/describe", describeRequest{composed(channel), change})
	return out.Ticket, err
}
