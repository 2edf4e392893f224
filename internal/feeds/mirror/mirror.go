// Package mirror keeps channels in step with podcast feeds on the Internet. It uses
// a node as any program may, writes only to its own folder, and prints nothing.
package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/messages"
)

const (
	// DefaultEpisodes keeps a long list of feeds within a few gigabytes.
	DefaultEpisodes = 5
	// All is the number of episodes that means no limit.
	All = -1
)

// A Mirror is one home's feeds. Its methods are safe for concurrent use.
type Mirror struct {
	node     *actors.Node
	editor   *about.Editor
	dir      string
	interval time.Duration
	internet *httpclient.Client

	mu     sync.Mutex
	feeds  map[string]Feed // by channel, with those that were removed
	locks  map[string]*feedLock
	closed bool
}

// New returns the Mirror whose records are in dir, which no other Mirror may be using. It publishes
// with the editor's node.
func New(editor *about.Editor, dir string, interval time.Duration) *Mirror {
	return &Mirror{
		node: editor.Node, editor: editor, dir: dir, interval: interval, internet: httpclient.New(httpclient.IsPrivate, http.ProxyFromEnvironment),
		feeds: map[string]Feed{}, locks: map[string]*feedLock{},
	}
}

// A Source is a feed to mirror. What it leaves out stays as it was.
type Source struct {
	URL      string `json:"url"`
	Channel  string `json:"channel,omitempty"`  // by default, named after the feed's title
	Episodes int    `json:"episodes,omitempty"` // how many of the newest, or All
	Unlisted *bool  `json:"unlisted,omitempty"`
}

// Progress is told the enclosures finished and the bytes downloaded so far. It may be nil.
type Progress func(files int, bytes int64)

// Refreshed is what one refresh did.
type Refreshed struct {
	Feed
	Fetched int              `json:"fetched"` // enclosures
	Deleted int              `json:"deleted"`
	Bytes   int64            `json:"bytes"`
	Bare    int              `json:"items_without_enclosure"`
	Failed  []actors.Problem `json:"failed"` // enclosures; the rest were fetched
}

// AddFeed mirrors a feed from now on, and returns after its first refresh. If the
// feed cannot be read, nothing changes.
func (m *Mirror) AddFeed(ctx context.Context, s Source, progress Progress) (Refreshed, error) {
	if err := CheckURL(s.URL); err != nil {
		return Refreshed{}, err
	}
	if s.Episodes < All {
		return Refreshed{}, fmt.Errorf("%d is not a number of episodes", s.Episodes)
	}
	if s.Channel != "" {
		if err := messages.CheckChannelName(s.Channel); err != nil {
			return Refreshed{}, err
		}
	}
	from := origin{URL: s.URL}
	parsed, err := fetchFeed(ctx, m.internet, &from)
	if httpclient.Unreachable(err) {
		err = fmt.Errorf("%w; check the address, and that this machine is online", err)
	}
	if err != nil {
		return Refreshed{}, err
	}
	channels, err := m.node.Channels(ctx)
	if err != nil {
		return Refreshed{}, err
	}
	_ = m.load() // another feed's damaged record does not matter here, and damage to this feed's is reported below
	channel, t, err := m.lock(ctx, func() string { return cmp.Or(s.Channel, m.channelFor(s.URL, parsed.Title, channels)) }, false)
	if err != nil {
		return Refreshed{}, err
	}
	defer t.end()
	r, err := readRecord(m.recordPath(channel))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		r = &record{Format: format, Channel: channel}
	case err != nil:
		return Refreshed{}, err
	case r.URL != "" && r.URL != s.URL:
		return Refreshed{}, fmt.Errorf("%q mirrors another feed; choose another --channel, or if the feed has moved, first run `passby feed remove` on it", channel)
	}
	r.origin, r.Limit = from, cmp.Or(s.Episodes, r.Limit, DefaultEpisodes)
	return (&refresh{mirror: m, record: r, unlisted: s.Unlisted, progress: progress}).run(t.ctx, parsed)
}

// channelFor returns the channel that mirrors a feed or once mirrored it, or else a name that is free.
func (m *Mirror) channelFor(address, title string, channels []actors.Channel) string {
	var found []string
	for _, f := range m.feeds {
		if f.address == address || f.removed == digest(address) {
			found = append(found, f.Channel)
		}
	}
	if found != nil {
		return slices.Min(found)
	}
	return unique(cmp.Or(slug(title), "feed"), "", func(name string) bool {
		_, known := m.feeds[name]
		return known || m.locks[name] != nil || slices.ContainsFunc(channels, func(ch actors.Channel) bool { return ch.Name == name })
	})
}

// RefreshFeed refreshes a channel's feed now, whatever its back-off.
func (m *Mirror) RefreshFeed(ctx context.Context, channel string, progress Progress) (Refreshed, error) {
	t, r, err := m.open(ctx, channel, false)
	if err != nil {
		return Refreshed{}, err
	}
	defer t.end()
	return (&refresh{mirror: m, record: r, progress: progress}).run(t.ctx, nil)
}

// RemoveFeed stops mirroring, and forgets every URL. The channel stays, and so does
// the list of its episodes, so that adding the feed again duplicates none.
func (m *Mirror) RemoveFeed(ctx context.Context, channel string) error {
	t, r, err := m.open(ctx, channel, true)
	if err != nil {
		return err
	}
	defer t.end()
	r.origin, r.retry = origin{Removed: digest(r.URL)}, retry{}
	for _, e := range r.Episodes {
		e.Gone = true
		for _, file := range e.Enclosures {
			file.URL, file.retry = "", retry{}
		}
	}
	return errors.Join(m.save(r), os.RemoveAll(m.partialDir(channel)))
}

// open locks a feed that is mirrored, and reads its record.
func (m *Mirror) open(ctx context.Context, channel string, removing bool) (*feedLock, *record, error) {
	_, t, err := m.lock(ctx, func() string { return channel }, removing)
	if err != nil {
		return nil, nil, err
	}
	r, err := readRecord(m.recordPath(channel))
	if errors.Is(err, fs.ErrNotExist) || err == nil && r.URL == "" {
		err = fmt.Errorf("a feed for channel %q: %w; `passby feed list` shows those mirrored here", channel, actors.ErrNotFound)
	}
	if err != nil {
		t.end()
		return nil, nil, err
	}
	return t, r, nil
}
