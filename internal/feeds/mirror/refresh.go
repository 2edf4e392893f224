package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/internal/feeds/feed"
	"github.com/passby-net/passby/internal/feeds/podcast"
	"github.com/passby-net/passby/messages"
)

// A refresh brings one channel in line with its feed. Its caller holds the feed's lock.
type refresh struct {
	mirror *Mirror
	*record
	honorBackOff bool  // leave out the enclosures that failed, until their retry is due
	unlisted     *bool // nil leaves the channel as it is
	progress     Progress
	result       Refreshed
	files        map[string]actors.File // the channel's, by path
}

// run refreshes the channel, and saves the record even after a failure. parsed is the feed, if it was just fetched.
func (r *refresh) run(ctx context.Context, parsed *feed.Feed) (Refreshed, error) {
	r.result.Failed = []actors.Problem{}
	var err error
	if parsed == nil {
		parsed, err = fetchFeed(ctx, r.mirror.internet, &r.origin)
	}
	if err == nil {
		err = r.apply(ctx, parsed)
	}
	switch now := time.Now(); {
	case err == nil:
		r.Refreshed, r.retry = now, retry{Next: now.Add(r.mirror.interval)}
	case r.Ticket.Name == "": // the channel could not be made, so the feed is not added
		return Refreshed{}, err
	case ctx.Err() != nil:
		err, r.Next = context.Cause(ctx), time.Time{} // the next node to start resumes the refresh at once
	default:
		r.fail(err, now, r.mirror.interval)
	}
	err = errors.Join(err, r.mirror.save(r.record))
	r.result.Feed = r.summary()
	return r.result, err
}

func (r *refresh) apply(ctx context.Context, parsed *feed.Feed) error {
	stated := r.About
	if parsed != nil {
		r.merge(parsed.Items, time.Now())
		stated, r.result.Bare = actors.About{Title: parsed.Title, Description: parsed.Description, Link: parsed.Link}, parsed.Bare
	}
	if err := r.describe(ctx, stated); err != nil {
		r.ETag, r.LastModified = "", "" // or a conditional request would not bring the description again
		return err
	}
	wanted, err := r.plan(ctx)
	if err != nil {
		return err
	}
	for _, e := range wanted {
		for _, file := range e.Enclosures {
			if err := r.publishEnclosure(ctx, e, file); err != nil {
				return err
			}
		}
	}
	return errors.Join(r.prune(ctx), r.sweep())
}

// describe signs those parts of the feed's own description that have changed. The user's
// words for the other parts stay.
func (r *refresh) describe(ctx context.Context, stated actors.About) error {
	change := about.Difference(r.About, stated)
	change.Unlisted = r.unlisted
	channels, err := r.mirror.node.Channels(ctx)
	if err != nil {
		return err
	}
	key, err := r.mirror.node.PublicKey()
	if err != nil {
		return err
	}
	own := messages.Ticket{Publisher: key, Name: r.Channel}
	at := slices.IndexFunc(channels, func(ch actors.Channel) bool { return ch.Own && ch.Ticket == own })
	switch {
	case at < 0:
		change.Title, change.Description, change.Link = &stated.Title, &stated.Description, &stated.Link
	case change == about.Change{}:
		r.Ticket = own
		return nil
	}
	ticket, err := r.mirror.editor.Edit(ctx, r.Channel, change)
	if err == nil {
		r.Ticket, r.About = ticket, stated
	}
	return err
}

// plan names the wanted files, and saves the names before any is published, so
// that a crash cannot leave a file in the channel that no episode claims.
func (r *refresh) plan(ctx context.Context) ([]*episode, error) {
	files, err := r.mirror.node.Files(ctx, r.Ticket.String())
	if err != nil {
		return nil, err
	}
	r.files = map[string]actors.File{}
	taken := map[string]bool{}
	for _, f := range files {
		r.files[f.Path], taken[strings.ToLower(f.Path)] = f, true
	}
	for _, e := range r.Episodes {
		for _, file := range e.Enclosures {
			taken[file.Path] = true
			if _, there := r.files[file.Path]; !there {
				file.Source = ""
			} else if file.Source == "" {
				file.Source = sourceOf(file.URL)
			}
		}
	}
	wanted, _ := r.split()
	isWanted := map[*episode]bool{}
	for _, e := range wanted {
		isWanted[e] = true
		for _, file := range e.Enclosures {
			if file.Path == "" {
				file.Path = pathOf(e, file, func(name string) bool { return taken[name] })
				taken[file.Path] = true
			}
		}
	}
	for _, e := range r.Episodes {
		if !isWanted[e] {
			e.Description = ""
		}
	}
	r.Next = time.Time{}
	return wanted, r.mirror.save(r.record)
}

// sourceOf returns a digest that changes when a publisher replaces a file, but not when the file's host or token changes.
func sourceOf(address string) string { return digest(fileName(address)) }

func detailsOf(e *episode, file *enclosure) actors.Details {
	return actors.Details{
		Episode: e.ID, Title: e.Title, Description: e.Description, Date: e.Date,
		MediaType: cmp.Or(file.MediaType, podcast.TypeOf(path.Ext(file.Path))),
	}
}

func signedAs(d actors.Details) string {
	return digest(fmt.Sprintf("%q %q %q", d.Title, d.Description, d.MediaType))
}

// publishEnclosure downloads and publishes an enclosure, unless the channel has it. A failed download is
// noted in the record. Only an error that would stop the other enclosures too is returned.
func (r *refresh) publishEnclosure(ctx context.Context, e *episode, file *enclosure) error {
	held := r.files[file.Path]
	if held.Complete && (file.URL == "" || file.Source == sourceOf(file.URL)) {
		file.retry = retry{}
		if file.Signed == signedAs(detailsOf(e, file)) {
			return nil
		}
		content, err := r.mirror.node.Open(ctx, r.Ticket.String(), file.Path)
		if err != nil {
			return err
		}
		return r.put(ctx, e, file, content, held.Size)
	}
	if file.URL == "" || r.honorBackOff && !file.due(time.Now(), r.mirror.interval) {
		return nil
	}
	if err := os.MkdirAll(r.mirror.partialDir(r.Channel), 0o700); err != nil {
		return err
	}
	part, err := os.OpenFile(filepath.Join(r.mirror.partialDir(r.Channel), digest(file.Path)), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	d := &download{
		internet: r.mirror.internet, public: r.Public, url: file.URL, file: part, gained: r.gained,
		isPage: strings.HasPrefix(file.MediaType, "text/") || strings.Contains(file.MediaType, "html"),
	}
	if err := d.run(ctx); err != nil {
		if ctx.Err() == nil {
			file.fail(err, time.Now(), r.mirror.interval)
			r.result.Failed = append(r.result.Failed, actors.Problem{Path: file.Path, Reason: file.Trouble})
		}
		return errors.Join(ctx.Err(), part.Close())
	}
	file.MediaType = cmp.Or(detailsOf(e, file).MediaType, d.mediaType)
	if err := errors.Join(r.put(ctx, e, file, io.NewSectionReader(part, 0, d.Have), d.Have), part.Close()); err != nil {
		return err
	}
	file.Source, file.retry = sourceOf(file.URL), retry{}
	r.result.Fetched++
	r.gained(0)
	return errors.Join(os.Remove(d.markPath()), os.Remove(part.Name()))
}

func (r *refresh) put(ctx context.Context, e *episode, file *enclosure, content io.Reader, size int64) error {
	details := detailsOf(e, file)
	_, err := r.mirror.node.Put(ctx, r.Channel, file.Path, content, size, details)
	if err == nil {
		file.Signed = signedAs(details)
	}
	return err
}

func (r *refresh) gained(bytes int64) {
	r.result.Bytes += bytes
	if r.progress != nil {
		r.progress(r.result.Fetched, r.result.Bytes)
	}
}

func (r *refresh) prune(ctx context.Context) error {
	_, surplus := r.split()
	for _, e := range surplus {
		for _, file := range e.Enclosures {
			if file.Source == "" {
				continue
			}
			if err := r.mirror.node.Delete(ctx, r.Channel, file.Path); err != nil && !errors.Is(err, actors.ErrNotFound) {
				return err
			}
			file.Source, file.Signed = "", ""
			r.result.Deleted++
		}
	}
	return nil
}

// sweep removes the partial downloads that nothing will resume.
func (r *refresh) sweep() (err error) {
	pending := map[string]bool{}
	for _, file := range r.failing() {
		pending[digest(file.Path)] = true
	}
	dir := r.mirror.partialDir(r.Channel)
	if len(pending) == 0 {
		return os.RemoveAll(dir)
	}
	entries, _ := os.ReadDir(dir) // there may be none
	for _, entry := range entries {
		if !pending[strings.TrimSuffix(entry.Name(), ".json")] {
			err = errors.Join(err, os.Remove(filepath.Join(dir, entry.Name())))
		}
	}
	return err
}

// failing returns the wanted enclosures whose last download failed.
func (r *record) failing() (files []*enclosure) {
	wanted, _ := r.split()
	for _, e := range wanted {
		for _, file := range e.Enclosures {
			if file.Failures > 0 {
				files = append(files, file)
			}
		}
	}
	return files
}
