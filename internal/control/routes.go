package control

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/mirror"
)

// maxRequest bounds a request's body. The largest are imported statements.
const maxRequest = 64 << 20

// Handler serves node under /v1/. It asks nobody who they are: whoever reaches
// it may read and write all that the node's user may.
func Handler(node Node) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /v1/status", answer(node.Status))
	mux.Handle("POST /v1/ping", answer(node.Ping))
	mux.Handle("GET /v1/events", eventStream(node))
	mux.Handle("GET /v1/encounters", encounterList(node))

	mux.Handle("GET /v1/channels", answer(node.Channels))
	mux.Handle("GET /v1/nearby", answer(node.Nearby))
	mux.HandleFunc("GET /v1/resolve", func(w http.ResponseWriter, r *http.Request) {
		listing, err := node.Resolve(r.Context(), r.URL.Query().Get("name"))
		reply(w, listing, err)
	})
	mux.HandleFunc("GET /v1/files", func(w http.ResponseWriter, r *http.Request) {
		files, err := node.Files(r.Context(), r.URL.Query().Get("channel"))
		reply(w, files, err)
	})
	mux.Handle("GET /v1/file", fileStream(node))
	mux.Handle("POST /v1/verify", answer(node.Verify))

	mux.Handle("POST /v1/publish", workStream(func(r *http.Request, o actors.PublishOptions, progress func(int, int64)) (actors.Published, error) {
		channel, path := placeOf(r)
		o.Progress = progress
		return node.Publish(r.Context(), channel, path, o)
	}))
	mux.HandleFunc("POST /v1/describe", func(w http.ResponseWriter, r *http.Request) {
		if in, ok := read[describeRequest](w, r); ok {
			ticket, err := node.Describe(r.Context(), in.Channel, in.About)
			reply(w, ticket, err)
		}
	})
	mux.Handle("POST /v1/unwatch", act(func(ctx context.Context, r channelRequest) error { return node.Unwatch(ctx, r.Channel) }))
	mux.Handle("POST /v1/subscribe", act(func(ctx context.Context, r subscribeRequest) error {
		return node.Subscribe(ctx, r.Ticket, r.SubscribeOptions)
	}))
	mux.Handle("POST /v1/collect", act(func(ctx context.Context, r collectRequest) error {
		return node.Collect(ctx, r.Name, r.SubscribeOptions)
	}))
	mux.Handle("POST /v1/unsubscribe", act(func(ctx context.Context, r channelRequest) error { return node.Unsubscribe(ctx, r.Channel) }))

	mux.Handle("GET /v1/feeds", answer(node.Feeds))
	mux.Handle("POST /v1/feeds/add", workStream(func(r *http.Request, s mirror.Source, progress func(int, int64)) (mirror.Refreshed, error) {
		return node.AddFeed(r.Context(), s, progress)
	}))
	mux.Handle("POST /v1/feeds/refresh", workStream(func(r *http.Request, in channelRequest, progress func(int, int64)) (mirror.Refreshed, error) {
		return node.RefreshFeed(r.Context(), in.Channel, progress)
	}))
	mux.Handle("POST /v1/feeds/remove", act(func(ctx context.Context, r channelRequest) error { return node.RemoveFeed(ctx, r.Channel) }))

	mux.Handle("GET /v1/trust", answer(node.Authorities))
	mux.Handle("POST /v1/trust/add", act(func(ctx context.Context, r authorityRequest) error { return node.Trust(ctx, r.Authority) }))
	mux.Handle("POST /v1/trust/remove", act(func(ctx context.Context, r authorityRequest) error { return node.Distrust(ctx, r.Authority) }))
	mux.Handle("POST /v1/trust/certify", act(func(ctx context.Context, r certifyRequest) error {
		return node.Certify(ctx, r.Publisher, r.Name, r.ValidFor)
	}))
	mux.Handle("POST /v1/trust/revoke", act(func(ctx context.Context, r revokeRequest) error { return node.Revoke(ctx, r.Publisher) }))
	mux.Handle("GET /v1/trust/export", answer(func(ctx context.Context) (statements, error) {
		text, err := node.ExportTrust(ctx)
		return statements{text}, err
	}))
	mux.HandleFunc("POST /v1/trust/import", func(w http.ResponseWriter, r *http.Request) {
		if in, ok := read[statements](w, r); ok {
			count, err := node.ImportTrust(r.Context(), in.Text)
			reply(w, count, err)
		}
	})
	return mux
}

// answer serves a question that has no arguments.
func answer[Out any](ask func(context.Context) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		out, err := ask(r.Context())
		reply(w, out, err)
	}
}

// act serves an order that has no result.
func act[In any](do func(context.Context, In) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if in, ok := read[In](w, r); ok {
			reply(w, nothing{}, do(r.Context(), in))
		}
	}
}

// read decodes the body, or answers that it cannot.
func read[In any](w http.ResponseWriter, r *http.Request) (in In, ok bool) {
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest))
	decoder.DisallowUnknownFields() // an older node must not ignore a newer command's option
	if err := decoder.Decode(&in); err != nil {
		text := fmt.Sprintf("the node cannot read the request (%v); if passby was upgraded, restart the node", err)
		send(w, http.StatusBadRequest, problem{text, http.StatusBadRequest})
		return in, false
	}
	return in, true
}

func reply[Out any](w http.ResponseWriter, out Out, err error) {
	if err != nil {
		p := problemOf(err)
		send(w, p.Status, p)
		return
	}
	send(w, http.StatusOK, out)
}

func send[Out any](w http.ResponseWriter, status int, out Out) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(out) // the client has gone
}

// place names a file in a query, where unlike in JSON any bytes survive.
func place(channel, path string) string {
	return "?" + url.Values{"channel": {channel}, "path": {path}}.Encode()
}

func placeOf(r *http.Request) (channel, path string) {
	query := r.URL.Query()
	return query.Get("channel"), query.Get("path")
}
