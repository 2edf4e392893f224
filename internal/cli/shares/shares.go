// Package shares picks the channel for `passby share`. A ticket opens all that its
// channel ever holds, so each shared path gets a channel of its own, and the same one
// each time.
package shares

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/files/keys"
	"github.com/passby-net/passby/messages"
)

// A Request is what the user has asked to share.
type Request struct {
	Path    string // absolute
	Channel string // empty to have one chosen
	Listed  *bool  // nil if the user has not said
}

// A Share says how to publish a Request.
type Share struct {
	Channel string
	// Path is the request's, spelled as when the channel was first fed from it. Under
	// another spelling, publishing would not delete the files that have gone.
	Path string
	// Unlisted is nil to leave the channel as it is.
	Unlisted *bool
	// Before is the channel as it was, or zero if it is new.
	Before actors.Channel
	// Mixed is true if the user has named a channel that is also fed from elsewhere.
	Mixed bool
}

// Choose picks the channel for a request, and notes it in the home, so that no other share takes it.
func Choose(ctx context.Context, node control.Node, home string, r Request) (s Share, err error) {
	c := &chooser{node: node, path: r.Path}
	if c.target, err = filepath.EvalSymlinks(r.Path); err != nil {
		return s, err
	}
	if c.ledger, err = openLedger(ctx, home); err != nil {
		return s, err
	}
	defer func() { err = errors.Join(err, c.ledger.close()) }()
	if err := c.survey(ctx, home); err != nil {
		return s, err
	}
	if r.Channel == "" {
		s, err = c.byPath(ctx)
	} else {
		s, err = c.byName(ctx, r.Channel)
	}
	if err != nil {
		return s, err
	}
	entry, noted := c.ledger.entries[s.Channel]
	if !noted && !s.Mixed {
		entry = ledgerEntry{Path: []byte(s.Path), Target: []byte(c.target), Named: r.Channel != ""}
	}
	before, exists := c.channels[s.Channel]
	listed := r.Listed != nil && *r.Listed
	// A share takes back the listing that an earlier share made, but not one made by other means.
	if r.Listed != nil || !exists || entry.Listed {
		s.Unlisted = new(!listed)
	}
	s.Before, entry.Listed = before, listed
	c.ledger.entries[s.Channel] = entry
	return s, c.ledger.save()
}

// A chooser knows which channels are taken, and by what.
type chooser struct {
	node         control.Node
	path, target string // as given, and with its links resolved
	ledger       *ledger
	channels     map[string]actors.Channel // of the home's key, by name
	mirrored     map[string]bool
}

func (c *chooser) survey(ctx context.Context, home string) error {
	key, err := keys.Load(home)
	if err != nil {
		return err
	}
	channels, err := c.node.Channels(ctx)
	if err != nil {
		return err
	}
	c.channels, c.mirrored = map[string]actors.Channel{}, map[string]bool{}
	for _, ch := range channels {
		if ch.Ticket.Publisher == messages.PublicKeyOf(key) {
			c.channels[ch.Ticket.Name] = ch
		}
	}
	feeds, _ := c.node.Feeds(ctx) // a damaged feed must not stop a share, and it publishes nothing more
	for _, f := range feeds {
		c.mirrored[f.Channel] = true
	}
	return nil
}

func (c *chooser) byName(ctx context.Context, channel string) (Share, error) {
	if !c.taken(channel) {
		return Share{Channel: channel, Path: c.path}, nil
	}
	source, err := c.soleSource(ctx, channel)
	if source == "" {
		return Share{Channel: channel, Path: c.spellings(channel)[0], Mixed: true}, err
	}
	return Share{Channel: channel, Path: source}, nil
}

// byPath prefers a channel that the path has already, and else takes the first free name.
func (c *chooser) byPath(ctx context.Context) (Share, error) {
	names := []string{Name(c.path, 1), Name(c.target, 1)}
	for _, name := range slices.Sorted(maps.Keys(c.ledger.entries)) {
		if entry := c.ledger.entries[name]; !entry.Named && string(entry.Target) == c.target {
			names = append(names, name)
		}
	}
	for _, name := range names {
		if source, err := c.soleSource(ctx, name); source != "" || err != nil {
			return Share{Channel: name, Path: source}, err
		}
	}
	number := 1
	for c.taken(Name(c.path, number)) {
		number++
	}
	return Share{Channel: Name(c.path, number), Path: c.path}, nil
}

func (c *chooser) taken(channel string) bool {
	_, exists := c.channels[channel]
	_, noted := c.ledger.entries[channel]
	return exists || noted || c.mirrored[channel] || isReserved(channel)
}

// soleSource returns the spelling of the path that alone has fed a channel, or "" if there is none.
func (c *chooser) soleSource(ctx context.Context, channel string) (string, error) {
	entry, noted := c.ledger.entries[channel]
	ch := c.channels[channel]
	switch {
	case c.mirrored[channel], len(entry.Target) > 0 && string(entry.Target) != c.target:
		return "", nil
	case (!noted || len(entry.Target) == 0) && ch.Files == 0 && len(ch.Watching) == 0:
		return "", nil // nothing shows what it was made for, and its ticket may have been given out
	}
	for _, path := range c.spellings(channel) {
		if only, err := c.node.OnlyFrom(ctx, channel, path); err != nil {
			return "", err
		} else if only {
			return path, nil
		}
	}
	return "", nil
}

// spellings returns the known ways to write the path, first the one that a channel was shared by.
func (c *chooser) spellings(channel string) []string {
	paths := append([]string{string(c.ledger.entries[channel].Path)}, c.channels[channel].Watching...)
	paths = slices.DeleteFunc(paths, func(path string) bool {
		target, err := filepath.EvalSymlinks(path)
		return err != nil || target != c.target
	})
	return slices.Compact(append(paths, c.path, c.target))
}

// Others returns the paths of the files in a share's channel that are not at the shared path.
func Others(ctx context.Context, node control.Node, s Share) ([]string, error) {
	if s.Before.Files == 0 {
		return nil, nil
	}
	files, err := node.Files(ctx, s.Before.Ticket.String())
	var others []string
	for _, f := range files {
		place := filepath.Join(s.Path, filepath.FromSlash(f.Path))
		if _, missing := os.Lstat(place); missing != nil && f.Path != filepath.Base(s.Path) {
			others = append(others, f.Path)
		}
	}
	return others, err
}
