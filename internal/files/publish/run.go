package publish

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A Publication says what to sign, and into which channel.
type Publication struct {
	Ticket messages.Ticket
	// Path is the absolute path of a file or a folder, or of a link to one.
	Path string
	// ChunkSize 0 keeps that of a file's previous version, so that unchanged
	// chunks are not sent again, and otherwise picks one by the file's size.
	ChunkSize int
	// Details go into every certificate. Nil keeps those of the previous version.
	Details map[string]string
	// Skip lists absolute folders never to enter, such as the node's home.
	Skip []string
	// IsExport, if not nil, reports whether passby itself has put a regular file
	// there. Such a file is left out, or folders that overlap would breed copies.
	IsExport func(path string, info fs.FileInfo) bool
	// AllowEmpty lets a missing or empty Path delete all that it had published.
	AllowEmpty bool
	// Progress, if not nil, gets the files looked at and the bytes read so far.
	Progress func(files int, bytes int64)
	// WatchFollows says that a watch will try again the files that a limit leaves out.
	// They are then only among the report's Failed, and no error.
	WatchFollows bool
}

// A Report says what one run did. All that it counts is durable.
type Report struct {
	Added, Changed, Deleted, Unchanged int
	// Bytes is the size of the added and changed files.
	Bytes int64
	// Skipped lists what is never published, and Failed what could not be.
	Skipped, Failed []Problem
	// Busy counts the files that a watch has left for later, since they are being written.
	Busy int
}

// A Problem names a file or folder, relative to the published path. A name
// that is not UTF-8 is given as a quoted Go string.
type Problem struct{ Path, Reason string }

func problem(name, reason string) Problem {
	if !utf8.ValidString(name) {
		name = strconv.Quote(name)
	}
	return Problem{name, reason}
}

// A run is one pass over a published path.
type run struct {
	Publication
	publisher *Publisher
	channel   messages.ChannelTag
	// watch is set if the run is a watch's, and unchangedSince if it only
	// restores what the user had published by that time.
	watch          *Watch
	unchangedSince time.Time

	tags      []notes.PathTag // of Path; the first goes into notes
	elsewhere bool            // the channel has a main folder, and Path is not it
	walker    walker
	outbox    outbox
	report    Report
	failures  []failure
	heldUp    error // the first limit that left a file out
	bytesRead int64
}

// Publish signs the files at what.Path that are new or changed, then tombstones
// for those that went, then the seal. Its report is true even along with an error.
func (p *Publisher) Publish(ctx context.Context, what Publication) (Report, error) {
	if err := what.check(); err != nil {
		return Report{}, err
	}
	r, start := p.newRun(what), p.now()
	err := r.do(ctx, func(s *source) { s.Unfinished = true })
	_, endErr := p.sources.update(r.channel, r.Path, func(s *source) {
		s.Unfinished = false
		if err == nil {
			s.PublishedAt, s.ChunkSize, s.Details = start, what.ChunkSize, what.Details
		}
	})
	// A caller that gets an error stops, so a file that does not fit would keep the others from being served.
	othersFit := errors.Is(r.heldUp, storage.ErrFull) && r.report.Added+r.report.Changed+r.report.Unchanged > 0
	if !what.WatchFollows && !othersFit {
		err = cmp.Or(err, r.heldUp)
	}
	return r.report, cmp.Or(err, endErr)
}

func (what Publication) check() error {
	if !filepath.IsAbs(what.Path) {
		return fmt.Errorf("cannot publish %q: the path is not absolute", what.Path)
	}
	// A trial tells a fault of the whole publication from that of one file.
	trial := messages.Certificate{
		Path: "trial", Version: 1, Details: what.Details,
		Content: messages.Content{Size: 1, ChunkSize: cmp.Or(what.ChunkSize, defaultChunkSize)},
	}
	return trial.Sign(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), what.Ticket.Name)
}

func (p *Publisher) newRun(what Publication) *run {
	what.Path = filepath.Clean(what.Path)
	r := &run{Publication: what, publisher: p, channel: what.Ticket.Channel().Tag()}
	r.walker = newWalker(r)
	r.outbox = outbox{run: r, commitAt: p.now().Add(commitDelay)}
	return r
}

// do makes the pass, and seals what it did, even in part. begin changes the record of the source.
func (r *run) do(ctx context.Context, begin func(*source)) error {
	err := r.begin(begin)
	if err == nil {
		err = r.finish(ctx, r.walker.all(ctx))
	}
	if ctx.Err() == nil && r.unchangedSince.IsZero() {
		r.keepTrouble(err)
	}
	return err
}

func (r *run) begin(change func(*source)) error {
	r.tags = []notes.PathTag{notes.TagOf(r.Path)}
	sum, commits, err := r.publisher.signer.look(r.channel)
	if err != nil {
		return err
	}
	r.outbox.paths, r.outbox.commits = sum.paths, commits
	all, err := r.publisher.sources.update(r.channel, r.Path, change)
	if err != nil {
		return err
	}
	r.tags = tagsOf(all, r.Path)
	main, hasMain := mainSource(all)
	r.elsewhere = hasMain && main.tag() != r.tags[0]
	return nil
}

// finish proposes the tombstones and commits. It does again what another version,
// signed meanwhile, has made stale. err is that of the walk.
func (r *run) finish(ctx context.Context, err error) error {
	sweep := r.walker.mayHaveLost()
	for try := 1; ; try++ {
		err = cmp.Or(err, r.outbox.err)
		if err == nil && sweep {
			err = r.deleteGone(ctx)
		}
		err = cmp.Or(err, r.outbox.err, r.outbox.commit(sealed))
		stale := r.outbox.stale
		r.outbox.stale, sweep = nil, false
		for _, d := range stale {
			switch {
			case err != nil || try == readTries:
				r.failAttempt(d.entry, d.err.Error(), attempt{messages.FileIDOf(r.channel, d.cert.Path), d.base.Version})
			case d.cert.Deleted:
				sweep = true
			default:
				err = r.walker.revisit(ctx, d.entry)
			}
		}
		if len(stale) == 0 || try == readTries {
			return err
		}
	}
}

func (r *run) keepTrouble(err error) {
	named := min(len(r.failures), mostNamed)
	t := trouble{Channel: r.channel, Path: r.Path, Files: r.failures[:named:named], More: len(r.report.Failed) - named}
	if r.watch != nil && err != nil {
		t.Paused = err.Error()
	}
	r.publisher.troubles.set(r.tags[0], t)
}

func (r *run) progress() {
	if r.publisher.now().After(r.outbox.commitAt) {
		r.outbox.commitMeanwhile()
	}
	if r.Progress != nil {
		r.Progress(len(r.walker.seen), r.bytesRead)
	}
}

func (r *run) fail(e entry, reason string) { r.failAttempt(e, reason, attempt{}) }

func (r *run) failAttempt(e entry, reason string, tried attempt) {
	p := problem(e.name, reason)
	r.report.Failed = append(r.report.Failed, p)
	if len(r.failures) < mostNamed {
		r.failures = append(r.failures, failure{p, []byte(e.disk), tried})
	}
}

// holdUp is fail for a file that a limit leaves out. The run goes on, and ends with the first such error.
func (r *run) holdUp(e entry, err error) {
	r.fail(e, err.Error())
	if r.heldUp == nil {
		r.heldUp = fmt.Errorf("cannot publish %s: %w", e.disk, err)
	}
}

func (r *run) skip(e entry, reason string) {
	r.report.Skipped = append(r.report.Skipped, problem(e.name, reason))
}

// isStale reports whether a proposal was refused for a reason that reading its file again can cure.
func isStale(err error) bool { return errors.Is(err, errSuperseded) || errors.Is(err, errNotStored) }
