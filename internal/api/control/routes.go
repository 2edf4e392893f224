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
		{"GET /v1/status", Reader, withoutArguments(node.Status)},
		{"GET /v1/actors", Reader, withoutArguments(func(context.Context) (actors.Actor, error) { return node.Actors(), nil })},
		{"GET /v1/events", Reader, withQuery(&eventLog{node: node})},
		{"GET /v1/encounters", Reader, withParameter("limit?", node.encounters)},
		{"POST /v1/neighbors/ping", Owner, withoutArguments(node.Ping)},

		{"GET /v1/listings", Reader, withoutArguments(node.Nearby)},
		{"GET /v1/listings/resolve", Reader, withParameter("name", node.Resolve)},

		{"GET /v1/channels", Reader, withoutArguments(node.Channels)},
		{"POST /v1/channels/subscribe", Owner, withoutResult(node.subscribe)},
		{"POST /v1/channels/collect", Owner, withoutResult(node.collect)},
		{"POST /v1/channels/unsubscribe", Owner, withoutResult(onChannel(node.Unsubscribe))},
		{"POST /v1/channels/describe", Owner, withQuery(http.HandlerFunc(node.serveDescribe))},
		{"GET /v1/channels/source", SocketOnly, withQuery(http.HandlerFunc(node.serveSource), "channel", "path")},
		{"POST /v1/channels/publish", SocketOnly, withQuery(workStream(node.publish), "channel", "path")},
		{"POST /v1/channels/unwatch", Owner, withoutResult(onChannel(node.Unwatch))},

		{"GET /v1/files", Reader, withParameter("channel?", node.Files)},
		{"GET /v1/files/content", Reader, withQuery(http.HandlerFunc(node.serveContent), "channel", "path")},
		{"POST /v1/files/upload", Owner, withQuery(http.HandlerFunc(node.upload), "channel", "path")},
		{"POST /v1/files/delete", Owner, withoutResult(node.delete)},
		{"POST /v1/files/verify", Owner, withoutArguments(node.Verify)},
		{"GET /v1/transfers", Reader, withoutArguments(node.Transfers)},

		{"POST /v1/downloads/fetch", SocketOnly, withQuery(http.HandlerFunc(node.serveFetch))},

		{"GET /v1/feeds", Owner, withoutArguments(node.Feeds)}, // the address of a paid feed is a secret
		{"POST /v1/feeds/add", SocketOnly, withQuery(workStream(node.addFeed))},
		{"POST /v1/feeds/refresh", Owner, withQuery(workStream(node.refreshFeed))},
		{"POST /v1/feeds/remove", Owner, withoutResult(onChannel(node.RemoveFeed))},

		{"GET /v1/trust", Reader, withoutArguments(node.Authorities)},
		{"GET /v1/trust/export", Reader, withQuery(http.HandlerFunc(node.exportTrust))},
		{"POST /v1/trust/import", Owner, withQuery(http.HandlerFunc(node.importTrust))},
		{"POST /v1/trust/add", Owner, withoutResult(onAuthority(node.Trust))},
		{"POST /v1/trust/remove", Owner, withoutResult(onAuthority(node.Distrust))},
		{"POST /v1/trust/certify", Owner, withoutResult(node.certify)},
		{"POST /v1/trust/revoke", Owner, withoutResult(func(ctx context.Context, r revokeRequest) error { return node.Revoke(ctx, r.Publisher) })},
	}, node.monitorRoutes()...)
}
