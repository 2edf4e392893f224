package control

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/feeds/mirror"
	"github.com/passby-net/passby/messages"
)

// Status implements Node.
func (c *Client) Status(ctx context.Context) (actors.Status, error) {
	return get[actors.Status](ctx, c, "status")
}

// Ping implements Node.
func (c *Client) Ping(ctx context.Context) ([]actors.Neighbor, error) {
	return call[[]actors.Neighbor](ctx, c, http.MethodPost, "neighbors/ping", nothing{})
}

// Events implements Node. The channel is closed if the node stops or freezes, which Err tells apart.
func (c *Client) Events(ctx context.Context) <-chan actors.Event {
	events, listening := make(chan actors.Event, config.MaxEventBacklog), make(chan struct{}, 2)
	go func() {
		defer close(events)
		_ = request(ctx, c, http.MethodGet, "events", nothing{}, func(response *http.Response) error {
			listening <- struct{}{}
			for lines := json.NewDecoder(response.Body); ; {
				var e actors.Event
				if err := lines.Decode(&e); err != nil {
					return err
				}
				select {
				case events <- e:
				case <-ctx.Done():
					return ctx.Err()
				}
			}
		})
		listening <- struct{}{}
	}()
	<-listening
	return events
}

// Channels implements Node.
func (c *Client) Channels(ctx context.Context) ([]actors.Channel, error) {
	return get[[]actors.Channel](ctx, c, "channels")
}

// Nearby implements Node.
func (c *Client) Nearby(ctx context.Context) ([]actors.Listing, error) {
	return get[[]actors.Listing](ctx, c, "listings")
}

// Resolve implements Node.
func (c *Client) Resolve(ctx context.Context, name string) (actors.Listing, error) {
	return get[actors.Listing](ctx, c, "listings/resolve?name="+url.QueryEscape(name))
}

// Files implements Node.
func (c *Client) Files(ctx context.Context, channel string) ([]actors.File, error) {
	return get[[]actors.File](ctx, c, "files?channel="+url.QueryEscape(channel))
}

// Verify implements Node.
func (c *Client) Verify(ctx context.Context) (actors.Verified, error) {
	return call[actors.Verified](ctx, c, http.MethodPost, "files/verify", nothing{})
}

// Publish implements Node. With an error, it returns no counts.
func (c *Client) Publish(ctx context.Context, channel, path string, o actors.PublishOptions) (actors.Published, error) {
	return postWithProgress[actors.Published](ctx, c, "channels/publish"+fileQuery(channel, path), o, o.Progress)
}

// OnlyFrom implements Node.
func (c *Client) OnlyFrom(ctx context.Context, channel, path string) (bool, error) {
	out, err := get[sourceAnswer](ctx, c, "channels/source"+fileQuery(channel, path))
	return out.Only, err
}

// Unwatch implements Node.
func (c *Client) Unwatch(ctx context.Context, channel string) error {
	return post(ctx, c, "channels/unwatch", channelRequest{composed(channel)})
}

// Subscribe implements Node.
func (c *Client) Subscribe(ctx context.Context, ticket messages.Ticket, o actors.SubscribeOptions) error {
	return post(ctx, c, "channels/subscribe", subscribeRequest{ticket, o})
}

// Collect implements Node.
func (c *Client) Collect(ctx context.Context, name string, o actors.SubscribeOptions) error {
	return post(ctx, c, "channels/collect", collectRequest{composed(name), o})
}

// Unsubscribe implements Node.
func (c *Client) Unsubscribe(ctx context.Context, channel string) error {
	return post(ctx, c, "channels/unsubscribe", channelRequest{composed(channel)})
}

// Feeds implements Node.
func (c *Client) Feeds(ctx context.Context) ([]mirror.Feed, error) {
	return get[[]mirror.Feed](ctx, c, "feeds")
}

// AddFeed implements Node.
func (c *Client) AddFeed(ctx context.Context, s mirror.Source, progress mirror.Progress) (mirror.Refreshed, error) {
	return postWithProgress[mirror.Refreshed](ctx, c, "feeds/add", s, progress)
}

// RefreshFeed implements Node.
func (c *Client) RefreshFeed(ctx context.Context, channel string, progress mirror.Progress) (mirror.Refreshed, error) {
	return postWithProgress[mirror.Refreshed](ctx, c, "feeds/refresh", channelRequest{composed(channel)}, progress)
}

// RemoveFeed implements Node.
func (c *Client) RemoveFeed(ctx context.Context, channel string) error {
	return post(ctx, c, "feeds/remove", channelRequest{composed(channel)})
}

// Authorities implements Node.
func (c *Client) Authorities(ctx context.Context) ([]actors.Authority, error) {
	return get[[]actors.Authority](ctx, c, "trust")
}

// Trust implements Node.
func (c *Client) Trust(ctx context.Context, authority messages.PublicKey) error {
	return post(ctx, c, "trust/add", authorityRequest{authority})
}

// Distrust implements Node.
func (c *Client) Distrust(ctx context.Context, authority messages.PublicKey) error {
	return post(ctx, c, "trust/remove", authorityRequest{authority})
}

// Certify implements Node.
func (c *Client) Certify(ctx context.Context, publisher messages.PublicKey, name string, validFor time.Duration) error {
	return post(ctx, c, "trust/certify", certifyRequest{publisher, name, validFor.Seconds()})
}

// Revoke implements Node.
func (c *Client) Revoke(ctx context.Context, publisher string) error {
	return post(ctx, c, "trust/revoke", revokeRequest{publisher})
}

// ExportTrust implements Node.
func (c *Client) ExportTrust(ctx context.Context) (text []byte, err error) {
	err = request(ctx, c, http.MethodGet, "trust/export", nothing{}, func(response *http.Response) error {
		text, err = io.ReadAll(bodyReader{response.Body})
		return err
	})
	return text, err
}

// ImportTrust implements Node.
func (c *Client) ImportTrust(ctx context.Context, text []byte) (int, error) {
	out, err := call[importAnswer](ctx, c, http.MethodPost, "trust/import", verbatim(text))
	return out.Imported, err
}
