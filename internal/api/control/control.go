// Package control lets a command reach a home's node: over HTTP and JSON on a
// Unix socket if one is running, and else by opening the store itself. It holds
// the routes of the HTTP API, and decides which process has a home. It prints nothing.
package control

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/metrics"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/internal/feeds/mirror"
	"github.com/passby-net/passby/messages"
)

// A Node is what commands may ask of a node. The methods are those of
// actors.Node and mirror.Mirror. Paths on the disk must be absolute.
type Node interface {
	Status(ctx context.Context) (actors.Status, error)
	Ping(ctx context.Context) ([]actors.Neighbor, error)
	Events(ctx context.Context) <-chan actors.Event
	Encounters(ctx context.Context, limit int) ([]actors.Encounter, error)

	Channels(ctx context.Context) ([]actors.Channel, error)
	Nearby(ctx context.Context) ([]actors.Listing, error)
	Resolve(ctx context.Context, name string) (actors.Listing, error)
	Files(ctx context.Context, channel string) ([]actors.File, error)
	// Copy writes a file to w, as far as it is verified.
	Copy(ctx context.Context, w io.Writer, channel, path string) (Versions, error)
	Verify(ctx context.Context) (actors.Verified, error)

	Publish(ctx context.Context, channel, path string, o actors.PublishOptions) (actors.Published, error)
	OnlyFrom(ctx context.Context, channel, path string) (bool, error)
	// Edit changes a part of a channel's description.
	Edit(ctx context.Context, channel string, c about.Change) (messages.Ticket, error)
	Unwatch(ctx context.Context, channel string) error
	Subscribe(ctx context.Context, ticket messages.Ticket, o actors.SubscribeOptions) error
	Collect(ctx context.Context, name string, o actors.SubscribeOptions) error
	Unsubscribe(ctx context.Context, channel string) error

	// Download runs a cooperative download to its end.
	Download(ctx context.Context, o actors.FetchOptions, progress func(actors.Fetched)) (actors.Fetched, error)

	Feeds(ctx context.Context) ([]mirror.Feed, error)
	AddFeed(ctx context.Context, s mirror.Source, progress mirror.Progress) (mirror.Refreshed, error)
	RefreshFeed(ctx context.Context, channel string, progress mirror.Progress) (mirror.Refreshed, error)
	RemoveFeed(ctx context.Context, channel string) error

	Authorities(ctx context.Context) ([]actors.Authority, error)
	Trust(ctx context.Context, authority messages.PublicKey) error
	Distrust(ctx context.Context, authority messages.PublicKey) error
	Certify(ctx context.Context, publisher messages.PublicKey, name string, validFor time.Duration) error
	Revoke(ctx context.Context, publisher string) error
	ExportTrust(ctx context.Context) ([]byte, error)
	ImportTrust(ctx context.Context, text []byte) (int, error)

	// Close stops the node if it is in this process, and otherwise closes only the connection.
	Close() error
}

// A Local is a Node in this process.
type Local struct {
	*actors.Node
	*mirror.Mirror
	Dir     string // its home
	Config  config.Config
	Metrics metrics.Metrics // zero unless it is on the air
	editor  *about.Editor
	release func() error // gives up the home
	server  *server      // nil unless it is on the air
}

// Close stops the node and gives up its home.
func (l *Local) Close() error {
	// In this order, new commands wait for the store, and commands under way are told why they end.
	l.server.stopListening()
	l.Mirror.Close()
	err := l.Node.Close()
	l.server.close()
	return errors.Join(err, l.release())
}
