package control

import (
	"context"
	"net/http"

	"github.com/passby-net/passby/actors"
)

// Access says who may use a route over TCP. Whoever reaches the socket may use all.
type Access int

// The kinds of access, from the narrowest.
const (
	// SocketOnly is for calls that name a path on the node's disk or an address
	// for it to dial, and so would give a token the powers of the node's user.
	SocketOnly Access = iota
	Owner             // needs the token
	Reader            // needs the token beyond loopback
	Guest             // needs the token or the guest token beyond loopback
	Anyone            // tells nothing of the node
)

// A Route is one call of the API. GET /v1/NOUN reads, with its arguments in the
// query, and POST /v1/NOUN/VERB changes. docs/http.md describes each, and they are promises.
type Route struct {
	Pattern string // as for http.ServeMux
	Access  Access
	Handler http.Handler
}

// Routes returns all that node serves, on its socket and over TCP alike.
func Routes(node *Local) []Route {
	return append([]Route{
		{"GET /v1/status", Reader, answer(node.Status)},
		{"GET /v1/actors", Reader, answer(func(context.Context) (actors.Actor, error) { return node.Actors(), nil })},
		{"GET /v1/events", Reader, takes(&eventLog{node: node})},
		{"GET /v1/encounters", Reader, lookUp("limit?", node.encounters)},
		{"POST /v1/neighbors/ping", Owner, answer(node.Ping)},

		{"GET /v1/listings", Reader, answer(node.Nearby)},
		{"GET /v1/listings/resolve", Reader, lookUp("name", node.Resolve)},

		{"GET /v1/channels", Reader, answer(node.Channels)},
		{"POST /v1/channels/subscribe", Owner, act(node.subscribe)},
		{"POST /v1/channels/collect", Owner, act(node.collect)},
		{"POST /v1/channels/unsubscribe", Owner, act(onChannel(node.Unsubscribe))},
		{"POST /v1/channels/describe", Owner, takes(http.HandlerFunc(node.serveDescribe))},
		{"GET /v1/channels/source", SocketOnly, takes(http.HandlerFunc(node.serveSource), "channel", "path")},
		{"POST /v1/channels/publish", SocketOnly, takes(workStream(node.publish), "channel", "path")},
		{"POST /v1/channels/unwatch", Owner, act(onChannel(node.Unwatch))},

		{"GET /v1/files", Reader, lookUp("channel?", node.Files)},
		{"GET /v1/files/content", Reader, takes(http.HandlerFunc(node.serveContent), "channel", "path")},
		{"POST /v1/files/upload", Owner, takes(http.HandlerFunc(node.upload), "channel", "path")},
		{"POST /v1/files/delete", Owner, act(node.delete)},
		{"POST /v1/files/verify", Owner, answer(node.Verify)},
		{"GET /v1/transfers", Reader, answer(node.Transfers)},

		{"POST /v1/downloads/fetch", SocketOnly, takes(http.HandlerFunc(node.serveFetch))},

		{"GET /v1/feeds", Owner, answer(node.Feeds)}, // the address of a paid feed is a secret
		{"POST /v1/feeds/add", SocketOnly, takes(workStream(node.addFeed))},
		{"POST /v1/feeds/refresh", Owner, takes(workStream(node.refreshFeed))},
		{"POST /v1/feeds/remove", Owner, act(onChannel(node.RemoveFeed))},

		{"GET /v1/trust", Reader, answer(node.Authorities)},
		{"GET /v1/trust/export", Reader, takes(http.HandlerFunc(node.exportTrust))},
		{"POST /v1/trust/import", Owner, takes(http.HandlerFunc(node.importTrust))},
		{"POST /v1/trust/add", Owner, act(onAuthority(node.Trust))},
		{"POST /v1/trust/remove", Owner, act(onAuthority(node.Distrust))},
		{"POST /v1/trust/certify", Owner, act(node.certify)},
		{"POST /v1/trust/revoke", Owner, act(func(ctx context.Context, r revokeRequest) error { return node.Revoke(ctx, r.Publisher) })},
	}, node.monitorRoutes()...)
}
