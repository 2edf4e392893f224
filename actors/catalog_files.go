package actors

import (
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

type fileKey struct {
	channel messages.ChannelTag
	id      messages.FileID
}

// fileIndex keeps the index in step with the store's files, and tells those whom
// a change concerns: the intake, the exporters, the publisher and the user.
type fileIndex struct {
	*reporter
	store          *storage.Store
	errors         *storeErrors
	children       *children
	intake, writer *stage.Ref
	node           messages.SenderID

	channels catalog.Channels
	planner  *catalog.Planner
	index    *discover.Index

	// These are gathered while the catalog handles one message, and acted on afterward.
	wanted       wanted
	unwanted     unwanted
	trustChanged bool // a statement or a collection may change what is followed
	searchAgain  bool // neighbors' catalogs may hold more for this node than they did
}

func (x *fileIndex) reset() {
	clear(x.channels)
	x.index, x.wanted, x.unwanted = discover.NewIndex(), wanted{}, nil
}

func entryOf(f storage.File) discover.Entry {
	e := discover.Entry{Record: f.Latest.Record()}
	if f.Wanted && !f.Latest.Deleted {
		e.Content, e.Size, e.State = f.Latest.Content.Tag(), f.Latest.Content.Size, discover.Missing
		if f.Complete() {
			e.State = discover.Whole
		}
	}
	return e
}

// enter puts a file in the index, and tells nobody.
func (x *fileIndex) enter(f storage.File) {
	x.index.Put(f.Latest.Channel, entryOf(f))
	if f.Latest.Path == messages.SealPath {
		x.index.Touch(f.Latest.Channel, f.Latest.Modified)
	}
}

// scan puts a channel's files in the index, wanted or not as its subscription says.
func (x *fileIndex) scan(c *stage.Context, ch *catalog.Channel) error {
	exchanged := ch.Blocked == ""
	x.searchAgain = x.searchAgain || x.index.Has(ch.Tag) != exchanged
	x.planner.Changed(ch)
	ch.OverQuota, ch.CarryCost = 0, 0
	if exchanged {
		x.index.Add(ch.Tag)
	} else {
		x.index.Drop(ch.Tag)
	}
	for f, err := range x.store.Files(ch.Tag) {
		if err != nil {
			return err
		}
		if ch.Carried {
			ch.CarryCost += catalog.CarryCost(f.Latest)
		}
		want := x.planner.StillWants(ch, f.Latest, f.Wanted, f.Complete())
		if want == f.Wanted || f.Latest.Deleted {
			x.enter(f)
		} else if err := x.setWanted(c, fileKey{ch.Tag, f.Latest.File()}, want); err != nil {
			return err
		}
	}
	return nil
}

// drop forgets a channel whose files have left the store.
func (x *fileIndex) drop(ch *catalog.Channel) {
	x.index.Drop(ch.Tag)
	x.planner.Changed(ch)
	delete(x.channels, ch.Tag)
	x.searchAgain, x.trustChanged = true, true // the channel may have been an authority's, or a collection may now follow it
}

// setWanted marks a file as wanted or not. If its content's tag clashes with another's, it leaves the
// file as it is, so that the other files go on.
func (x *fileIndex) setWanted(c *stage.Context, file fileKey, wanted bool) error {
	change, err := x.store.SetWanted(file.channel, file.id, wanted)
	if errors.Is(err, storage.ErrClash) {
		x.errors.check(c.Now(), err)
		change.File, err = x.store.File(file.channel, file.id)
	}
	if err == nil {
		x.apply(c, change)
	}
	return err
}

// apply takes in what a write has changed in the store.
func (x *fileIndex) apply(c *stage.Context, change storage.Change) {
	if change.File.Latest != nil {
		x.update(c, change.File)
	}
	for _, tag := range change.Unwanted {
		x.wanted.wants = slices.DeleteFunc(x.wanted.wants, func(w rankedWant) bool { return w.Content.Tag() == tag })
	}
	x.unwanted = append(x.unwanted, change.Unwanted...)
	if change.Want == nil {
		return
	}
	if ch := x.channels[change.File.Latest.Channel]; ch != nil {
		x.wanted.wants = append(x.wanted.wants, x.wantOf(ch, change.File, change.Want.Begun))
	}
}

func (x *fileIndex) published(c *stage.Context, changes published) {
	for _, change := range changes {
		if change.File.Latest.Channel == directoryTag {
			x.enter(change.File)
			continue
		}
		x.apply(c, change)
		if change.File.Complete() {
			x.unwanted = append(x.unwanted, change.File.Latest.Content.Tag())
		}
	}
}

// update brings the index up to date with a file, and tells those who wait for it.
func (x *fileIndex) update(c *stage.Context, f storage.File) {
	e := entryOf(f)
	ch, old := x.channels[f.Latest.Channel], x.index.Get(f.Latest.Channel, e.File)
	if ch == nil || old == e || old.Compare(e.Record) > 0 {
		return
	}
	x.enter(f)
	if old.Record != e.Record {
		x.planner.Changed(ch)
	}
	switch {
	case ch.IsAuthority():
		x.trustChanged = true
		return
	case messages.Reserved(f.Latest.Path):
		return
	case e.State == discover.Missing:
		if ch.Own {
			x.children.tellPublisher(c, ownFileMissing{ch.Ticket, e.File})
		}
		if old.Record != e.Record || old.State == discover.Absent {
			x.events.emit(fileEvent(FileLearned, c.Now(), ch, f.Latest))
		}
		x.children.draft(f)
		if f.Readable == nil {
			return
		}
	case e.State == discover.Whole:
		x.log.Debug("a file is whole", "channel", ch.Label(), "path", f.Latest.Path)
		x.events.emit(fileEvent(FileWhole, c.Now(), ch, f.Latest))
	case f.Latest.Deleted && old.State != discover.Absent:
		x.events.emit(fileEvent(FileDeleted, c.Now(), ch, f.Latest))
	}
	x.children.export(fileKey{ch.Tag, e.File})
}

// readAgain updates a file from the store, since the news of it may be older than its latest version.
func (x *fileIndex) readAgain(c *stage.Context, file fileKey) (f storage.File, ok bool) {
	f, err := x.store.File(file.channel, file.id)
	if err == nil {
		x.update(c, f)
	} else if !errors.Is(err, storage.ErrNotFound) {
		x.errors.check(c.Now(), err)
	}
	return f, err == nil
}

// refresh reads every file again.
func (x *fileIndex) refresh(c *stage.Context) {
	for _, ch := range x.channels.Sorted() {
		for f, err := range x.store.Files(ch.Tag) {
			x.errors.check(c.Now(), err)
			if err == nil && ch.Blocked == "" {
				x.update(c, f)
			}
		}
	}
}

// wantOf returns what the intake is told of an unfinished file.
func (x *fileIndex) wantOf(ch *catalog.Channel, f storage.File, begun bool) rankedWant {
	latest := f.Latest
	w := rankedWant{
		Want: storage.Want{Content: latest.Content, Begun: begun}, rank: ch.Rank(latest, x.node), have: f.HaveBytes,
		file: catchup.File{Channel: ch.Tag, ID: latest.File(), Content: latest.Content, Newest: latest.Version},
	}
	if f.Readable != nil {
		w.file.Whole = f.Readable.Version
	}
	if f.Interim != nil {
		w.Content, w.have, w.file.Interim = f.Interim.Content, 0, f.Interim.Version
	}
	return w
}

// rerank gives the intake the ranks of a channel's unfinished files, and their
// versions. Without those it would never give up an interim version, so a failed read is tried again.
func (x *fileIndex) rerank(now time.Time, ch *catalog.Channel) {
	for e := range x.missing(ch) {
		f, err := x.store.File(ch.Tag, e.File)
		if !errors.Is(err, storage.ErrNotFound) {
			x.errors.check(now, err)
		}
		if err == nil && !f.Latest.Deleted {
			x.wanted.ranks = append(x.wanted.ranks, x.wantOf(ch, f, false))
		}
	}
}

// missing yields the files of a channel that are wanted, and not whole.
func (x *fileIndex) missing(ch *catalog.Channel) iter.Seq[discover.Entry] {
	return func(yield func(discover.Entry) bool) {
		for e := range x.index.Entries(ch.Tag) {
			if e.State == discover.Missing && !yield(e) {
				return
			}
		}
	}
}

// isSealed reports whether a channel's seal matches exactly the certificates that are here.
func (x *fileIndex) isSealed(tag messages.ChannelTag) bool {
	id := messages.FileIDOf(tag, messages.SealPath)
	f, err := x.store.File(tag, id)
	if err != nil {
		return false
	}
	vouched, ok := f.Latest.Seals()
	return ok && vouched == x.index.Digest(tag)-messages.Digest(x.index.Get(tag, id).Instance)
}

// reviewOwn tells the publisher actor of all that is amiss in this node's own channels.
func (x *fileIndex) reviewOwn(c *stage.Context) {
	if !x.children.onAir { // a node that only works on its store starts nothing unasked
		return
	}
	for _, ch := range x.channels.Where(func(ch *catalog.Channel) bool { return ch.Own && !ch.IsAuthority() }) {
		for e := range x.missing(ch) {
			x.children.tellPublisher(c, ownFileMissing{ch.Ticket, e.File})
		}
		if !x.isSealed(ch.Tag) {
			x.children.tellPublisher(c, ownChannelUnsealed{ch.Ticket, ch.Watched()})
		}
	}
}

func (x *fileIndex) tellIntake() {
	if x.unwanted != nil {
		x.intake.Send(x.unwanted)
		x.writer.Send(x.unwanted)
	}
	if len(x.wanted.wants)+len(x.wanted.ranks) > 0 {
		x.intake.Send(x.wanted)
	}
	x.wanted, x.unwanted = wanted{}, nil
}

func fileEvent(kind EventKind, now time.Time, ch *catalog.Channel, c *messages.Certificate) Event {
	return Event{Kind: kind, Time: now, Channel: ch.Label(), Ticket: ch.Ticket, Path: c.Path, Version: c.Version, Size: c.Content.Size}
}

func channelWarning(now time.Time, s *catalog.Subscription, detail string) Event {
	return Event{Time: now, Channel: s.Label(), Ticket: s.Ticket, Detail: detail}
}
