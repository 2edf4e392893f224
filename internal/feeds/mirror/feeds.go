package mirror

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// A Feed is one that is mirrored.
type Feed struct {
	Channel   string          `json:"channel"`
	Ticket    messages.Ticket `json:"ticket,omitzero"`
	URL       string          `json:"url"` // without its password
	Title     string          `json:"title"`
	Limit     int             `json:"limit"`    // of episodes, or All
	Episodes  int             `json:"episodes"` // in the channel
	Missing   int             `json:"missing"`  // enclosures that failed, and will be tried again
	Refreshed time.Time       `json:"refreshed,omitzero"`
	Next      time.Time       `json:"next,omitzero"` // zero means at once
	Failures  int             `json:"failures"`      // of the feed itself, in a row
	Trouble   string          `json:"trouble,omitempty"`

	address, removed string // origin.URL and origin.Removed
}

func (r *record) summary() Feed {
	f := Feed{
		Channel: r.Channel, Ticket: r.Ticket, Title: r.About.Title, Limit: r.Limit,
		Refreshed: r.Refreshed, Next: r.Next, Failures: r.Failures, Trouble: r.Trouble, address: r.URL, removed: r.Removed,
	}
	if u, err := url.Parse(r.URL); err == nil {
		f.URL = u.Redacted()
	}
	for _, e := range r.Episodes {
		if e.held() {
			f.Episodes++
		}
	}
	for _, file := range r.failing() {
		f.Missing, f.Trouble = f.Missing+1, cmp.Or(f.Trouble, file.Path+": "+file.Trouble)
		if r.Failures == 0 && file.Next.Before(f.Next) {
			f.Next = file.Next
		}
	}
	return f
}

// Feeds returns the mirrored feeds, by channel. With an error, it still returns those that it could read.
func (m *Mirror) Feeds(context.Context) ([]Feed, error) {
	err := m.load()
	m.mu.Lock()
	defer m.mu.Unlock()
	all := []Feed{}
	for _, f := range m.feeds {
		if f.URL != "" {
			all = append(all, f)
		}
	}
	slices.SortFunc(all, func(a, b Feed) int { return cmp.Compare(a.Channel, b.Channel) })
	return all, err
}

// load reads the records that it does not know yet. Only this Mirror writes them.
func (m *Mirror) load() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	entries, err := os.ReadDir(m.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	known := map[string]bool{}
	for channel := range m.feeds {
		known[m.recordPath(channel)] = true
	}
	for _, entry := range entries {
		if path := filepath.Join(m.dir, entry.Name()); filepath.Ext(path) == ".json" && !known[path] {
			r, readErr := readRecord(path)
			err = errors.Join(err, readErr)
			if readErr == nil && m.recordPath(r.Channel) == path {
				m.feeds[r.Channel] = r.summary()
			}
		}
	}
	return err
}

func (m *Mirror) save(r *record) error {
	err := writeJSON(m.recordPath(r.Channel), r)
	f := r.summary()
	if err != nil { // a full disk must not have the feed fetched without pause
		f.Next, f.Failures, f.Trouble = time.Now().Add(offlineBackOff), f.Failures+1, err.Error()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.feeds[r.Channel] = f
	return err
}
