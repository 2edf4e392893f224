package publish

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"sync"

	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// uselessSources remembers the files that were found not to have a content, so
// that they are not read again until they change. It is safe for concurrent use.
type uselessSources struct {
	mu     sync.Mutex
	stamps recent.Map[messages.ContentTag, ondisk.Stamp]
}

func (u *uselessSources) has(content messages.ContentTag, stamp ondisk.Stamp) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.stamps.Get(content) == stamp
}

func (u *uselessSources) add(content messages.ContentTag, stamp ondisk.Stamp) {
	const remembered = 4096
	u.mu.Lock()
	defer u.mu.Unlock()
	u.stamps.Put(content, stamp, remembered)
}

// Heal stores a published file again from its source, if the store does not have
// it whole and the source still has the signed bytes. It signs nothing, and
// reports whether the file needs nothing more.
func (p *Publisher) Heal(ctx context.Context, channel messages.ChannelTag, id messages.FileID) (bool, error) {
	held, err := heldFile(p.store, channel, id)
	if err != nil || held.Latest == nil || held.Latest.Deleted || held.Complete() {
		return err == nil, err
	}
	all, err := p.sources.of(channel)
	if err != nil {
		return false, err
	}
	for _, from := range all { // the hash decides, so any source will do
		if disk, info := from.find(held.Latest.Path); info != nil && info.Size() >= held.Latest.Content.Size {
			healed, err := p.healFrom(ctx, disk, held.Latest.Content)
			if _, isFiles := errors.AsType[fileError](err); healed || err != nil && !isFiles {
				return healed, err
			}
		}
	}
	return false, nil
}

func (p *Publisher) healFrom(ctx context.Context, path string, want messages.Content) (bool, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return false, unreadable(err)
	}
	f, err := openSnapshot(ctx, path, func(int) {})
	if err != nil {
		return false, err
	}
	defer f.close()
	stamp := ondisk.StampOf(f.info)
	if p.useless.has(want.Tag(), stamp) {
		return false, nil
	}
	f.size = want.Size // a log that has grown still begins with the version
	got, err := f.hash(want.ChunkSize)
	if err != nil {
		return false, err
	}
	if got != want {
		p.useless.add(want.Tag(), stamp)
		return false, nil
	}
	got, err = f.store(p, want.ChunkSize, messages.Content{})
	return err == nil && got == want, err
}

// Restore mends a channel whose seal does not match its certificates, as after a
// rebuild that lost some. It publishes again the files that have not changed since
// the user last published them, and no others. like gives the ticket and what to leave out.
// The paths in watched are left to their watches.
func (p *Publisher) Restore(ctx context.Context, like Publication, watched []string) error {
	channel := like.Ticket.Channel().Tag()
	sum, _, err := p.signer.look(channel)
	if err != nil || sum.isSealed() {
		return err
	}
	all, err := p.sources.of(channel)
	if err != nil {
		return err
	}
	p.troubles.setUnsealed(channel, len(watched) == 0)
	if slices.ContainsFunc(all, func(s source) bool { return s.Unfinished }) { // the user may have meant to stop it
		return nil
	}
	for _, from := range all {
		what := like
		what.Path, what.ChunkSize, what.Details = string(from.Path), from.ChunkSize, from.Details
		if _, info := from.find("."); info == nil || from.PublishedAt.IsZero() || slices.Contains(watched, what.Path) {
			continue
		}
		r := p.newRun(what)
		r.unchangedSince = from.PublishedAt
		if err := r.do(ctx, func(*source) {}); err != nil {
			return err
		}
	}
	return nil
}
